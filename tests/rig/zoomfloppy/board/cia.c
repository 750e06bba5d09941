#include "tests/rig/zoomfloppy/board/cia.h"

#define TIMER_RUNS 0x01
#define TIMER_LOAD 0x10
#define SENDS 0x40
#define FLAG_SHIFT 0x08
#define FLAG_ANY 0x80
#define EDGES_PER_BYTE 16

uint8_t rig_cia_read(struct rig_cia *cia, unsigned number)
{
    if (number != RIG_CIA_INTERRUPTS)
        return cia->registers[number];
    uint8_t flags = cia->flags | (cia->flags & cia->enables ? FLAG_ANY : 0);
    cia->flags = 0;
    return flags;
}

static void control(struct rig_cia *cia, uint8_t value, uint8_t before, uint64_t now_ns,
                    unsigned cycle_ns)
{
    unsigned latch =
        cia->registers[RIG_CIA_TIMER_A_HIGH] << 8 | cia->registers[RIG_CIA_TIMER_A_LOW];
    cia->registers[RIG_CIA_CONTROL_A] = value & ~TIMER_LOAD;
    cia->started_ns = now_ns;
    cia->period_ns = value & TIMER_RUNS ? (latch + 1) * cycle_ns : 0;
    if ((value ^ before) & SENDS) {
        cia->bits_in = cia->edges_left = 0;
        cia->byte_waits = cia->clock_low = cia->data_low = false;
    }
    cia->edge_ns = 0;
}

void rig_cia_write(struct rig_cia *cia, unsigned number, uint8_t value, uint64_t now_ns,
                   unsigned cycle_ns)
{
    uint8_t before = cia->registers[number];
    cia->registers[number] = value;
    if (number == RIG_CIA_INTERRUPTS)
        cia->enables = (value & FLAG_ANY ? cia->enables | value : cia->enables & ~value) & 0x1F;
    else if (number == RIG_CIA_CONTROL_A)
        control(cia, value, before, now_ns, cycle_ns);
    else if (number == RIG_CIA_SHIFT)
        cia->byte_waits = cia->registers[RIG_CIA_CONTROL_A] & SENDS;
    if ((cia->byte_waits || cia->edges_left) && cia->period_ns && !cia->edge_ns)
        cia->edge_ns = now_ns + cia->period_ns - (now_ns - cia->started_ns) % cia->period_ns;
}

void rig_cia_edge(struct rig_cia *cia)
{
    if (!cia->edges_left) {
        cia->shifter = cia->registers[RIG_CIA_SHIFT];
        cia->byte_waits = false;
        cia->edges_left = EDGES_PER_BYTE;
    }
    cia->clock_low = !cia->clock_low;
    if (cia->clock_low) {
        cia->data_low = !(cia->shifter & 0x80);
        cia->shifter = (uint8_t)(cia->shifter << 1);
    }
    if (!--cia->edges_left)
        cia->flags |= FLAG_SHIFT;
    cia->edge_ns = cia->edges_left || cia->byte_waits ? cia->edge_ns + cia->period_ns : 0;
}

void rig_cia_clock_in(struct rig_cia *cia, bool level)
{
    if (cia->registers[RIG_CIA_CONTROL_A] & SENDS)
        return;
    cia->shifter = (uint8_t)(cia->shifter << 1 | level);
    if (++cia->bits_in == 8) {
        cia->bits_in = 0;
        cia->registers[RIG_CIA_SHIFT] = cia->shifter;
        cia->flags |= FLAG_SHIFT;
    }
}

#include "tests/rig/zoomfloppy/board/via.h"

#define FLAG_TIMER2 0x20
#define FLAG_TIMER1 0x40
#define FLAG_ANY 0x80
#define TIMER1_REPEATS 0x40

static uint16_t timer1_latch(const struct rig_via *via)
{
    return (uint16_t)(via->registers[RIG_VIA_LATCH1_HIGH] << 8 |
                      via->registers[RIG_VIA_LATCH1_LOW]);
}

static bool expired(const struct rig_via_timer *timer, uint64_t cycle)
{
    return cycle > timer->loaded + timer->count;
}

static uint16_t timer_value(const struct rig_via_timer *timer, uint64_t cycle)
{
    return (uint16_t)(timer->count - (cycle - timer->loaded));
}

/* Timer 1 starts again from its latch in either mode; timer 2 counts on through zero. */
static void run_timers(struct rig_via *via, uint64_t cycle)
{
    struct rig_via_timer *first = &via->timer1;
    if (expired(first, cycle)) {
        uint64_t reloaded = first->loaded + first->count + 2, period = timer1_latch(via) + 2u;
        if (first->armed)
            via->flags |= FLAG_TIMER1;
        first->armed = via->registers[RIG_VIA_AUXILIARY] & TIMER1_REPEATS;
        if (cycle >= reloaded) {
            first->loaded = cycle - (cycle - reloaded) % period;
            first->count = timer1_latch(via);
        }
    }
    if (via->timer2.armed && expired(&via->timer2, cycle)) {
        via->flags |= FLAG_TIMER2;
        via->timer2.armed = false;
    }
}

uint8_t rig_via_read(struct rig_via *via, unsigned number, uint8_t pins, uint64_t cycle)
{
    const uint8_t *registers = via->registers;
    if (number == RIG_VIA_PORT_B)
        return (registers[RIG_VIA_PORT_B] & registers[RIG_VIA_DIRECTION_B]) |
               (pins & ~registers[RIG_VIA_DIRECTION_B]);
    if (number == RIG_VIA_PORT_A)
        via->flags &= ~RIG_VIA_FLAG_CA1;
    if (number == RIG_VIA_PORT_A || number == RIG_VIA_PORT_A_QUIET)
        return pins;
    run_timers(via, cycle);
    switch (number) {
    case RIG_VIA_TIMER1_LOW:
        via->flags &= ~FLAG_TIMER1;
        return (uint8_t)timer_value(&via->timer1, cycle);
    case RIG_VIA_TIMER1_HIGH:
        return timer_value(&via->timer1, cycle) >> 8;
    case RIG_VIA_TIMER2_LOW:
        via->flags &= ~FLAG_TIMER2;
        return (uint8_t)timer_value(&via->timer2, cycle);
    case RIG_VIA_TIMER2_HIGH:
        return timer_value(&via->timer2, cycle) >> 8;
    case RIG_VIA_FLAGS:
        return via->flags | (via->flags & via->enables ? FLAG_ANY : 0);
    case RIG_VIA_ENABLES:
        return via->enables | FLAG_ANY;
    default:
        return registers[number];
    }
}

void rig_via_write(struct rig_via *via, unsigned number, uint8_t value, uint64_t cycle)
{
    if (number > RIG_VIA_DIRECTION_A)
        run_timers(via, cycle);
    via->registers[number] = value;
    switch (number) {
    case RIG_VIA_PORT_A:
        via->flags &= ~RIG_VIA_FLAG_CA1;
        break;
    case RIG_VIA_PORT_A_QUIET:
        via->registers[RIG_VIA_PORT_A] = value;
        break;
    case RIG_VIA_TIMER1_LOW:
        via->registers[RIG_VIA_LATCH1_LOW] = value;
        break;
    case RIG_VIA_TIMER1_HIGH:
        via->registers[RIG_VIA_LATCH1_HIGH] = value;
        via->timer1 = (struct rig_via_timer){cycle + 1, timer1_latch(via), true};
        via->flags &= ~FLAG_TIMER1;
        break;
    case RIG_VIA_TIMER2_HIGH:
        via->timer2 = (struct rig_via_timer){
            cycle + 1, (uint16_t)(value << 8 | via->registers[RIG_VIA_TIMER2_LOW]), true};
        via->flags &= ~FLAG_TIMER2;
        break;
    case RIG_VIA_FLAGS:
        via->flags &= ~value;
        break;
    case RIG_VIA_ENABLES:
        via->enables = (value & FLAG_ANY ? via->enables | value : via->enables & ~value) & 0x7F;
        break;
    default:
        break;
    }
}

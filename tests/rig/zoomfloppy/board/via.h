/* A 6522's registers and timers. Its pins belong to the board. Zero is a chip after reset. */
#ifndef CBM_RIG_BOARD_VIA_H
#define CBM_RIG_BOARD_VIA_H

#include <stdbool.h>
#include <stdint.h>

enum rig_via_register {
    RIG_VIA_PORT_B,
    RIG_VIA_PORT_A,
    RIG_VIA_DIRECTION_B,
    RIG_VIA_DIRECTION_A,
    RIG_VIA_TIMER1_LOW,
    RIG_VIA_TIMER1_HIGH,
    RIG_VIA_LATCH1_LOW,
    RIG_VIA_LATCH1_HIGH,
    RIG_VIA_TIMER2_LOW,
    RIG_VIA_TIMER2_HIGH,
    RIG_VIA_SHIFT,
    RIG_VIA_AUXILIARY,
    RIG_VIA_PERIPHERAL,
    RIG_VIA_FLAGS,
    RIG_VIA_ENABLES,
    RIG_VIA_PORT_A_QUIET, /* port A without its handshake */
};

#define RIG_VIA_FLAG_CA1 0x02

struct rig_via_timer {
    uint64_t loaded; /* the cycle at which it held `count` */
    uint16_t count;
    bool armed;
};

struct rig_via {
    uint8_t registers[16]; /* as written */
    uint8_t flags, enables;
    struct rig_via_timer timer1, timer2;
};

/* `pins` is what lies on the port that `number` names, if it names one. */
uint8_t rig_via_read(struct rig_via *via, unsigned number, uint8_t pins, uint64_t cycle);
void rig_via_write(struct rig_via *via, unsigned number, uint8_t value, uint64_t cycle);

/* A port's levels as the chip alone makes them: inputs float high. */
static inline uint8_t rig_via_output(const struct rig_via *via, enum rig_via_register port)
{
    return via->registers[port] | (uint8_t)~via->registers[port + RIG_VIA_DIRECTION_B];
}

#endif

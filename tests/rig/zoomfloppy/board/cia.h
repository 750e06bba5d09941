/* What a 1571 uses of its 6526: port B for the parallel cable, and the shift register with timer A
 * as its clock. Zero is a chip after reset. */
#ifndef CBM_RIG_BOARD_CIA_H
#define CBM_RIG_BOARD_CIA_H

#include <stdbool.h>
#include <stdint.h>

enum rig_cia_register {
    RIG_CIA_PORT_B = 1,
    RIG_CIA_DIRECTION_B = 3,
    RIG_CIA_TIMER_A_LOW = 4,
    RIG_CIA_TIMER_A_HIGH = 5,
    RIG_CIA_SHIFT = 12,
    RIG_CIA_INTERRUPTS = 13,
    RIG_CIA_CONTROL_A = 14,
};

struct rig_cia {
    uint8_t registers[16];
    uint8_t flags, enables;
    uint8_t shifter;
    int bits_in, edges_left;
    bool byte_waits;
    bool clock_low, data_low; /* the CNT and SP pins while it sends */
    uint64_t started_ns, period_ns;
    uint64_t edge_ns; /* when rig_cia_edge is due; 0 for never */
};

/* Not for port B, whose pins belong to the board. */
uint8_t rig_cia_read(struct rig_cia *cia, unsigned number);
void rig_cia_write(struct rig_cia *cia, unsigned number, uint8_t value, uint64_t now_ns,
                   unsigned cycle_ns);
/* Timer A runs out while a byte is being sent. */
void rig_cia_edge(struct rig_cia *cia);
/* CNT rises from outside, with SP at that level. */
void rig_cia_clock_in(struct rig_cia *cia, bool level);

#endif

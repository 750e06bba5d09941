/* An NMOS 6502 with its documented instructions, their cycle counts and the SO pin. It has no
 * interrupt lines, since a drive's handlers are in its ROM. One thread uses it. */
#ifndef CBM_RIG_BOARD_CPU_H
#define CBM_RIG_BOARD_CPU_H

#include <stdbool.h>
#include <stdint.h>

struct rig_cpu {
    uint8_t *ram; /* from address 0; at least two pages */
    unsigned ram_size;
    /* Addresses past the RAM. They are called with the clocks at the instruction's end. */
    uint8_t (*read)(void *context, uint16_t address);
    void (*write)(void *context, uint16_t address, uint8_t value);
    /* When the SO pin last fell, up to `now_ns`; 0 for never. May be NULL. */
    uint64_t (*overflow_edge)(void *context);
    void *context;

    uint64_t now_ns, cycles;
    unsigned cycle_ns;

    uint16_t pc;
    uint8_t a, x, y, sp;
    bool negative, overflow, decimal, masked, zero, carry;
    uint64_t overflow_ns; /* when an instruction last wrote `overflow` */
};

/* The cycles of the instruction at `pc`, without those for a branch or a crossed page. 0 if there
 * is no such instruction, or `pc` is not in RAM. */
unsigned rig_cpu_next_cycles(const struct rig_cpu *cpu);
/* Runs that instruction, which must exist. */
void rig_cpu_step(struct rig_cpu *cpu);

/* As JSR from just before `back`, and as RTS, without taking time. */
void rig_cpu_call(struct rig_cpu *cpu, uint16_t address, uint16_t back);
void rig_cpu_return(struct rig_cpu *cpu);

#endif

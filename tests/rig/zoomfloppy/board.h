/* A 1541's or 1571's circuit board: the 6502, its chips and the head, cycle by cycle.
 *
 * There is no ROM. The drive's DOS is C, which moves whole bytes and sectors, and the board runs
 * only while code in RAM has the processor. The two share a `struct rig_chassis`. */
#ifndef CBM_RIG_ZOOMFLOPPY_BOARD_H
#define CBM_RIG_ZOOMFLOPPY_BOARD_H

#include "tests/rig/device.h"
#include "tests/rig/zoomfloppy/medium.h"

#define RIG_BOARD_RAM_SIZE 0x800
#define RIG_BOARD_ROM_START 0x8000

struct rig_chassis {
    /* Masks of enum xum_line. The board sets `drive_pulls` while it runs, the DOS otherwise. */
    unsigned adapter_pulls, drive_pulls;
    bool adapter_drives_port;
    uint8_t adapter_port;

    uint8_t ram[RIG_BOARD_RAM_SIZE];
    const uint8_t *rom; /* from RIG_BOARD_ROM_START: zero but for the model's signature */
    int unit;
    bool is_1571;
    bool native_mode; /* a 1571's DOS is in 1571 mode: code starts at 2 MHz */

    /* Whoever has the processor moves these. */
    int half_track, side;
    bool motor;
    struct rig_medium *medium; /* NULL while the door is open */
    bool write_protected;
    double rpm; /* the angle is that of a disk which has turned since time 0 */
    unsigned bumps;
};

struct rig_board;

/* Takes `options->cable`, and borrows the chassis. */
enum cbm_status rig_board_new(struct rig_chassis *chassis, const struct rig_options *options,
                              struct rig_board **out, struct cbm_error *err);
/* A --set that the DOS's side does not know; CBM_ERR_ARGUMENT if the board does not either. */
enum cbm_status rig_board_set(struct rig_board *board, const char *key, const char *value,
                              struct cbm_error *err);
/* Fails if the drive's code did what a real drive would not have survived. NULL is harmless. */
enum cbm_status rig_board_free(struct rig_board *board, struct cbm_error *err);

/* Stops the processor, and sets the chips as the DOS does when it starts. */
void rig_board_reset(struct rig_board *board);
/* The chips, between RAM and ROM, for M-R and M-W. */
uint8_t rig_board_peek(struct rig_board *board, uint16_t address);
void rig_board_poke(struct rig_board *board, uint16_t address, uint8_t value);
/* The parallel port's pins as the adapter sees them, whether or not the board runs. */
uint8_t rig_board_port(const struct rig_board *board);

/* Starts the processor at `now_ns` as the DOS's JSR would, with the chips showing the chassis. Its
 * RTS leads to RIG_BOARD_RETURN. */
#define RIG_BOARD_RETURN 0xC194
void rig_board_call(struct rig_board *board, uint16_t address, uint64_t now_ns);

struct rig_board_stop {
    uint64_t now_ns;
    bool left; /* the processor has jumped into the ROM, or jammed; it stays at `pc` */
    uint16_t pc;
    uint8_t a;
};

/* Runs up to `until_ns`, but returns as soon as `drive_pulls` has changed or the code has left. */
struct rig_board_stop rig_board_run(struct rig_board *board, uint64_t until_ns);
/* After the DOS has stood in for a ROM routine: carries on as from its RTS. */
void rig_board_return(struct rig_board *board);

#endif

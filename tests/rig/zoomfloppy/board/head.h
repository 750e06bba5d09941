/* The spinning disk, the stepper, and the circuit between the head and the second VIA.
 *
 * Reading follows the 1541's logic: each flux reversal restarts the bit clock, a fourth empty cell
 * reads as 1, ten ones hold the byte counter, and a longer silence is filled with noise. A track is
 * spread over one turn whatever its length. All of it is worked out only when somebody looks. */
#ifndef CBM_RIG_BOARD_HEAD_H
#define CBM_RIG_BOARD_HEAD_H

#include "formats/bytes.h"
#include "formats/random.h"
#include "tests/rig/zoomfloppy/board.h"

#define RIG_HEAD_LAST_HALF_TRACK 82 /* track 42; past it a real head may jam */

/* What the VIAs ask of it. */
struct rig_head_controls {
    int phase, zone, side;
    bool motor, writing, byte_ready_enabled;
    uint8_t port;
};

struct rig_head {
    struct rig_chassis *chassis;
    struct rig_head_controls controls;
    double jitter_ns; /* each reversal is read up to this early or late */
    bool crosstalk;   /* an empty half-track reads as the track outside it */
    struct cbm_random random;
    const char *abuse; /* the first thing that a real drive or disk would have suffered from */

    /* For the VIAs, as of the last rig_head_run. */
    bool sync;
    uint8_t byte;
    uint64_t byte_ready_ns;

    double now_ns, steady_ns, stepped_ns;            /* the signal is good from `steady_ns` */
    double origins[2][RIG_HEAD_LAST_HALF_TRACK + 2]; /* the angle of each track's first cell */
    const struct cbm_bits *track;
    size_t cell; /* the next one to pass, at `cell_at_ns` */
    double cell_at_ns, cell_ns[CBM_ZONES];
    double flux_ns, noise_ns, shift_ns; /* the next reversal, false reversal and clock */
    unsigned cells_since_flux, shifter, bit_count;

    uint8_t writing_byte;
    double write_began_ns;
    struct cbm_buffer written; /* for each cell, twice its zone plus its bit */
};

/* Takes over from the DOS, which has left the chassis as `controls` says. */
void rig_head_start(struct rig_head *head, const struct rig_head_controls *controls,
                    uint64_t now_ns);
void rig_head_run(struct rig_head *head, uint64_t now_ns);
void rig_head_control(struct rig_head *head, const struct rig_head_controls *controls,
                      uint64_t now_ns);
/* Ends a write that is under way. */
void rig_head_stop(struct rig_head *head, uint64_t now_ns);
/* The part of a turn since the index hole, from 0 to 1. */
double rig_head_angle(const struct rig_head *head, double now_ns);

#endif

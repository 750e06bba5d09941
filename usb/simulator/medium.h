/* A simulated disk's magnetic surface: rings of flux, each with a place and a width, the later ones
 * covering the earlier. One thread uses it at a time.
 *
 * A radius is in micrometres inward from track 1. An angle is in nanoseconds from the index, at
 * 300 rpm. */
#ifndef CBM_SIMULATOR_MEDIUM_H
#define CBM_SIMULATOR_MEDIUM_H

#include "formats/flux.h"

#define SIM_TURN 200000000 /* as an angle */
#define SIM_NEARBY_RINGS 12
/* Set in a reversal's angle: what follows, up to the next, reads as no flux and not as noise. */
#define SIM_QUIET_AFTER 1u

struct sim_ring {
    int side;
    double radius, width;
    double erased_width; /* a head erases a guard band at each side of what it writes */
    uint32_t *angles;    /* of its reversals, ascending */
    size_t count;
};

/* Zero is a blank disk. */
struct sim_medium {
    struct sim_ring *rings; /* oldest first */
    size_t count, capacity;
};

/* Where a head is. */
struct sim_place {
    int side;
    double radius;
    int tpi; /* of its drive, which sets its width */
};

/* What a head picks up there, as shares of a full signal. */
struct sim_pickup {
    const struct sim_ring *ring; /* the strongest, or NULL; valid until the medium changes */
    double signal, crosstalk;
};

struct sim_nearby {
    const struct sim_ring *rings[SIM_NEARBY_RINGS]; /* newest first */
    size_t count;
};

double sim_track_pitch(int tpi);

/* Lays one turn at each place on a blank medium, for a drive of that pitch. Each read of `turns`
 * has two index marks, and its cylinders are at `turns->tpi`. With `silent_gaps`, long intervals
 * were captured as such and so read as no flux; otherwise nothing was recorded there. */
enum cbm_status sim_medium_load(struct sim_medium *medium, const struct cbm_capture *turns,
                                int drive_tpi, bool silent_gaps, struct cbm_error *err);
/* Fills the empty `out` with `turns` turns, at 300 rpm, of what lies on each of a drive's
 * cylinders. Blank ones are left out. */
enum cbm_status sim_medium_save(const struct sim_medium *medium, int tpi, int cylinders, int turns,
                                struct cbm_capture *out, struct cbm_error *err);
void sim_medium_free(struct sim_medium *medium);

/* The rings that a head may sense from `place`, or from a little to either side. */
struct sim_nearby sim_medium_nearby(const struct sim_medium *medium, struct sim_place place);
struct sim_pickup sim_pick_up(const struct sim_nearby *nearby, struct sim_place place);
/* The first reversal at or after `angle`, or `ring->count`. */
size_t sim_ring_find(const struct sim_ring *ring, uint32_t angle);

/* Replaces the arc from `start` that is `length` long, at most a turn. `offsets` are its reversals,
 * counted from `start`, ascending and within the arc. False without memory. */
bool sim_medium_write(struct sim_medium *medium, struct sim_place place, uint32_t start,
                      uint32_t length, const uint32_t *offsets, size_t count);

#endif

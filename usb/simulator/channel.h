/* The simulated read channel: what pulses a drive gives as a worn disk passes its head.
 *
 * Some of the damage is in the medium and comes back on each turn: the places of dropouts, and each
 * reversal's own displacement. The rest differs: noise, how hard a dropout bites on this turn, and
 * where the head came to rest on this approach. The figures are plausible, not fitted to a drive.
 * The same settings and the same course of events give the same pulses. */
#ifndef CBM_SIMULATOR_CHANNEL_H
#define CBM_SIMULATOR_CHANNEL_H

#include "formats/random.h"
#include "usb/simulator/medium.h"

/* Conditions are taken as steady over such an arc. */
#define SIM_ARC 800000 /* a whole number of them make a turn */
#define SIM_MOST_PULSES 4096
#define SIM_MOST_DROPOUTS 16

struct sim_dropout {
    double angle, half_length;
    double depth; /* the signal falls by e to this power, on an average turn */
    double lean;  /* -1 to 1: how much worse it is toward the inner edge of the track */
};

/* One read. Valid while the medium does not change. */
struct sim_channel {
    struct sim_place place; /* where the head should be */
    double rest_offset;     /* and how far inward of that it is */
    double wear;
    uint64_t seed;
    struct sim_nearby nearby;
    struct cbm_random noise;
    const struct sim_ring *ring; /* that `dropouts` belong to */
    struct sim_dropout dropouts[SIM_MOST_DROPOUTS];
    size_t dropout_count;
};

struct sim_pulses {
    /* From the start of the arc, in order but for jitter, which may also take one outside it. */
    float angles[SIM_MOST_PULSES];
    size_t count;
};

/* Where a head comes to rest after stepping inward (1) or outward (-1) at that time. */
double sim_rest_offset(uint64_t seed, int direction, uint64_t now_ns);

void sim_channel_start(struct sim_channel *channel, const struct sim_medium *medium,
                       struct sim_place place, double rest_offset, double wear, uint64_t seed);
/* `arc` counts from the first turn's index, and goes on through later turns. */
void sim_channel_read(struct sim_channel *channel, uint64_t arc, struct sim_pulses *out);

#endif

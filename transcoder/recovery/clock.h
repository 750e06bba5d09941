/* Finds where each pulse of a worn read lies among the cells. Pure functions.
 *
 * A "gap" is the time since the pulse before, in cells of the expected length. */
#ifndef CBM_RECOVERY_CLOCK_H
#define CBM_RECOVERY_CLOCK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "transcoder/recovery/lanes.h"

#define REC_LOOKAHEAD 4 /* gaps past the last pulse that are read; any length will do */
#define REC_SHIFT_TERMS 10
#define REC_LINEAR_TERMS 4     /* come first */
#define REC_STRONG_SHIFT 0.08f /* as the weight of the first term */
#define REC_CELL 64            /* places are counted in this many parts of a cell */

/* What one drive did to one track's timing. */
struct rec_clock {
    float shift[REC_SHIFT_TERMS]; /* peak shift, as weights of the gaps around a pulse */
    int terms;                    /* how many of them are used */
    float jitter;                 /* variance of a true pulse's place, in cells squared */
    float wander;                 /* variance that the speed gains in one cell */
};

/* How well a clock explains some pulses, and the sums from which a better one follows. */
struct rec_clock_trial {
    double log_likelihood; /* against pulses at random */
    double weight, squares;
    double normal[REC_SHIFT_TERMS][REC_SHIFT_TERMS + 1]; /* least squares for `shift` */
    double feedback[REC_SHIFT_TERMS]; /* how much each term adds to a pulse's own error, weighted */
};

/* Adds REC_LANES stretches of `length` pulses to `trial`. */
void rec_clock_try(const struct rec_clock *clock, const float *const gaps[REC_LANES], size_t length,
                   struct rec_clock_trial *trial);

/* The most likely clock, judged on a sample of bounded size. Needs no legal data. */
struct rec_clock rec_clock_fit(const float *gaps, size_t count);

/* Each pulse's place, with peak shift taken out; a true one lies near a multiple of REC_CELL.
 * The gaps add up to under ten million cells. False without memory. */
bool rec_clock_place(const struct rec_clock *clock, const float *gaps, size_t count,
                     int32_t *places);

#endif

/* A model of a drive's read channel. Every reversal is a Lorentzian pulse; the drive differentiates
 * their sum, adds its noise, and reports the zero crossings that outlast its filter. Peak shift,
 * jitter, and lost and false pulses all follow from that. Damage in the medium repeats on every
 * turn, and noise does not. The figures are plausible, not fitted to a drive. */
#ifndef CBM_TESTS_WEAR_CHANNEL_H
#define CBM_TESTS_WEAR_CHANNEL_H

#include "formats/bits.h"
#include "formats/flux.h"

/* main.c says what each means. */
struct wear {
    double seed, revs, rpm, step;
    double noise, width, media, wow, flutter, spots, depth, span, glitches;
};

/* Reads one track of `geometry` for `revs` turns from the index, into the empty `out`. Safe from
 * any thread. */
enum cbm_status wear_read(const struct wear *wear, const struct cbm_geometry *geometry,
                          const struct cbm_bit_track *track, struct cbm_flux *out,
                          struct cbm_error *err);

#endif

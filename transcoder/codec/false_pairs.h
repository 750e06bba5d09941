/* Pairs of false pulses in the middle of long intervals. A PC drive makes them where the signal
 * droops between distant reversals; a Commodore drive ignores them. Pure functions. */
#ifndef CBM_CODEC_FALSE_PAIRS_H
#define CBM_CODEC_FALSE_PAIRS_H

#include "formats/flux.h"

struct cbm_false_pairs {
    float cell;  /* ticks */
    float limit; /* cells; a narrower pair is false. 0 if the read has none. */
};

/* Finds them only where they stand well apart from the read's true pairs. Checksums play no part in
 * this, so they still check what comes of it. */
struct cbm_false_pairs cbm_find_false_pairs(const struct cbm_flux *flux);
/* Removes them, alike in either direction. Returns false if two close calls may lie in one block,
 * where they could cancel in its checksum. */
bool cbm_drop_false_pairs(struct cbm_flux *flux, struct cbm_false_pairs pairs);

#endif

/* Pairs of false pulses in the middle of long intervals. A PC drive makes them where the signal
 * droops between distant reversals; a Commodore drive ignores them. Pure functions. */
#ifndef CBM_CODEC_FALSE_PAIRS_H
#define CBM_CODEC_FALSE_PAIRS_H

#include "formats/flux.h"

/* The cell in ticks if the read has such pairs and they stand well apart from its real intervals;
 * otherwise 0. Checksums play no part in this, so they still check what comes of it. */
float cbm_find_false_pairs(const struct cbm_flux *flux);
/* Removes them. It does the same in either direction. */
void cbm_drop_false_pairs(struct cbm_flux *flux, float cell_ticks);

#endif

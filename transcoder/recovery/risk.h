/* The odds against each reading, allowing that the channel may be wrong. Pure functions.
 *
 * The checksums of a track test its channel: a block that was read with confidence and fails shows
 * damage that the channel does not know, or a checksum that is wrong on purpose. The more such
 * blocks there are, the less it means that another passes. */
#ifndef CBM_RECOVERY_RISK_H
#define CBM_RECOVERY_RISK_H

#include "transcoder/recovery/block.h"

#define REC_MOST_RISK 5e-4f /* the odds against a reading that is vouched for */

/* Fills `risk` for all the blocks of a track; huge for a reading that is not confirmed. */
void rec_assess(struct rec_block *blocks, int count);

#endif

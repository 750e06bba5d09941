/* Decides how far a reading of a block may be trusted. Pure functions. */
#ifndef CBM_RECOVERY_VERDICT_H
#define CBM_RECOVERY_VERDICT_H

#include "transcoder/recovery/search.h"

#define REC_MOST_RISK 5e-4f /* the odds against a reading that is vouched for */

/* Whether the block was plainly written with a wrong checksum. */
bool rec_written_wrong(const struct rec_evidence *block, const struct rec_reading *reading);

/* Updates `sector`. `wrong_share` is the share of its track's blocks that were written wrong. */
void rec_decide(const struct rec_sighting *sighting, const struct rec_evidence *block,
                const struct rec_channel *channel, const struct rec_reading *reading,
                float wrong_share, struct cbm_sector *sector);

#endif

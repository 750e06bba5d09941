/* Decides how far a reading of a block may be trusted. Pure functions. */
#ifndef CBM_RECOVERY_VERDICT_H
#define CBM_RECOVERY_VERDICT_H

#include "transcoder/recovery/risk.h"

/* Updates `sector`. `risk` is from rec_assess(). */
void rec_decide(const struct rec_sighting *sighting, const struct rec_evidence *block,
                const struct rec_channel *channel, const struct rec_reading *reading, float risk,
                struct cbm_sector *sector);

#endif

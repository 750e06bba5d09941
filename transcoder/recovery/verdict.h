/* Turns a block's reading into a sector's state. A pure function. */
#ifndef CBM_RECOVERY_VERDICT_H
#define CBM_RECOVERY_VERDICT_H

#include "transcoder/recovery/channel.h"
#include "transcoder/recovery/locate.h"

/* Updates `sector`, which holds the plain decode's verdict. `block` has been assessed. */
void rec_decide(const struct rec_sighting *sighting, const struct rec_block *block,
                const struct rec_channel *channel, struct cbm_sector *sector);

#endif

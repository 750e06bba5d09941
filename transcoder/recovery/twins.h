/* The checksum's blind spot: two errors that change it in the same way. A pure function.
 *
 * The search counts such pairs as if its channel were exact and all data equally likely. Neither
 * holds, so they are weighed again here. This can only add doubt; it never changes a reading. */
#ifndef CBM_RECOVERY_TWINS_H
#define CBM_RECOVERY_TWINS_H

#include "transcoder/recovery/channel.h"

/* The odds that the reading holds such a pair. */
float rec_twin_errors(const struct rec_channel *channel, const struct rec_evidence *evidence,
                      const struct rec_reading *reading);

#endif

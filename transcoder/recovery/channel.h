/* The channel: how likely each level is, given the bits around its cell and the signal's state.
 * It is learnt from the track itself, so peak shift, jitter, lost and false pairs, and how much
 * the copies have in common all count at the rates that they really have there. */
#ifndef CBM_RECOVERY_CHANNEL_H
#define CBM_RECOVERY_CHANNEL_H

#include "transcoder/recovery/block.h"
#include "transcoder/recovery/levels.h"

#define REC_BINS 33

/* The bin of a level that should be positive: 0 is fully wrong, the last fully right. */
static inline int rec_bin(int level)
{
    return (level + REC_FULL + 2) / 4;
}

struct rec_channel {
    float chance[REC_CONDITIONS][REC_BINS][REC_CONTEXTS];
    float lone_pulse;   /* the chance of one in a cell of one copy */
    float misread;      /* the share of the copies of good blocks that fail by themselves */
    float lone_in_flaw; /* and in a flawed cell of all copies */
};

/* Fits the channel to the blocks' readings; before they are `read`, makes a first guess. */
void rec_channel_fit(struct rec_channel *channel, const struct rec_block *blocks, int count,
                     bool read);

#endif

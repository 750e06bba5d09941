/* The channel: how likely each level is, given the bits around its cell and the signal's state.
 * It is learnt from the track itself, so peak shift, jitter, lost and false pairs, and how much
 * the copies have in common all count at the rates that they really have there. */
#ifndef CBM_RECOVERY_CHANNEL_H
#define CBM_RECOVERY_CHANNEL_H

#include "transcoder/recovery/evidence.h"

/* A context is six bits, the oldest lowest: a cell lies between the places of bits 2 and 3. */
#define REC_CONTEXTS 64
#define REC_BINS 33

/* The bin of a level that should be positive: 0 is fully wrong, the last fully right. */
static inline int rec_bin(int level)
{
    return (level + REC_FULL + 2) / 4;
}

/* A reading of a block's cells. */
struct rec_path {
    uint8_t context[REC_CELLS];
    int8_t sign[REC_CELLS]; /* that each level should have */
    int lone_pulses;        /* sign changes that no bit accounts for */
    bool confirmed;         /* by the checksum */
};

struct rec_channel {
    float chance[REC_CONDITIONS][REC_BINS][REC_CONTEXTS];
    float lone_pulse; /* the chance of one in a cell of one copy */
};

/* Fits the channel to `count` blocks and their readings. `paths` is NULL for a first guess. */
void rec_channel_fit(struct rec_channel *channel, struct rec_evidence *const *blocks,
                     struct rec_path *const *paths, int count);

#endif

/* Every legal way to read a block's cells, with the chance of each step given all the evidence.
 *
 * A state, before a cell, is the sign that its level should have (bit 5) and the first five bits
 * of its context. A step adds the sixth, and may change the sign through a lone pulse. */
#ifndef CBM_RECOVERY_TRELLIS_H
#define CBM_RECOVERY_TRELLIS_H

#include "transcoder/recovery/channel.h"

#define REC_STATES 64
#define REC_AHEAD 3 /* the step at a cell adds the bit this many cells on */
#define REC_STEPS 4 /* from a state: bit 0 of the index is the new bit, bit 1 a lone pulse */

struct rec_trellis {
    const struct rec_channel *channel;
    const struct rec_evidence *block;
    float allowed[8][REC_CONTEXTS]; /* 1 or 0: by place in a code, then for 0, 1 and any bit */
    uint8_t rule[REC_CELLS];        /* which of those holds at each cell */
    float lone_pulse[REC_MOST_COPIES + 1]; /* by how many copies would have one */
    float in_place;  /* how much likelier a true pulse is to be in place than a false one */
    float any_level; /* the chance of a level beside a lone pulse, beyond the usual */
    float future[REC_CELLS + 1][REC_STATES]; /* the weight of all ways on, to a scale per cell */
};

void rec_trellis_init(struct rec_trellis *trellis);
/* Borrows `channel` and `block` until the next call. */
void rec_trellis_weigh(struct rec_trellis *trellis, const struct rec_channel *channel,
                       const struct rec_evidence *block);

/* The states in which a block may begin are this and its opposite sign. */
#define REC_FIRST_STATE 31

/* The chances of the steps from `state` at a cell; they add up to 1. */
void rec_trellis_steps(const struct rec_trellis *trellis, int at, int state,
                       float chances[REC_STEPS]);

static inline int rec_step_context(int state, int step)
{
    return (step & 1) << 5 | (state & 31);
}

static inline int rec_step_state(int state, int step)
{
    int sign = (state >> 5 ^ state >> 3 ^ step >> 1) & 1;
    return sign << 5 | rec_step_context(state, step) >> 1;
}

#endif

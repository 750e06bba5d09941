#include "transcoder/recovery/trellis.h"

#include <math.h>
#include <string.h>

#define CODE_BITS 5
#define TINY 1e-18f      /* keeps every weight a normal float */
#define NEGLIGIBLE 2e-7f /* a lone pulse that is rarer is not considered */

enum {
    ONLY_ZERO = CODE_BITS,
    ONLY_ONE,
    ANY_BIT
};

/* Whether the newest `length` bits of a context begin a code. */
static bool begins_code(int context, int length)
{
    unsigned bits = 0;
    for (int i = 6 - length; i < 6; i++)
        bits = bits << 1 | (context >> i & 1);
    for (int nibble = 0; nibble < 16; nibble++)
        if ((unsigned)cbm_gcr_code[nibble] >> (CODE_BITS - length) == bits)
            return true;
    return false;
}

void rec_trellis_init(struct rec_trellis *trellis)
{
    for (int context = 0; context < REC_CONTEXTS; context++) {
        for (int place = 0; place < CODE_BITS; place++)
            trellis->allowed[place][context] = begins_code(context, place + 1);
        trellis->allowed[ONLY_ZERO][context] = context < 32;
        trellis->allowed[ONLY_ONE][context] = context >= 32;
        trellis->allowed[ANY_BIT][context] = 1;
    }
    for (int at = 0; at < REC_CELLS; at++) {
        int bit = at + REC_AHEAD - REC_LEAD;
        if (bit < 0)
            trellis->rule[at] = ONLY_ONE;
        else if (bit < CBM_GCR_BYTE_BITS)
            trellis->rule[at] = ONLY_ZERO + (cbm_gcr_encode(CBM_DATA_MARK) >> (9 - bit) & 1);
        else
            trellis->rule[at] = (uint8_t)(bit < CBM_BLOCK_BITS ? bit % CODE_BITS : ANY_BIT);
    }
}

static inline const float *chances_at(const struct rec_trellis *trellis, int at, int sign)
{
    int level = trellis->block->level[at];
    return trellis->channel->chance[trellis->block->condition[at]][rec_bin(sign ? -level : level)];
}

static inline float lone_pulse_at(const struct rec_trellis *trellis, int at)
{
    const struct rec_evidence *block = trellis->block;
    return trellis->lone_pulse[block->lone_pulses[at]] +
           (block->condition[at] >= REC_FLAWED ? trellis->channel->lone_in_flaw : 0);
}

/* The future of each context's next state, for a level of each sign. */
static inline void spread_future(const float *restrict future,
                                 float ahead[restrict 2][REC_CONTEXTS])
{
    float doubled[2 * REC_STATES];
    for (int state = 0; state < REC_STATES; state++)
        doubled[2 * state] = doubled[2 * state + 1] = future[state];
    /* Bit 3 of a context changes the sign. */
    for (int sign = 0; sign < 2; sign++)
        for (int group = 0; group < 8; group++)
            memcpy(&ahead[sign][8 * group], &doubled[(sign ^ (group & 1)) * 64 + 8 * group],
                   8 * sizeof(float));
}

static void weigh_cell(struct rec_trellis *trellis, int at)
{
    const float *allowed = trellis->allowed[trellis->rule[at]];
    float lone = lone_pulse_at(trellis, at);
    float ahead[2][REC_CONTEXTS], now[REC_STATES];
    spread_future(trellis->future[at + 1], ahead);
    for (int sign = 0; sign < 2; sign++) {
        const float *chance = chances_at(trellis, at, sign);
        float ways[REC_CONTEXTS];
        for (int c = 0; c < REC_CONTEXTS; c++)
            ways[c] = chance[c] * ahead[sign][c];
        if (lone > 0)
            for (int c = 0; c < REC_CONTEXTS; c++)
                ways[c] += lone * (chance[c] + trellis->any_level) * ahead[!sign][c];
        for (int c = 0; c < 32; c++)
            now[32 * sign + c] = ways[c] * allowed[c] + ways[c + 32] * allowed[c + 32];
    }
    float sums[8] = {0};
    for (int state = 0; state < REC_STATES; state += 8)
        for (int i = 0; i < 8; i++)
            sums[i] += now[state + i];
    float scale = 1 / (((sums[0] + sums[4]) + (sums[1] + sums[5])) +
                       ((sums[2] + sums[6]) + (sums[3] + sums[7])));
    for (int state = 0; state < REC_STATES; state++)
        trellis->future[at][state] = now[state] * scale + TINY;
}

void rec_trellis_weigh(struct rec_trellis *trellis, const struct rec_channel *channel,
                       const struct rec_evidence *block)
{
    trellis->channel = channel;
    trellis->block = block;
    /* A false pulse may lie anywhere in its cell, but not in the same place in several copies. */
    trellis->any_level = block->copies == 1 && block->timed ? 1.0f / REC_BINS : 0;
    float chance = 1;
    for (int copies = 0; copies <= REC_MOST_COPIES; copies++) {
        trellis->lone_pulse[copies] = chance;
        chance *= channel->lone_pulse / 2; /* lost, or gained */
        chance = chance < NEGLIGIBLE ? 0 : chance;
    }
    for (int state = 0; state < REC_STATES; state++)
        trellis->future[REC_CELLS][state] = 1;
    for (int at = REC_CELLS - 1; at >= 0; at--)
        weigh_cell(trellis, at);
}

void rec_trellis_steps(const struct rec_trellis *trellis, int at, int state,
                       float chances[REC_STEPS])
{
    const float *chance = chances_at(trellis, at, state >> 5), *future = trellis->future[at + 1];
    float lone = lone_pulse_at(trellis, at), sum = 1e-37f;
    for (int bit = 0; bit < 2; bit++) {
        int context = rec_step_context(state, bit);
        float allowed = trellis->allowed[trellis->rule[at]][context];
        chances[bit] = allowed * chance[context] * future[rec_step_state(state, bit)];
        chances[2 + bit] = allowed * lone * (chance[context] + trellis->any_level) *
                           future[rec_step_state(state, 2 + bit)];
        sum += chances[bit] + chances[2 + bit];
    }
    for (int step = 0; step < REC_STEPS; step++)
        chances[step] /= sum;
}

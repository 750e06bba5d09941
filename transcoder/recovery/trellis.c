#include "transcoder/recovery/trellis.h"

#include "transcoder/recovery/lanes.h"

#define TINY 1e-22f      /* keeps every weight a normal float */
#define NEGLIGIBLE 2e-7f /* a lone pulse that is rarer is not considered */

enum {
    ONLY_ZERO = REC_CODE_BITS,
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
        if ((unsigned)cbm_gcr_code[nibble] >> (REC_CODE_BITS - length) == bits)
            return true;
    return false;
}

void rec_trellis_init(struct rec_trellis *trellis)
{
    for (int context = 0; context < REC_CONTEXTS; context++) {
        for (int place = 0; place < REC_CODE_BITS; place++)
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
            trellis->rule[at] = (uint8_t)(bit < CBM_BLOCK_BITS ? bit % REC_CODE_BITS : ANY_BIT);
    }
}

static inline const float *chances_at(const struct rec_trellis *trellis, int at, int sign)
{
    int8_t level = trellis->block->level[at];
    return trellis->channel->chance[trellis->block->condition[at]][rec_bin(sign ? -level : level)];
}

static inline float lone_pulse_at(const struct rec_trellis *trellis, int at)
{
    const struct rec_evidence *block = trellis->block;
    float chance = trellis->lone_pulse[block->lone_pulses[at]];
    /* A pulse is lost far more often than a false one lands just in place. */
    if (block->by_timing[at])
        chance *= rec_bits(block->level, at + 1, 1) ? 1 / trellis->in_place : trellis->in_place;
    return chance + (block->condition[at] >= REC_FLAWED ? trellis->channel->lone_in_flaw : 0);
}

/* Four states lead to two on each new bit: the weight of the future of each. Bit 3 of a state
 * changes the sign. */
static inline lanes ahead_of(const float *future, int sign, int context)
{
    lanes four = lanes_load(future + 32 * (sign ^ (context >> 3 & 1)) + context / 8 * 4);
    return context & 4 ? (lanes){four[2], four[2], four[3], four[3]}
                       : (lanes){four[0], four[0], four[1], four[1]};
}

static inline __attribute__((always_inline)) void weigh_cell(struct rec_trellis *trellis, int at,
                                                             float lone, float *scale)
{
    const float *allowed = trellis->allowed[trellis->rule[at]], *future = trellis->future[at + 1];
    const float *chances[2] = {chances_at(trellis, at, 0), chances_at(trellis, at, 1)};
    lanes sums[2] = {0}, now[2][8];
#pragma GCC unroll 8
    for (int state = 0; state < 32; state += REC_LANES)
#pragma GCC unroll 2
        for (int sign = 0; sign < 2; sign++) {
            lanes ways[2];
#pragma GCC unroll 2
            for (int bit = 0; bit < 2; bit++) {
                int context = 32 * bit + state;
                lanes chance = lanes_load(chances[sign] + context);
                ways[bit] = chance * ahead_of(future, sign, context);
                if (lone > 0)
                    ways[bit] +=
                        lone * (chance + trellis->any_level) * ahead_of(future, !sign, context);
                ways[bit] *= lanes_load(allowed + context);
            }
            now[sign][state / REC_LANES] = (ways[0] + ways[1]) * *scale + TINY;
            sums[sign] += now[sign][state / REC_LANES];
        }
    memcpy(trellis->future[at], now, sizeof now);
    *scale = 1 / lanes_sum(sums[0] + sums[1]);
}

void rec_trellis_weigh(struct rec_trellis *trellis, const struct rec_channel *channel,
                       const struct rec_evidence *block)
{
    trellis->channel = channel;
    trellis->block = block;
    /* A false pulse may lie anywhere in its cell, but not in the same place in several copies. */
    trellis->any_level = block->copies == 1 && block->timed ? 1.0f / REC_BINS : 0;
    trellis->in_place = 1 + 0.2f / (block->jitter + 0.01f);
    float chance = 1;
    for (int copies = 0; copies <= REC_MOST_COPIES; copies++) {
        trellis->lone_pulse[copies] = chance;
        chance *= channel->lone_pulse / 2; /* lost, or gained */
        chance = chance < NEGLIGIBLE ? 0 : chance;
    }
    for (int state = 0; state < REC_STATES; state++)
        trellis->future[REC_CELLS][state] = 1;
    float scale = 1;
    for (int at = REC_CELLS - 1; at >= 0; at--) {
        float lone = lone_pulse_at(trellis, at);
        if (lone > 0)
            weigh_cell(trellis, at, lone, &scale);
        else
            weigh_cell(trellis, at, 0, &scale);
    }
}

void rec_trellis_steps(const struct rec_trellis *trellis, int at, int state,
                       float chances[REC_STEPS])
{
    const float *chance = chances_at(trellis, at, state >> 5), *future = trellis->future[at + 1];
    float lone = lone_pulse_at(trellis, at), ways[REC_STEPS], sum = 1e-37f;
    for (int bit = 0; bit < 2; bit++) {
        int context = rec_step_context(state, bit);
        float allowed = trellis->allowed[trellis->rule[at]][context];
        ways[bit] = allowed * chance[context] * future[rec_step_state(state, bit)];
        ways[2 + bit] = allowed * lone * (chance[context] + trellis->any_level) *
                        future[rec_step_state(state, 2 + bit)];
        sum += ways[bit] + ways[2 + bit];
    }
    lanes_store(chances, (lanes){ways[0], ways[1], ways[2], ways[3]} / sum);
}

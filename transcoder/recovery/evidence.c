#include "transcoder/recovery/evidence.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define START_REACH (REC_MARGIN - REC_START_BITS)
#define WEIGHT_WORD 24 /* cells over which a copy has one weight */
#define WEIGHT_WORDS (REC_SPAN / WEIGHT_WORD)
#define NARROW 3
#define WIDE 12

/* A copy counts for less where it strays from the others, or has pulses out of place. */
static void weigh(const struct rec_layer *layers, int count, float weights[][WEIGHT_WORDS])
{
    _Static_assert(REC_SPAN % WEIGHT_WORD == 0, "no cell is left over");
    int16_t sum[REC_SPAN] = {0};
    for (int i = 0; i < count; i++)
        for (int at = 0; at < REC_SPAN; at++)
            sum[at] += layers[i].level[at];
    for (int i = 0; i < count; i++) {
        int fault[WEIGHT_WORDS + 2] = {0}, total = 0;
        for (int w = 0; w < WEIGHT_WORDS; w++) {
            for (int at = w * WEIGHT_WORD; at < (w + 1) * WEIGHT_WORD; at++)
                fault[w + 1] +=
                    REC_FULL - (sum[at] < 0 ? -layers[i].level[at] : layers[i].level[at]);
            total += fault[w + 1];
        }
        for (int w = 0; w < WEIGHT_WORDS; w++) {
            float near = (float)(fault[w] + fault[w + 1] + fault[w + 2]) / (3 * WEIGHT_WORD);
            float doubt = 0.15f + (near + (float)total / REC_SPAN) / REC_FULL;
            weights[i][w] = 1 / (doubt * doubt);
        }
    }
}

/* Fills REC_SPAN cells of each. */
static void average(const struct rec_layer *layers, int count, int8_t *level, uint8_t *firmness)
{
    float weights[REC_MOST_COPIES][WEIGHT_WORDS];
    weigh(layers, count, weights);
    for (int w = 0; w < WEIGHT_WORDS; w++) {
        float sum[WEIGHT_WORD] = {0}, size[WEIGHT_WORD] = {0}, total = 0;
        for (int i = 0; i < count; i++) {
            const int8_t *own = layers[i].level + w * WEIGHT_WORD;
            total += weights[i][w];
            for (int at = 0; at < WEIGHT_WORD; at++) {
                sum[at] += weights[i][w] * (float)own[at];
                size[at] += weights[i][w] * (float)abs(own[at]);
            }
        }
        for (int at = 0; at < WEIGHT_WORD; at++) {
            level[w * WEIGHT_WORD + at] = (int8_t)((int)(sum[at] / total + 128.5f) - 128);
            firmness[w * WEIGHT_WORD + at] = (uint8_t)(size[at] / total + 0.5f);
        }
    }
}

struct rec_start rec_find_start(const struct rec_layer *layers, int count)
{
    int8_t level[REC_SPAN];
    uint8_t firmness[REC_SPAN];
    average(layers, count, level, firmness);

    /* The code itself shows the start to within a multiple of five cells. */
    int legal[5] = {0};
    for (int at = REC_MARGIN + START_REACH; at < REC_MARGIN + START_REACH + 500; at++)
        legal[at % 5] += cbm_gcr_nibble[rec_bits(level, at, 5)] != CBM_GCR_ILLEGAL;

    struct rec_start start = {0};
    int best = INT_MIN / 2, second = best;
    for (int at = REC_MARGIN - START_REACH; at <= REC_MARGIN + START_REACH; at++) {
        int fit = rec_start_fit(level, at) + legal[at % 5] * REC_FULL / 10;
        second = CBM_MAX(second, CBM_MIN(fit, best));
        if (fit > best) {
            best = fit;
            start.at = at;
        }
    }
    int mark = rec_match(level, start.at, cbm_gcr_encode(CBM_DATA_MARK), CBM_GCR_BYTE_BITS);
    start.sure = best >= second + 2 * REC_FULL && mark >= REC_FULL;
    start.has_sync = true;
    return start;
}

static void count_lone_pulses(const struct rec_layer *layers, int count, int first,
                              struct rec_evidence *out)
{
    memset(out->lone_pulses, count, REC_CELLS);
    for (const struct rec_layer *layer = layers; layer < layers + count; layer++)
        for (int at = 1; at < REC_CELLS - 1; at++) {
            if (layer->sign[first + at] == layer->sign[first + at - 1])
                continue;
            out->sign_changes++;
            for (int near = at - 1; near <= at + 1; near++)
                out->lone_pulses[near] = (uint8_t)CBM_MAX(out->lone_pulses[near] - 2, 0);
        }
}

void rec_gather(const struct rec_layer *layers, int count, struct rec_start start,
                struct rec_evidence *out)
{
    int8_t level[REC_SPAN];
    uint8_t firmness[REC_SPAN];
    int first = start.at - REC_LEAD;
    average(layers, count, level, firmness);
    *out = (struct rec_evidence){
        .copies = count, .sure_of_start = start.sure, .has_sync = start.has_sync};
    memcpy(out->level, level + first, REC_CELLS);
    memcpy(out->firmness, firmness + first, REC_CELLS);
    count_lone_pulses(layers, count, first, out);
    bool all_joined = true;
    for (int i = 0; i < count; i++) {
        out->timed |= layers[i].copy->timed;
        out->jitter += layers[i].copy->jitter / (float)count;
        all_joined &= layers[i].copy->seam > 0;
    }
    out->seam = all_joined ? CBM_MAX(layers[0].copy->seam - first, 1) : 0;
}

/* Running sums of how far the mean level, and the copies' own levels, fall short of full. */
struct shortfall {
    int mean[REC_CELLS + 1], own[REC_CELLS + 1];
};

static void sum_shortfall(const struct rec_evidence *block, struct shortfall *sums)
{
    sums->mean[0] = sums->own[0] = 0;
    for (int at = 0; at < REC_CELLS; at++) {
        sums->mean[at + 1] = sums->mean[at] + REC_FULL - abs(block->level[at]);
        sums->own[at + 1] = sums->own[at] + REC_FULL - block->firmness[at];
    }
}

/* The mean within `reach` of a cell, as a share of REC_FULL. The cell has no say about itself. */
static inline float around(const int *sums, int at, int reach)
{
    int from = CBM_MAX(at - reach, 0), to = CBM_MIN(at + reach + 1, REC_CELLS);
    int sum = sums[to] - sums[from] - (sums[at + 1] - sums[at]);
    return (float)sum / (float)((to - from - 1) * REC_FULL);
}

/* The shortfall at which each grade ends. */
static const float grade_ends[REC_GRADES] = {0.2f, 0.3f, 0.42f, 0.56f, 1};

float rec_grade_size(int grade)
{
    const float sizes[REC_GRADES] = {0.84f, 0.75f, 0.64f, 0.51f, 0.36f};
    return sizes[grade];
}

struct usual {
    float mean, own;
};

static void grade_block(struct rec_evidence *block, struct usual usual)
{
    struct shortfall sums;
    sum_shortfall(block, &sums);
    const float calm_wide = 1.35f * usual.mean + 0.06f, calm_narrow = 1.7f * usual.mean + 0.15f;
    for (int at = 0; at < REC_CELLS; at++) {
        float wide = around(sums.mean, at, WIDE), narrow = around(sums.mean, at, NARROW);
        if (narrow <= calm_narrow && (wide <= calm_wide || narrow <= usual.mean)) {
            block->condition[at] = REC_CALM;
            continue;
        }
        float shortfall = (wide + narrow) / 2;
        float own = (around(sums.own, at, WIDE) + around(sums.own, at, NARROW)) / 2;
        bool differ =
            (shortfall - own) - (usual.mean - usual.own) > 0.2f * (shortfall - usual.mean);
        int grade = 0;
        while (shortfall > grade_ends[grade])
            grade++;
        block->condition[at] = (uint8_t)((differ ? REC_NOISY : REC_FLAWED) + grade);
    }
}

static float median(const int counts[REC_FULL * 4 + 1], int total)
{
    int value = 0;
    for (int seen = counts[0]; 2 * seen < total; seen += counts[value])
        value++;
    return (float)value / (4 * REC_FULL);
}

void rec_grade(struct rec_evidence *const *blocks, int count)
{
    const int stretch = 64;
    int means[REC_FULL * 4 + 1] = {0}, owns[REC_FULL * 4 + 1] = {0}, total = 0;
    for (int i = 0; i < count; i++) {
        struct shortfall sums;
        sum_shortfall(blocks[i], &sums);
        for (int at = 0; at + stretch <= REC_CELLS; at += stretch, total++) {
            means[(sums.mean[at + stretch] - sums.mean[at]) * 4 / stretch]++;
            owns[(sums.own[at + stretch] - sums.own[at]) * 4 / stretch]++;
        }
    }
    struct usual usual = {median(means, total), median(owns, total)};
    for (int i = 0; i < count; i++)
        grade_block(blocks[i], usual);
}

#include "transcoder/recovery/grade.h"

#include <stdlib.h>

#include "transcoder/recovery/levels.h"

#define NARROW 3 /* cells on either side */
#define WIDE 12
#define STRETCH 64
#define STEPS (4 * REC_FULL) /* of a median */

/* All as shares of REC_FULL. A level's shortfall is what it lacks of being full. */
struct usual {
    float shortfall, spread;
    int excuse[REC_CONTEXTS]; /* in levels: how much more than others a context falls short */
};

/* Running sums, from WIDE cells before the block to as many after it. */
struct sums {
    int shortfall[REC_CELLS + 2 * WIDE + 1], spread[REC_CELLS + 2 * WIDE + 1];
};

static const float grade_ends[REC_GRADES - 1] = {0.2f, 0.3f, 0.42f, 0.56f};

float rec_grade_size(int grade)
{
    const float sizes[REC_GRADES] = {0.84f, 0.75f, 0.64f, 0.51f, 0.36f};
    return sizes[grade];
}

static float median(const int counts[STEPS + 1], int total)
{
    int value = 0;
    for (int seen = counts[0]; 2 * seen < total; seen += counts[value])
        value++;
    return (float)value / STEPS;
}

static void find_usual(const struct rec_block *blocks, int count, struct usual *usual)
{
    int shortfalls[STEPS + 1] = {0}, spreads[STEPS + 1] = {0}, total = 0;
    for (int i = 0; i < count; i++)
        for (int from = 0; from + STRETCH <= REC_CELLS; from += STRETCH, total++) {
            int shortfall = 0, spread = 0;
            for (int at = from; at < from + STRETCH; at++) {
                shortfall += REC_FULL - abs(blocks[i].evidence.level[at]);
                spread += blocks[i].evidence.spread[at];
            }
            shortfalls[shortfall * STEPS / (STRETCH * REC_FULL)]++;
            spreads[spread * STEPS / (STRETCH * REC_FULL)]++;
        }
    usual->shortfall = median(shortfalls, total);
    usual->spread = median(spreads, total);
}

static void find_excuses(const struct rec_block *blocks, int count, struct usual *usual)
{
    const int doubt = 30; /* cells; a rare context may have been seen only in damage */
    int sums[REC_CONTEXTS] = {0}, cells[REC_CONTEXTS] = {0}, sum = 0;
    for (int i = 0; i < count; i++)
        for (int at = 0; at < REC_CELLS; at++) {
            sums[blocks[i].reading.context[at]] += abs(blocks[i].evidence.level[at]);
            cells[blocks[i].reading.context[at]]++;
        }
    for (int context = 0; context < REC_CONTEXTS; context++)
        sum += sums[context];
    float mean = (float)sum / (float)(count * REC_CELLS);
    for (int context = 0; context < REC_CONTEXTS; context++)
        usual->excuse[context] = (int)((mean * (float)cells[context] - (float)sums[context]) /
                                       (float)(cells[context] + doubt));
}

static void add_up(const struct rec_evidence *block, const struct rec_reading *reading,
                   const struct usual *usual, struct sums *sums)
{
    sums->shortfall[0] = sums->spread[0] = 0;
    for (int i = 0; i < REC_CELLS + 2 * WIDE; i++) {
        int at = abs(i - WIDE); /* mirrored at the ends */
        at = at < REC_CELLS ? at : 2 * REC_CELLS - 2 - at;
        int excuse = usual->excuse[reading->context[at]];
        sums->shortfall[i + 1] = sums->shortfall[i] + REC_FULL - abs(block->level[at]) - excuse;
        sums->spread[i + 1] = sums->spread[i] + block->spread[at];
    }
}

/* The mean within `reach` of a cell, as a share of REC_FULL. */
static inline float around(const int *sums, int at, int reach)
{
    const int *own = sums + WIDE + at;
    return (float)(own[reach + 1] - own[-reach]) * (1.0f / (float)((2 * reach + 1) * REC_FULL));
}

static void grade_block(struct rec_evidence *block, const struct rec_reading *reading,
                        const struct usual *usual)
{
    struct sums sums;
    add_up(block, reading, usual, &sums);
    const float calm_wide = 1.8f * usual->shortfall + 0.055f;
    const float calm_narrow = 2.4f * usual->shortfall + 0.17f;
    for (int at = 0; at < REC_CELLS; at++) {
        float wide = around(sums.shortfall, at, WIDE), narrow = around(sums.shortfall, at, NARROW);
        if (narrow <= calm_narrow && (wide <= calm_wide || narrow <= usual->shortfall)) {
            block->condition[at] = REC_CALM;
            continue;
        }
        float shortfall = (wide + narrow) / 2;
        float spread = (around(sums.spread, at, WIDE) + around(sums.spread, at, NARROW)) / 2;
        bool differ = spread - usual->spread > 0.4f * (shortfall - usual->shortfall);
        int grade = 0;
        while (grade < REC_GRADES - 1 && shortfall > grade_ends[grade])
            grade++;
        block->condition[at] = (uint8_t)((differ ? REC_NOISY : REC_FLAWED) + grade);
    }
}

void rec_grade(struct rec_block *blocks, int count, bool read)
{
    struct usual usual = {0};
    find_usual(blocks, count, &usual);
    if (read)
        find_excuses(blocks, count, &usual);
    for (int i = 0; i < count; i++)
        grade_block(&blocks[i].evidence, &blocks[i].reading, &usual);
}

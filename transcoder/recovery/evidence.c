#include "transcoder/recovery/evidence.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define START_REACH (REC_MARGIN - REC_START_BITS)
#define WEIGHT_WORD 24 /* cells over which a copy has one weight */
#define WEIGHT_WORDS (REC_SPAN / WEIGHT_WORD)

/* A copy counts for less where it has pulses out of place, and if it often strays from the others.
 * Straying in one place does not count there: that would turn a close vote into a clear one. */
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
            for (int at = w * WEIGHT_WORD; at < (w + 1) * WEIGHT_WORD; at++) {
                int8_t level = layers[i].level[at];
                fault[w + 1] += REC_FULL - abs(level);
                total += REC_FULL - (sum[at] < 0 ? -level : level);
            }
        }
        for (int w = 0; w < WEIGHT_WORDS; w++) {
            float near = (float)(fault[w] + fault[w + 1] + fault[w + 2]) / (3 * WEIGHT_WORD);
            float doubt = (layers[i].copy->timed ? 0.15f : 0.4f) +
                          (near + (float)total / REC_SPAN) / REC_FULL;
            weights[i][w] = 1 / (doubt * doubt);
        }
    }
}

/* Fills REC_SPAN cells of each. */
static void average(const struct rec_layer *layers, int count, int8_t *level, uint8_t *spread)
{
    float weights[REC_MOST_COPIES][WEIGHT_WORDS];
    weigh(layers, count, weights);
    for (int w = 0; w < WEIGHT_WORDS; w++) {
        float mean[WEIGHT_WORD] = {0}, apart[WEIGHT_WORD] = {0}, total = 0;
        int from = w * WEIGHT_WORD;
        for (int i = 0; i < count; i++)
            total += weights[i][w];
        for (int i = 0; i < count; i++)
            for (int at = 0; at < WEIGHT_WORD; at++)
                mean[at] += weights[i][w] / total * (float)layers[i].level[from + at];
        for (int i = 0; i < count; i++)
            for (int at = 0; at < WEIGHT_WORD; at++)
                apart[at] +=
                    weights[i][w] / total * fabsf((float)layers[i].level[from + at] - mean[at]);
        for (int at = 0; at < WEIGHT_WORD; at++) {
            level[from + at] = (int8_t)((int)(mean[at] + 128.5f) - 128);
            spread[from + at] = (uint8_t)(apart[at] + 0.5f);
        }
    }
}

/* The cell at which the block starts. */
static int find_start(const int8_t level[REC_SPAN], bool *sure)
{
    /* The code itself shows the start to within a multiple of five cells. */
    int legal[5] = {0};
    for (int at = REC_MARGIN + START_REACH; at < REC_MARGIN + START_REACH + 500; at++)
        legal[at % 5] += cbm_gcr_nibble[rec_bits(level, at, 5)] != CBM_GCR_ILLEGAL;

    int start = REC_MARGIN, best = INT_MIN / 2, second = best;
    for (int at = REC_MARGIN - START_REACH; at <= REC_MARGIN + START_REACH; at++) {
        /* Data can come close to a short sync and a mark, but most syncs are longer. */
        int more_sync = rec_match(level, at - REC_START_BITS + 1, 0x1FF, 9);
        int fit = rec_start_fit(level, at) + more_sync / 2 + legal[at % 5] * REC_FULL / 10;
        second = CBM_MAX(second, CBM_MIN(fit, best));
        if (fit > best) {
            best = fit;
            start = at;
        }
    }
    int mark = rec_match(level, start, cbm_gcr_encode(CBM_DATA_MARK), CBM_GCR_BYTE_BITS);
    *sure = best >= second + REC_FULL && mark >= REC_FULL;
    return start;
}

static void count_lone_pulses(const struct rec_layer *layers, int count, int first,
                              struct rec_evidence *out)
{
    memset(out->lone_pulses, count, REC_CELLS);
    for (const struct rec_layer *layer = layers; layer < layers + count; layer++) {
        const int8_t *sign = layer->sign + first, *level = layer->level + first;
        int in_place = (int)(REC_FULL * CBM_MAX(1 - 7 * layer->copy->jitter, 0.2f));
        for (int at = 0; at + 1 < REC_CELLS; at++) {
            if (sign[at] == sign[at + 1])
                continue;
            out->sign_changes++;
            /* A pulse that is out of place is odd even if the others are the ones at fault. */
            int spared = abs(level[at]) >= in_place && abs(level[at + 1]) >= in_place ? 2 : 1;
            out->by_timing[at] |= spared == 2 && layer->copy->timed;
            out->lone_pulses[at] = (uint8_t)CBM_MAX(out->lone_pulses[at] - spared, 0);
        }
    }
}

void rec_gather(const struct rec_layer *layers, int count, struct rec_evidence *out)
{
    int8_t level[REC_SPAN];
    uint8_t spread[REC_SPAN];
    average(layers, count, level, spread);
    *out = (struct rec_evidence){.copies = count};
    int first = find_start(level, &out->sure_of_start) - REC_LEAD;
    memcpy(out->level, level + first, REC_CELLS);
    memcpy(out->spread, spread + first, REC_CELLS);
    count_lone_pulses(layers, count, first, out);
    bool all_joined = true;
    for (int i = 0; i < count; i++) {
        out->timed |= layers[i].copy->timed;
        out->jitter += layers[i].copy->jitter / (float)count;
        uint8_t bytes[CBM_BLOCK_BYTES];
        out->failing_copies += !rec_block_passes(layers[i].copy->level + REC_MARGIN, bytes);
        out->slips += rec_slips(&layers[i]);
        all_joined &= layers[i].copy->seam > 0;
    }
    out->seam = all_joined ? CBM_MAX(layers[0].copy->seam - first, 1) : 0;
}

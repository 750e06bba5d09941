/* The copies are aligned to a guide. At first that is the best copy; it is then mended wherever the
 * others show that it has a slip or a lone pulse of its own. */
#include "transcoder/recovery/stack.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define MOST_GUIDES 3
#define MOST_VOTERS 9
#define WRONG_BIT (2 * REC_FULL)
#define BESIDE 3         /* cells on either side of a change that go with it */
#define SETTLED_CELLS 12 /* without a change in any layer: one disturbance has ended */
#define SETTLED_AFTER_SLIP 64

static void lay_as_it_is(struct rec_layer *layer)
{
    memcpy(layer->level, layer->copy->level, REC_SPAN);
    memset(layer->offset, 0, REC_SPAN);
    memset(layer->sign, 1, REC_SPAN);
}

/* Drops the layers that have little in common with the first, and returns how many are left. */
static int drop_strangers(struct rec_layer *layers, int count)
{
    int kept = 1;
    for (int i = 1; i < count; i++) {
        int agree = 0, size = 0;
        for (int at = REC_MARGIN; at < REC_MARGIN + CBM_BLOCK_BITS; at++) {
            agree += layers[i].level[at] * layers[0].level[at];
            size += abs(layers[i].level[at] * layers[0].level[at]);
        }
        if (agree > size / 2 && kept++ != i)
            layers[kept - 1] = layers[i];
    }
    return kept;
}

static bool changes_at(const struct rec_layer *layer, int at)
{
    return layer->offset[at] != layer->offset[at - 1] || layer->sign[at] != layer->sign[at - 1];
}

/* How much two layers differ from one cell to another: in their pulses, and in their length. */
static int distance(const struct rec_layer *a, const struct rec_layer *b, int from, int to)
{
    int slips = (a->offset[to] - a->offset[from]) - (b->offset[to] - b->offset[from]), pulses = 0;
    for (int at = from + 1; at <= to; at++)
        pulses += abs(rec_reversal(a->level, at) * a->sign[at] * a->sign[at - 1] -
                      rec_reversal(b->level, at) * b->sign[at] * b->sign[at - 1]);
    return pulses + (slips ? 2 * WRONG_BIT + (to - from) * WRONG_BIT / 8 : 0);
}

/* How many whole codes are legal among `count` cells from `from`, if that became cell `out`. */
static int legal_codes(const int8_t *level, int from, int count, int out)
{
    int legal = 0;
    for (int at = from + (5 * REC_SPAN + REC_MARGIN - out) % 5; at + 5 <= from + count; at += 5)
        if (at > 0 && at + 5 <= REC_SPAN)
            legal += cbm_gcr_nibble[rec_bits(level, at, 5)] != CBM_GCR_ILLEGAL;
    return legal;
}

/* How well the code would come out if the guide took a layer's cells from `from` to `to`. */
static int framing_of(const struct rec_layer *layer, const int8_t *mean, int from, int to, int out)
{
    const int ahead = 64;
    int own = from + layer->offset[from], length = to + layer->offset[to] - own;
    int after = out + length + (5 * REC_SPAN + REC_MARGIN - out - length) % 5;
    int inside = legal_codes(layer->copy->level, own, after - out, out) - (after - out) / 5;
    int next = to + after - out - length, rest = REC_MARGIN + CBM_BLOCK_BITS - after;
    return inside + legal_codes(mean, next, CBM_MIN(ahead, rest), after);
}

/* The layer that is most like the others between two cells; and that keeps the code in step. */
static const struct rec_layer *most_typical(const struct rec_layer *layers, int count,
                                            const int8_t *mean, int from, int to, int out)
{
    int cost[MOST_VOTERS] = {0}, winner = 0;
    count = CBM_MIN(count, MOST_VOTERS);
    for (int i = 0; i < count; i++) {
        for (int j = i + 1; j < count; j++) {
            int apart = distance(&layers[i], &layers[j], from, to);
            cost[i] += layers[j].copy->timed ? apart : apart / 3;
            cost[j] += layers[i].copy->timed ? apart : apart / 3;
        }
        cost[i] -= framing_of(&layers[i], mean, from, to, out) * WRONG_BIT * 1 /
                   (layers->copy->timed ? 1 : 3);
        for (int at = from; at <= to; at++)
            cost[i] += (REC_FULL - abs(layers[i].level[at])) * 2;
        winner = cost[i] < cost[winner] ? i : winner;
    }
    return &layers[winner];
}

static void mean_of(const struct rec_layer *layers, int count, int8_t mean[REC_SPAN])
{
    int16_t sum[REC_SPAN] = {0};
    for (int i = 0; i < count; i++)
        for (int at = 0; at < REC_SPAN; at++)
            sum[at] += layers[i].level[at];
    for (int at = 0; at < REC_SPAN; at++)
        mean[at] = (int8_t)((float)sum[at] / (float)count);
}

enum {
    LONE_PULSE = 1,
    SLIP = 2,
    DISSENT = 4
};

static void find_changes(const struct rec_layer *layers, int count, uint8_t changes[REC_SPAN])
{
    const int from = REC_MARGIN - CBM_SYNC_BITS, to = REC_MARGIN + CBM_BLOCK_BITS + BESIDE;
    memset(changes, 0, REC_SPAN);
    for (const struct rec_layer *layer = layers; layer < layers + count; layer++)
        for (int at = from; at < to; at++)
            changes[at] |= (layer->offset[at] != layer->offset[at - 1]) * SLIP |
                           (layer->sign[at] != layer->sign[at - 1]) * LONE_PULSE |
                           (layer->level[at] * layers->level[at] < -REC_FULL * 16) * DISSENT;
}

/* The next disturbance that begins at `*from` or later. A layer that dissents just beside a change
 * may have a lone pulse of its own there. False if there is none. */
static bool next_disturbance(const uint8_t changes[REC_SPAN], bool timed, int *from, int *to)
{
    int first = *from + BESIDE, quiet = SETTLED_CELLS;
    while (first < REC_SPAN && !(changes[first] & ~DISSENT))
        first++;
    if (first >= REC_SPAN)
        return false;
    int last = first;
    for (int at = first; at < REC_SPAN && at < last + quiet; at++) {
        /* A clock slips where the signal is bad, and each layer has its own idea of where. */
        quiet = timed && changes[at] & SLIP ? SETTLED_AFTER_SLIP : quiet;
        last = changes[at] & ~DISSENT || (changes[at] && at <= last + 2) ? at : last;
    }
    while (first - BESIDE > *from && (changes[first - 1] || changes[first - 2]))
        first--;
    *from = first - BESIDE;
    *to = last + BESIDE - 1;
    return true;
}

/* Makes a guide of the layers' mean, and returns whether it had to be mended. */
static bool mend_guide(const struct rec_layer *layers, int count, int8_t guide[REC_SPAN])
{
    uint8_t changes[REC_SPAN];
    int out = 0, sign = 1;
    bool mended = false;
    int8_t mean[REC_SPAN];
    mean_of(layers, count, mean);
    find_changes(layers, count, changes);
    memset(guide, 0, REC_SPAN);
    for (int at = 0, from = 0, to = 0;; at = from = to) {
        bool more = next_disturbance(changes, layers->copy->timed, &from, &to);
        for (; at < (more ? from : REC_SPAN) && out < REC_SPAN; at++)
            guide[out++] = (int8_t)(sign * mean[at]);
        if (!more)
            return mended;
        const struct rec_layer *winner = most_typical(layers, count, mean, from, to, out);
        for (at = from + 1; at <= to; at++)
            mended |= changes_at(winner, at) || changes[at] & DISSENT;
        sign *= winner->sign[from];
        for (at = from + winner->offset[from]; at < to + winner->offset[to] && out < REC_SPAN;)
            guide[out++] = (int8_t)(sign * rec_level_at(winner->copy->level, at++));
        sign *= winner->sign[to];
    }
}

/* Aligns all copies, beginning with copy `first` as the guide, and returns how many fit. */
static int align_from(const struct rec_sighting *sighting, int first, struct rec_layer *layers)
{
    int count = (int)sighting->count;
    for (int i = 0; i < count; i++)
        layers[i].copy = &sighting->copies[i == 0 ? first : i == first ? 0 : i];
    bool timed = layers[0].copy->timed;
    lay_as_it_is(&layers[0]);
    rec_align(layers[0].level, timed, layers + 1, count - 1);
    count = drop_strangers(layers, count);
    int8_t guide[REC_SPAN];
    for (int round = 0; round < 2 && count > 1 && mend_guide(layers, count, guide); round++)
        rec_align(guide, timed, layers, count);
    return count;
}

/* How badly an alignment with slips has turned out; 0 for one without any. */
static int misfit_of(const struct rec_layer *layers, int count)
{
    int slips = 0;
    for (const struct rec_layer *layer = layers; layer < layers + count; layer++)
        slips += rec_slips(layer);
    if (!slips)
        return 0;
    int8_t mean[REC_SPAN];
    mean_of(layers, count, mean);
    return rec_illegal_codes(mean, REC_MARGIN, CBM_BLOCK_BITS);
}

int rec_stack(const struct rec_sighting *sighting, struct rec_layer *layers)
{
    /* The code alone chooses among guides. If the checksum did, it would no longer be a check. */
    int best = 0, least = INT_MAX, count = 0, first = 0;
    for (; first < CBM_MIN((int)sighting->count, MOST_GUIDES) && least > 0; first++) {
        count = align_from(sighting, first, layers);
        /* The firmest copy may be another sector's, and then most have nothing in common with it.
         */
        bool outvoted = 2 * count < (int)sighting->count;
        int misfit = misfit_of(layers, count) + (outvoted ? CBM_BLOCK_BITS : 0);
        if (misfit < least && (!first || count > 1)) {
            least = misfit;
            best = first;
        }
    }
    return best == first - 1 ? count : align_from(sighting, best, layers);
}

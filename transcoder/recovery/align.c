/* Each copy is aligned to a guide by dynamic programming: coarsely over words of cells, then cell
 * by cell among the few offsets left. The guide is the best copy, mended where most others differ
 * from it by a slip or a lone pulse. */
#include "transcoder/recovery/align.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define WORD 32
#define WORDS ((REC_SPAN + WORD - 1) / WORD)
#define REACH 64 /* the largest offset */
#define OFFSETS (2 * REACH + 1)
#define MOST_CHOICES 6 /* offsets that compete at one cell */
#define WRONG_CELL (2 * REC_FULL)
#define MOST_GUIDES 3
#define MOST_VOTERS 9
#define BESIDE 3         /* cells on either side of a change that go with it */
#define SETTLED_CELLS 12 /* without a change in any layer: one disturbance has ended */

/* What an event costs, in wrong cells. With flux times slips are rare, and cheap events would only
 * fit one copy's noise to another's. */
struct prices {
    int slip, lone_pulse;
};

static struct prices prices_for(bool timed)
{
    return timed ? (struct prices){10, 6} : (struct prices){1, 3};
}

static inline int count_ones(uint32_t x)
{
    x -= x >> 1 & 0x55555555;
    x = (x & 0x33333333) + (x >> 2 & 0x33333333);
    x = (x + (x >> 4)) & 0x0F0F0F0F;
    x += x >> 8;
    return (int)((x + (x >> 16)) & 63);
}

/* `words[i]` gets the WORD bits from cell i - REACH on. */
static void sliding_words(const int8_t *level, uint32_t words[WORDS * WORD + 2 * REACH])
{
    uint32_t bits = 0;
    for (int at = -REACH; at < WORDS * WORD + REACH + WORD - 1; at++) {
        bits = bits << 1 | (at > 0 && at < REC_SPAN ? rec_bits(level, at, 1) : 0);
        if (at >= WORD - 1 - REACH)
            words[at - (WORD - 1) + REACH] = bits;
    }
}

/* The best offset for each word of the guide. */
static void align_words(const uint32_t guide[WORDS], const int8_t *level, struct prices prices,
                        int path[WORDS])
{
    const int useless = 10; /* wrong bits at which a word says nothing more */
    uint32_t words[WORDS * WORD + 2 * REACH];
    int16_t cost[WORDS + 1][OFFSETS];
    int best[WORDS + 1] = {REACH};
    sliding_words(level, words);
    for (int o = 0; o < OFFSETS; o++)
        cost[0][o] = (int16_t)(abs(o - REACH) / 8);
    for (int w = 0; w < WORDS; w++) {
        int from = best[w], jump = cost[w][from] + prices.slip, least = INT_MAX;
        for (int o = 0; o < OFFSETS; o++) {
            int wrong = count_ones(guide[w] ^ words[w * WORD + o]);
            int moved = jump + abs(o - from), stayed = cost[w][o];
            int total = CBM_MIN(stayed, moved) + CBM_MIN(wrong, useless);
            cost[w + 1][o] = (int16_t)total;
            least = CBM_MIN(least, total << 8 | o);
        }
        best[w + 1] = least & 255;
    }
    for (int w = WORDS - 1, o = best[WORDS]; w >= 0; w--) {
        path[w] = o - REACH;
        if (cost[w][o] > cost[w][best[w]] + prices.slip + abs(o - best[w]))
            o = best[w];
    }
}

struct choices {
    int offset[MOST_CHOICES], count;
};

static int find_choice(const struct choices *choices, int offset)
{
    for (int i = 0; i < choices->count; i++)
        if (choices->offset[i] == offset)
            return i;
    return -1;
}

static struct choices choices_at(const int path[WORDS], int word, bool timed)
{
    const int nearby[] = {0, -1, 1, -2, 2};
    struct choices choices = {0};
    for (size_t i = 0; i < CBM_COUNT(nearby); i++) {
        int offset = path[CBM_MIN(CBM_MAX(word + nearby[i], 0), WORDS - 1)];
        if (find_choice(&choices, offset) < 0)
            choices.offset[choices.count++] = offset;
    }
    /* Two slips may cancel within one word. */
    for (int step = -1; step <= 1 && !timed; step += 2)
        if (choices.count < MOST_CHOICES && find_choice(&choices, path[word] + step) < 0)
            choices.offset[choices.count++] = path[word] + step;
    return choices;
}

static inline int level_at(const int8_t *level, int at)
{
    return at >= 0 && at < REC_SPAN ? level[at] : 0;
}

/* A state is twice the index of a choice, plus 1 for the opposite sign. */
#define STATES (2 * MOST_CHOICES)

/* Carries the costs over to the next word's choices, and notes where each state came from. */
static void change_choices(const struct choices *old, const struct choices *new, int slip,
                           int cost[STATES], uint8_t from[STATES])
{
    int before[STATES], best = 0;
    memcpy(before, cost, sizeof before);
    for (int s = 1; s < 2 * old->count; s++)
        best = before[s] < before[best] ? s : best;
    for (int s = 0; s < 2 * new->count; s++) {
        int same = find_choice(old, new->offset[s / 2]);
        from[s] = (uint8_t)(same < 0 ? (best & ~1) | (s & 1) : 2 * same + (s & 1));
        cost[s] = before[from[s]] + (same < 0 ? slip : 0);
    }
}

/* Where the timing is good, a run of wrong signs is two lone pulses; elsewhere it is noise. */
static int lone_pulse_price(const int8_t *guide, const int8_t *level, int word, int offset)
{
    int from = CBM_MIN(CBM_MAX(word * WORD - WORD / 2, REACH + 1), REC_SPAN - 2 * WORD - REACH - 1);
    int shortfall = 0;
    for (int at = from; at < from + 2 * WORD; at++)
        shortfall += 2 * REC_FULL - abs(guide[at]) - abs(level[at + offset]);
    float cells = 0.5f + 30 * (float)shortfall / (4 * WORD * REC_FULL);
    return (int)(CBM_MIN(cells, 8) * WRONG_CELL * REC_FULL);
}

static void align_cells(const int8_t *guide, const int path[WORDS], bool timed,
                        struct rec_layer *layer)
{
    const int8_t *level = layer->copy->level;
    const struct prices prices = prices_for(timed);
    const int slip = prices.slip * WRONG_CELL * REC_FULL;
    const int further = WRONG_CELL * REC_FULL / 2; /* for each cell of a slip */
    struct choices choices[WORDS];
    uint8_t from[REC_SPAN][STATES], entered[WORDS][STATES];
    int cost[STATES] = {0}, best = 0;
    for (int w = 0; w < WORDS; w++) {
        const struct choices *now = &choices[w];
        const int lone = timed ? lone_pulse_price(guide, level, w, path[w])
                               : prices.lone_pulse * WRONG_CELL * REC_FULL;
        choices[w] = choices_at(path, w, timed);
        change_choices(w ? now - 1 : now, now, slip, cost, entered[w]);
        for (int at = w * WORD; at < CBM_MIN((w + 1) * WORD, REC_SPAN); at++) {
            if (now->count == 1) {
                int agree = guide[at] * level_at(level, at + now->offset[0]);
                bool flip[2] = {cost[1] + lone < cost[0], cost[0] + lone < cost[1]};
                int same = CBM_MIN(cost[0], cost[1] + lone),
                    other = CBM_MIN(cost[1], cost[0] + lone);
                from[at][0] = flip[0];
                from[at][1] = !flip[1];
                cost[0] = same - agree;
                cost[1] = other + agree;
                continue;
            }
            int least[2] = {0, 1};
            for (int s = 2; s < 2 * now->count; s++)
                least[s & 1] = cost[s] < cost[least[s & 1]] ? s : least[s & 1];
            int slipped[2] = {cost[least[0]] + slip, cost[least[1]] + slip};
            for (int s = 0; s < 2 * now->count; s += 2) {
                int agree = guide[at] * level_at(level, at + now->offset[s / 2]);
                int stay[2] = {cost[s], cost[s + 1]};
                for (int sign = 0; sign < 2; sign++) {
                    int total = stay[sign], source = s + sign;
                    if (stay[!sign] + lone < total) {
                        total = stay[!sign] + lone;
                        source = s + !sign;
                    }
                    int jump = abs(now->offset[s / 2] - now->offset[least[sign] / 2]);
                    if (slipped[sign] + jump * further < total) {
                        total = slipped[sign] + jump * further;
                        source = least[sign];
                    }
                    cost[s + sign] = total + (sign ? agree : -agree);
                    from[at][s + sign] = (uint8_t)source;
                }
            }
        }
    }
    for (int s = 1; s < 2 * choices[WORDS - 1].count; s++)
        best = cost[s] < cost[best] ? s : best;
    for (int at = REC_SPAN - 1; at >= 0; at--) {
        int offset = choices[at / WORD].offset[best / 2], sign = best & 1 ? -1 : 1;
        layer->offset[at] = (int8_t)offset;
        layer->sign[at] = (int8_t)sign;
        layer->level[at] = (int8_t)(sign * level_at(level, at + offset));
        best = from[at][best];
        if (at % WORD == 0)
            best = entered[at / WORD][best];
    }
}

static void align_all(const int8_t *guide, bool guide_timed, struct rec_layer *layers, int count)
{
    uint32_t words[WORDS];
    for (int w = 0; w < WORDS; w++) {
        int from = CBM_MAX(w * WORD, 1), to = CBM_MIN((w + 1) * WORD, REC_SPAN);
        words[w] = rec_bits(guide, from, to - from) << ((w + 1) * WORD - to);
    }
    for (struct rec_layer *layer = layers; layer < layers + count; layer++) {
        bool timed = guide_timed && layer->copy->timed;
        int path[WORDS];
        align_words(words, layer->copy->level, prices_for(timed), path);
        align_cells(guide, path, timed, layer);
    }
}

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
    return pulses + (slips ? 2 * WRONG_CELL + (to - from) * WRONG_CELL / 8 : 0);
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
        cost[i] -= framing_of(&layers[i], mean, from, to, out) * WRONG_CELL * 1 /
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
        quiet = timed && changes[at] & SLIP ? 2 * WORD : quiet;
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
            guide[out++] = (int8_t)(sign * level_at(winner->copy->level, at++));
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
    align_all(layers[0].level, timed, layers + 1, count - 1);
    count = drop_strangers(layers, count);
    int8_t guide[REC_SPAN];
    for (int round = 0; round < 2 && count > 1 && mend_guide(layers, count, guide); round++)
        align_all(guide, timed, layers, count);
    return count;
}

int rec_slips(const struct rec_layer *layer)
{
    int slips = 0;
    for (int at = REC_MARGIN; at < REC_MARGIN + CBM_BLOCK_BITS; at++)
        slips += layer->offset[at] != layer->offset[at - 1];
    return slips;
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

int rec_align(const struct rec_sighting *sighting, struct rec_layer *layers)
{
    /* The code alone chooses among guides. If the checksum did, it would no longer be a check. */
    int best = 0, least = INT_MAX, count = 0, first = 0;
    for (; first < CBM_MIN((int)sighting->count, MOST_GUIDES) && least > 0; first++) {
        count = align_from(sighting, first, layers);
        int misfit = misfit_of(layers, count);
        if (misfit < least && (!first || count > 1)) {
            least = misfit;
            best = first;
        }
    }
    return best == first - 1 ? count : align_from(sighting, best, layers);
}

/* Dynamic programming: coarsely over words of cells, then cell by cell among the few offsets left.
 */
#include "transcoder/recovery/align.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define WORD 32
#define WORDS ((REC_SPAN + WORD - 1) / WORD)
#define REACH 64 /* the largest offset */
#define OFFSETS (2 * REACH + 1)
#define MOST_CHOICES 6                  /* offsets that compete at one cell */
#define WRONG (2 * REC_FULL * REC_FULL) /* what a wrong cell costs among products of levels */

/* What events cost, in wrong cells. With flux times slips are rare, and cheap ones would only fit
 * one copy's noise to another's. */
#define TIMED_SLIP 10
#define UNTIMED_SLIP 1
#define UNTIMED_LONE_PULSE 3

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
static void align_words(const uint32_t guide[WORDS], const int8_t *level, int slip, int path[WORDS])
{
    const int useless = 10; /* wrong bits at which a word says nothing more */
    uint32_t words[WORDS * WORD + 2 * REACH];
    int16_t cost[WORDS + 1][OFFSETS];
    int best[WORDS + 1] = {REACH};
    sliding_words(level, words);
    for (int o = 0; o < OFFSETS; o++)
        cost[0][o] = (int16_t)(abs(o - REACH) / 8);
    for (int w = 0; w < WORDS; w++) {
        int from = best[w], jump = cost[w][from] + slip, least = INT_MAX;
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
        if (cost[w][o] > cost[w][best[w]] + slip + abs(o - best[w]))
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
    return (int)(CBM_MIN(cells, 8) * WRONG);
}

/* Steps on by one cell where there is only one offset, as nearly everywhere. */
static inline void step_signs(int agree, int lone, int cost[STATES], uint8_t from[STATES])
{
    int same = CBM_MIN(cost[0], cost[1] + lone), other = CBM_MIN(cost[1], cost[0] + lone);
    from[0] = same < cost[0];
    from[1] = other == cost[1];
    cost[0] = same - agree;
    cost[1] = other + agree;
}

static void step_choices(const struct choices *choices, const int agree[MOST_CHOICES], int slip,
                         int lone, int cost[STATES], uint8_t from[STATES])
{
    const int further = WRONG / 2; /* for each cell of a slip */
    int before[STATES], least[2] = {0, 1};
    memcpy(before, cost, sizeof before);
    for (int s = 2; s < 2 * choices->count; s++)
        least[s & 1] = before[s] < before[least[s & 1]] ? s : least[s & 1];
    for (int s = 0; s < 2 * choices->count; s++) {
        int jump = abs(choices->offset[s / 2] - choices->offset[least[s & 1] / 2]);
        int flipped = before[s ^ 1] + lone, slipped = before[least[s & 1]] + slip + jump * further;
        int total = CBM_MIN(before[s], CBM_MIN(flipped, slipped));
        from[s] = (uint8_t)(total == before[s] ? s : total == flipped ? s ^ 1 : least[s & 1]);
        cost[s] = total + (s & 1 ? agree[s / 2] : -agree[s / 2]);
    }
}

static void align_cells(const int8_t *guide, const int path[WORDS], bool timed,
                        struct rec_layer *layer)
{
    const int8_t *level = layer->copy->level;
    const int slip = (timed ? TIMED_SLIP : UNTIMED_SLIP) * WRONG;
    struct choices choices[WORDS];
    uint8_t from[REC_SPAN][STATES], entered[WORDS][STATES];
    int cost[STATES] = {0}, best = 0;
    for (int w = 0; w < WORDS; w++) {
        const struct choices *now = &choices[w];
        int lone = timed ? lone_pulse_price(guide, level, w, path[w]) : UNTIMED_LONE_PULSE * WRONG;
        choices[w] = choices_at(path, w, timed);
        change_choices(w ? now - 1 : now, now, slip, cost, entered[w]);
        for (int at = w * WORD; at < CBM_MIN((w + 1) * WORD, REC_SPAN); at++) {
            if (now->count == 1) {
                step_signs(guide[at] * rec_level_at(level, at + path[w]), lone, cost, from[at]);
                continue;
            }
            int agree[MOST_CHOICES] = {0};
            for (int i = 0; i < now->count; i++)
                agree[i] = guide[at] * rec_level_at(level, at + now->offset[i]);
            step_choices(now, agree, slip, lone, cost, from[at]);
        }
    }
    for (int s = 1; s < 2 * choices[WORDS - 1].count; s++)
        best = cost[s] < cost[best] ? s : best;
    for (int at = REC_SPAN - 1; at >= 0; at--) {
        int offset = choices[at / WORD].offset[best / 2], sign = best & 1 ? -1 : 1;
        layer->offset[at] = (int8_t)offset;
        layer->sign[at] = (int8_t)sign;
        layer->level[at] = (int8_t)(sign * rec_level_at(level, at + offset));
        best = from[at][best];
        if (at % WORD == 0)
            best = entered[at / WORD][best];
    }
}

void rec_align(const int8_t *guide, bool guide_timed, struct rec_layer *layers, int count)
{
    uint32_t words[WORDS];
    for (int w = 0; w < WORDS; w++) {
        int from = CBM_MAX(w * WORD, 1), to = CBM_MIN((w + 1) * WORD, REC_SPAN);
        words[w] = rec_bits(guide, from, to - from) << ((w + 1) * WORD - to);
    }
    for (struct rec_layer *layer = layers; layer < layers + count; layer++) {
        bool timed = guide_timed && layer->copy->timed;
        int path[WORDS];
        align_words(words, layer->copy->level, timed ? TIMED_SLIP : UNTIMED_SLIP, path);
        align_cells(guide, path, timed, layer);
    }
}

int rec_slips(const struct rec_layer *layer)
{
    int slips = 0;
    for (int at = REC_MARGIN; at < REC_MARGIN + CBM_BLOCK_BITS; at++)
        slips += layer->offset[at] != layer->offset[at - 1];
    return slips;
}

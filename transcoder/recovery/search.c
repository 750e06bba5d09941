/* A beam runs through the trellis, whose chances are exact. It keeps every likely reading, and a
 * fair sample of the unlikely ones that stands for them all. Wherever its readings meet, a stretch
 * ends. Stretches are independent of each other, so the chance of each value of the checksum
 * follows from combining them one by one. */
#include "transcoder/recovery/search.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define BEAM 128
#define COARSE 4e-3f /* readings this much less likely than the best are only sampled */
#define FINE 5e-5f
#define HOPELESS 1e-4f /* below this chance only a guess is wanted */
#define WORTH 1e-2f    /* the least chance, beside the best, of a reading that the checksum picks */
#define SUMS 256
#define MOST_STRETCHES (2 * CBM_BLOCK_BYTES + 1)
#define MOST_OPTIONS 16 /* of a stretch, from which the checksum may pick */

struct branch {
    float chance;
    uint32_t trail; /* the index of its last step */
    uint32_t hash;  /* of its data in this stretch */
    uint8_t state, sum;
};

struct stretch {
    int end; /* the cell after its last */
    struct branch options[MOST_OPTIONS];
    uint8_t choice[SUMS]; /* the option on the best way to each sum */
};

struct rec_search {
    struct rec_trellis trellis;
    uint8_t nibble_of[32]; /* for a code as a state holds it */

    struct branch beam[2][BEAM * REC_STEPS];
    uint32_t trail[REC_CELLS * BEAM + 2]; /* the step before, times REC_STEPS, plus this step */
    uint32_t trail_count;

    struct stretch stretches[MOST_STRETCHES];
    int stretch_count;
    /* For each value of the XOR of all bytes so far, past `offset`: all readings, and the best. */
    float total[SUMS], best[SUMS];
    int offset;
    float likeliest; /* reading so far */
    float grain;     /* COARSE or FINE */
    float left_out;  /* since the last sample */
};

struct rec_search *rec_search_new(void)
{
    struct rec_search *search = malloc(sizeof *search);
    if (!search)
        return NULL;
    rec_trellis_init(&search->trellis);
    for (unsigned state = 0; state < 32; state++) {
        unsigned code = 0;
        for (int i = 0; i < 5; i++)
            code = code << 1 | (state >> i & 1);
        search->nibble_of[state] = cbm_gcr_nibble[code] & 15;
    }
    return search;
}

/* The nibble of the block that the step at this cell completes, or -1. */
static int nibble_ending_at(int at)
{
    int bit = at + REC_AHEAD - REC_LEAD;
    return bit >= CBM_GCR_BYTE_BITS && bit < CBM_BLOCK_BITS && bit % 5 == 4 ? bit / 5 : -1;
}

/* The least chance that a sample must have for the beam to hold them all. */
static float grain_to_fit(const struct branch *branches, int count, float least)
{
    for (;; least *= 2) {
        float kept = 0;
        for (int i = 0; i < count; i++)
            kept += CBM_MIN(branches[i].chance, least);
        if (kept < least * (BEAM - 8))
            return least;
    }
}

/* Moves the beam on by one cell, and returns its new size. */
static int extend(struct rec_search *search, int at, const struct branch *from, int count,
                  struct branch *to)
{
    float top = 0;
    int made = 0;
    for (const struct branch *branch = from; branch < from + count; branch++) {
        float chances[REC_STEPS];
        rec_trellis_steps(&search->trellis, at, branch->state, chances);
        for (int step = 0; step < REC_STEPS; step++) {
            float chance = branch->chance * chances[step];
            to[made] = *branch;
            to[made].chance = chance;
            to[made].state = (uint8_t)rec_step_state(branch->state, step);
            to[made].trail = branch->trail * REC_STEPS + (uint32_t)step;
            made += chance > 0;
            top = CBM_MAX(top, chance);
        }
    }
    bool hopeless = search->likeliest * top < HOPELESS;
    float least = top * search->grain;
    if (made > BEAM - 8)
        least = grain_to_fit(to, made, least);
    hopeless |= least > top;
    if (hopeless) {
        search->likeliest = 0;
        least = top;
    }
    search->left_out = CBM_MIN(search->left_out, least);
    int kept = 0;
    for (int i = 0; i < made && kept < (hopeless ? 1 : BEAM); i++) {
        if (to[i].chance < least) {
            search->left_out += to[i].chance;
            if (search->left_out < least || hopeless)
                continue;
            search->left_out -= least;
            to[i].chance = least;
        }
        to[kept] = to[i];
        to[kept].chance = hopeless ? 1 : to[i].chance;
        search->trail[search->trail_count] = to[i].trail;
        to[kept++].trail = search->trail_count++;
    }
    return kept;
}

static int by_chance(const void *a, const void *b)
{
    const struct branch *first = a, *second = b;
    if (first->chance != second->chance)
        return first->chance > second->chance ? -1 : 1;
    return first->trail < second->trail ? -1 : 1;
}

/* Readings that differ only in where they put a lone pulse are one reading. */
static int merge_equals(struct branch *beam, int count, bool any_state)
{
    int kept = 0;
    for (int i = 0; i < count; i++) {
        struct branch *same = beam;
        while (same < beam + kept &&
               (same->hash != beam[i].hash || (!any_state && same->state != beam[i].state)))
            same++;
        if (same == beam + kept) {
            beam[kept++] = beam[i];
            continue;
        }
        same->trail = beam[i].chance > same->chance ? beam[i].trail : same->trail;
        same->chance += beam[i].chance;
    }
    return kept;
}

/* Adds a stretch's readings to the chances of the sums. */
static void end_stretch(struct rec_search *search, struct branch *beam, int count, int end)
{
    struct stretch *stretch = &search->stretches[search->stretch_count++];
    qsort(beam, (size_t)count, sizeof *beam, by_chance);
    stretch->end = end;
    memcpy(stretch->options, beam, (size_t)CBM_MIN(count, MOST_OPTIONS) * sizeof *beam);
    memset(stretch->choice, 0, SUMS);
    search->offset ^= beam->sum;
    search->likeliest *= beam->chance;
    if (search->likeliest < HOPELESS)
        return;

    float total[SUMS], best[SUMS];
    memcpy(total, search->total, sizeof total);
    memcpy(best, search->best, sizeof best);
    for (int sum = 0; sum < SUMS; sum++) {
        search->total[sum] *= beam->chance;
        search->best[sum] *= beam->chance;
    }
    for (int i = 1; i < count; i++) {
        int change = beam[i].sum ^ beam->sum;
        for (int sum = 0; sum < SUMS; sum++)
            search->total[sum] += total[sum ^ change] * beam[i].chance;
        if (i >= MOST_OPTIONS || beam[i].chance < WORTH * beam->chance)
            continue;
        for (int sum = 0; sum < SUMS; sum++)
            if (best[sum ^ change] * beam[i].chance > search->best[sum]) {
                search->best[sum] = best[sum ^ change] * beam[i].chance;
                stretch->choice[sum] = (uint8_t)i;
            }
    }
}

static bool all_meet(const struct branch *beam, int count)
{
    for (int i = 1; i < count; i++)
        if (beam[i].state != beam->state)
            return false;
    return true;
}

/* Returns the state in which the block begins. */
static int run_beam(struct rec_search *search)
{
    const float *first = search->trellis.future[0];
    int start = first[REC_FIRST_STATE] > first[32 + REC_FIRST_STATE] ? REC_FIRST_STATE
                                                                     : 32 + REC_FIRST_STATE;
    struct branch *beam = search->beam[0];
    int count = 1;
    beam[0] = (struct branch){.chance = 1, .state = (uint8_t)start};
    for (int at = 0; at < REC_CELLS; at++) {
        struct branch *next = search->beam[(at + 1) % 2];
        count = extend(search, at, beam, count, next);
        beam = next;
        int nibble = nibble_ending_at(at);
        if (nibble < 0)
            continue;
        for (struct branch *branch = beam; branch < beam + count; branch++) {
            unsigned value = search->nibble_of[branch->state & 31];
            branch->sum ^= (uint8_t)(nibble % 2 ? value : value << 4);
            branch->hash = (branch->hash + value + 1) * 0x9E3779B1u;
        }
        count = merge_equals(beam, count, false);
        if (count > 1 && all_meet(beam, count)) {
            end_stretch(search, beam, count, at + 1);
            beam[0] = (struct branch){.chance = 1, .trail = beam->trail, .state = beam->state};
            count = 1;
        }
    }
    end_stretch(search, beam, merge_equals(beam, count, true), REC_CELLS);
    return start;
}

/* Writes out the best reading whose sum differs from the likeliest one's by `change`. */
static void trace(const struct rec_search *search, int state, int change, struct rec_reading *out)
{
    uint8_t steps[REC_CELLS] = {0};
    for (int i = search->stretch_count - 1; i >= 0; i--) {
        const struct stretch *stretch = &search->stretches[i];
        const struct branch *option = &stretch->options[stretch->choice[change]];
        change ^= option->sum ^ stretch->options[0].sum;
        uint32_t trail = option->trail;
        for (int at = stretch->end - 1; at >= (i ? stretch[-1].end : 0); at--) {
            steps[at] = search->trail[trail] % REC_STEPS;
            trail = search->trail[trail] / REC_STEPS;
        }
    }
    out->lone_pulses = out->lone_in_flaws = 0;
    for (int at = 0; at < REC_CELLS; at++) {
        out->context[at] = (uint8_t)rec_step_context(state, steps[at]);
        out->sign[at] = state >> 5 ? -1 : 1;
        bool flawed = search->trellis.block->condition[at] >= REC_FLAWED;
        *(flawed ? &out->lone_in_flaws : &out->lone_pulses) += steps[at] >> 1;
        state = rec_step_state(state, steps[at]);
        int nibble = nibble_ending_at(at), byte = nibble / 2 - 1;
        if (nibble >= 0 && byte < CBM_SECTOR_SIZE)
            out->data[byte] =
                (uint8_t)((nibble % 2 ? out->data[byte] << 4 : 0) | search->nibble_of[state & 31]);
    }
}

static void read_block(struct rec_search *search, float grain, struct rec_reading *out)
{
    search->trail_count = 1;
    search->stretch_count = search->offset = 0;
    search->likeliest = 1;
    search->grain = grain;
    search->left_out = 0;
    for (int sum = 0; sum < SUMS; sum++)
        search->total[sum] = search->best[sum] = sum ? 0 : 1;
    int state = run_beam(search);

    bool hopeless = search->likeliest < HOPELESS;
    float best = search->best[search->offset], passing = search->total[search->offset];
    out->confirmed = !hopeless && best >= WORTH * search->likeliest;
    out->chance = hopeless ? 0 : out->confirmed ? best : search->likeliest;
    /* The sample may have missed about one grain of the readings that pass. */
    float missed = grain * (1 - out->chance) * search->likeliest * (search->offset ? 1 : 0.1f);
    out->rivals = hopeless ? 1 : missed + CBM_MAX(passing - (out->confirmed ? best : 0), 0);
    out->error = (uint8_t)search->offset;
    trace(search, state, out->confirmed ? search->offset : 0, out);
}

void rec_search_block(struct rec_search *search, const struct rec_channel *channel,
                      const struct rec_evidence *block, float most_risk, struct rec_reading *out)
{
    rec_trellis_weigh(&search->trellis, channel, block);
    read_block(search, COARSE, out);
    float risk = out->rivals / CBM_MAX(out->chance, HOPELESS);
    /* A confident reading that fails counts against the channel, so be sure that nothing fits. */
    bool close = out->confirmed
                     ? risk > most_risk / 5 && risk < 20 * most_risk + 3 * COARSE / out->chance
                     : out->chance > 0.5f;
    if (most_risk > 0 && close)
        read_block(search, FINE, out);
}

bool rec_read_plainly(const struct rec_evidence *block, struct rec_reading *out)
{
    uint8_t bytes[CBM_BLOCK_BYTES];
    int weak = 0;
    for (int at = 0; at < REC_CELLS; at++)
        weak += abs(block->level[at]) < REC_FULL / 4;
    if (weak > 1 || block->copies == 1 || !rec_block_passes(block->level + REC_LEAD, bytes))
        return false;
    *out = (struct rec_reading){.confirmed = true, .chance = 1};
    memcpy(out->data, bytes + 1, CBM_SECTOR_SIZE);
    for (int at = 0, context = REC_CONTEXTS - 1; at < REC_CELLS; at++) {
        int next = at + REC_AHEAD;
        context = (next < REC_CELLS ? (int)rec_bits(block->level, next, 1) << 5 : 0) | context >> 1;
        out->context[at] = (uint8_t)context;
        out->sign[at] = block->level[at] < 0 ? -1 : 1;
    }
    return true;
}

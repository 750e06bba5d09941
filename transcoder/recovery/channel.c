/* Histograms, each leaning on a broader one where it has few counts: a full context on the two
 * bits beside the cell, and that on a first guess. */
#include "transcoder/recovery/channel.h"

#include <math.h>

#include "formats/bytes.h"
#include "transcoder/recovery/grade.h"

#define EDGES 3 /* a cell has a reversal at none, one or both of its ends */

static int edges_of(int context)
{
    return (context >> 2 & 1) + (context >> 3 & 1);
}

static float level_of(int bin)
{
    return (float)(2 * bin) / (REC_BINS - 1) - 1;
}

static void normalise(float shape[REC_BINS])
{
    float sum = 0;
    for (int bin = 0; bin < REC_BINS; bin++)
        sum += shape[bin];
    for (int bin = 0; bin < REC_BINS; bin++)
        shape[bin] /= sum;
}

/* Jitter eats into a cell from each reversal. Far from reversals the signal is weakest, so false
 * pulses are likeliest there. */
static void guess_calm(int edges, float jitter, float shape[REC_BINS])
{
    const float outliers[EDGES] = {0.05f, 0.005f, 0.002f};
    float spread = 0.05f + 2 * jitter * sqrtf((float)edges), tail[REC_BINS];
    for (int bin = 0; bin < REC_BINS; bin++) {
        float shortfall = 1 - level_of(bin);
        shape[bin] = expf(-shortfall * shortfall / (2 * spread * spread));
        tail[bin] = expf(-2 * shortfall);
    }
    normalise(shape);
    normalise(tail);
    for (int bin = 0; bin < REC_BINS; bin++)
        shape[bin] += outliers[edges] * (tail[bin] - shape[bin]);
}

/* Weighted sums of levels and of their squares. */
struct moments {
    float weight, sum, squares;
};

/* Noise pulls the mean of the copies toward zero, most where no reversal is near, and scatters it
 * the less, the more copies there are. */
static struct moments guess_noisy(int grade, int edges, float copies)
{
    const float strength[EDGES] = {0.5f, 1, 1.4f}, weight = 20;
    float size = rec_grade_size(grade);
    float mean = tanhf(atanhf(size - 0.25f * (1 - size) * (1 - size)) * strength[edges]);
    float scatter = 0.003f + 0.7f * (1 - mean * mean) / copies;
    return (struct moments){weight, weight * mean, weight * (mean * mean + scatter)};
}

/* A bell, cut off at both ends, with the given mean and variance. */
static void bell(struct moments moments, float shape[REC_BINS])
{
    float mean = moments.sum / moments.weight;
    float variance = fmaxf(moments.squares / moments.weight - mean * mean, 0.004f);
    float slope = 0, curve = -0.5f / variance; /* of the logarithm, around the mean */
    for (int round = 0; round < 8; round++) {
        float m[5] = {0};
        for (int bin = 0; bin < REC_BINS; bin++) {
            float off = level_of(bin) - mean;
            shape[bin] = expf(fmaxf(off * (slope + curve * off), -30));
            for (float *power = m, term = shape[bin]; power < m + 5; term *= off)
                *power++ += term;
        }
        for (int power = 4; power >= 0; power--)
            m[power] /= m[0];
        /* Newton's method. */
        float a = m[2] - m[1] * m[1], b = m[3] - m[1] * m[2], c = m[4] - m[2] * m[2];
        float more = variance - m[2], determinant = a * c - b * b + 1e-12f;
        float bend = fminf((a * more + b * m[1]) / determinant, -0.7f * curve);
        curve += bend;
        slope -= (m[1] + b * bend) / a;
    }
    normalise(shape);
}

/* Pulses at random leave about 0.7 of a level, so that much says next to nothing. */
static void guess_flawed(int grade, float shape[REC_BINS])
{
    const float slopes[REC_GRADES] = {2.2f, 1.4f, 0.8f, 0.4f, 0.2f};
    for (int bin = 0; bin < REC_BINS; bin++)
        shape[bin] = expf(1.4f * slopes[grade] * level_of(bin));
    normalise(shape);
}

static void spread(const float counts[REC_BINS], float fall, float out[REC_BINS])
{
    float up = 0, down = 0, scale = (1 - fall) / (1 + fall);
    for (int bin = 0; bin < REC_BINS; bin++) {
        up = up * fall + counts[bin];
        out[bin] += scale * up;
        down *= fall;
        out[REC_BINS - 1 - bin] += scale * down;
        down += counts[REC_BINS - 1 - bin];
    }
}

/* A histogram smoothed, with `broader` added as `weight` counts. A few stray counts tell only
 * roughly where the next will fall, so they are spread widely, by `fall` a bin. */
static void estimate(const float counts[REC_BINS], const float broader[REC_BINS], float weight,
                     float fall, float shape[REC_BINS])
{
    float few[REC_BINS], many[REC_BINS];
    for (int bin = 0; bin < REC_BINS; bin++) {
        few[bin] = counts[bin] < 3 ? CBM_MIN(counts[bin], 1) : 0;
        many[bin] = counts[bin] - few[bin];
        shape[bin] = weight * broader[bin];
    }
    spread(few, fall, shape);
    spread(many, 0.15f, shape);
    normalise(shape);
}

struct tally {
    float calm[REC_CONTEXTS][REC_BINS];
    float by_edges[REC_CONDITIONS][EDGES][REC_BINS];
    float unanimous[REC_CONTEXTS]; /* calm cells in which several copies all have the wrong sign */
    float good_copies, misread_copies;
    float blocks, copies, jitter;
    float lone_pulses, flawed_cells, lone_in_flaws;
};

static void count_reading(struct tally *tally, const struct rec_evidence *evidence,
                          const struct rec_reading *reading)
{
    const float share_seen = 0.4f; /* of lone pulses: those that break the code or the timing */
    tally->lone_pulses += (float)reading->lone_pulses / share_seen;
    if (reading->confirmed) {
        tally->lone_in_flaws += (float)reading->lone_in_flaws;
        tally->good_copies += (float)evidence->copies;
        tally->misread_copies += (float)evidence->failing_copies;
    }
    for (int at = REC_LEAD + CBM_GCR_BYTE_BITS; at < REC_LEAD + CBM_BLOCK_BITS; at++) {
        int bin = rec_bin(evidence->level[at] * reading->sign[at]);
        int condition = evidence->condition[at];
        /* In a disturbed place an unconfirmed reading follows the noise, and would flatter it. */
        if (condition == REC_CALM && bin < REC_BINS / 8 && evidence->copies > 1) {
            tally->unanimous[reading->context[at]]++;
        } else if (condition == REC_CALM) {
            tally->calm[reading->context[at]][bin]++;
        } else if (reading->confirmed) {
            tally->by_edges[condition][edges_of(reading->context[at])][bin]++;
            tally->flawed_cells += condition >= REC_FLAWED;
        }
    }
}

/* A reading turns many wrong levels into right ones, so the histogram is too thin below zero. How
 * fast it falls from bin to bin just above zero tells how it should go on. */
static float tail_fall(const float counts[REC_BINS])
{
    const int zero = REC_BINS / 2, band = 5;
    float weak = 0.3f, firmer = 2;
    for (int bin = 0; bin < band; bin++) {
        weak += counts[zero + bin];
        firmer += counts[zero + band + bin];
    }
    return fminf(fmaxf(powf(weak / firmer, 1.0f / (float)band), 0.45f), 0.85f);
}

/* A cell that all copies get wrong was most likely written so, and says nothing of the channel,
 * unless its context has that all the time. */
static void count_habits(struct tally *tally)
{
    for (int context = 0; context < REC_CONTEXTS; context++) {
        float cells = 0;
        for (int bin = 0; bin < REC_BINS; bin++)
            cells += tally->calm[context][bin];
        if (tally->unanimous[context] > 3 + cells / 100)
            tally->calm[context][0] += tally->unanimous[context];
    }
}

static void fit_calm(struct rec_channel *channel, struct tally *tally, float jitter)
{
    float guess[REC_BINS], broad[EDGES][REC_BINS], shape[REC_BINS], falls[EDGES];
    for (int context = 0; context < REC_CONTEXTS; context++)
        for (int bin = 0; bin < REC_BINS; bin++)
            tally->by_edges[REC_CALM][edges_of(context)][bin] += tally->calm[context][bin];
    for (int edges = 0; edges < EDGES; edges++) {
        guess_calm(edges, jitter, guess);
        falls[edges] = tail_fall(tally->by_edges[REC_CALM][edges]);
        estimate(tally->by_edges[REC_CALM][edges], guess, 100, falls[edges], broad[edges]);
    }
    for (int context = 0; context < REC_CONTEXTS; context++) {
        estimate(tally->calm[context], broad[edges_of(context)], 100, falls[edges_of(context)],
                 shape);
        for (int bin = 0; bin < REC_BINS; bin++)
            channel->chance[REC_CALM][bin][context] = shape[bin];
    }
}

static void fit_noisy(const float counts[REC_BINS], struct moments moments, float shape[REC_BINS])
{
    for (int bin = 0; bin < REC_BINS; bin++) {
        moments.weight += counts[bin];
        moments.sum += counts[bin] * level_of(bin);
        moments.squares += counts[bin] * level_of(bin) * level_of(bin);
    }
    bell(moments, shape);
    for (int bin = 0; bin < REC_BINS; bin++)
        shape[bin] += 3e-5f;
}

static void fit_disturbed(struct rec_channel *channel, const struct tally *tally, int condition,
                          float copies)
{
    float guess[REC_BINS], shapes[EDGES][REC_BINS];
    for (int edges = 0; edges < EDGES; edges++) {
        const float *counts = tally->by_edges[condition][edges];
        if (condition < REC_FLAWED) {
            fit_noisy(counts, guess_noisy(condition - REC_NOISY, edges, copies), shapes[edges]);
        } else {
            guess_flawed(condition - REC_FLAWED, guess);
            estimate(counts, guess, 60, 0.8f, shapes[edges]);
        }
    }
    for (int bin = 0; bin < REC_BINS; bin++)
        for (int context = 0; context < REC_CONTEXTS; context++)
            channel->chance[condition][bin][context] = shapes[edges_of(context)][bin];
}

static int cells_against(const struct rec_block *block)
{
    int count = block->reading.lone_pulses;
    for (int at = 0; at < REC_CELLS; at++)
        count += (block->evidence.condition[at] == REC_CALM) &
                 (block->evidence.level[at] * block->reading.sign[at] < -REC_FULL / 2);
    return count;
}

/* The mask of the readings worth learning from. One that lost count of the cells, or that is of no
 * block at all, goes against the evidence far more often than most do. */
static uint32_t choose_teachers(const struct rec_block *blocks, int count)
{
    int against[CBM_MAX_GCR_SECTORS], typical = REC_CELLS;
    for (int i = 0; i < count; i++)
        against[i] = cells_against(&blocks[i]);
    for (int i = 0; i < count; i++) {
        int no_worse = 0;
        for (int j = 0; j < count; j++)
            no_worse += against[j] <= against[i];
        typical = 3 * no_worse >= count ? CBM_MIN(typical, against[i]) : typical;
    }
    uint32_t teachers = 0;
    for (int i = 0; i < count; i++)
        teachers |= (uint32_t)(against[i] <= 2 + 3 * typical) << i;
    return teachers;
}

void rec_channel_fit(struct rec_channel *channel, const struct rec_block *blocks, int count,
                     bool read)
{
    /* The rates start from a few imagined cases. */
    struct tally tally = {
        .lone_pulses = read ? 0.1f : 1, .flawed_cells = 30, .lone_in_flaws = 1.5f};
    uint32_t teachers = read ? choose_teachers(blocks, count) : UINT32_MAX;
    for (int i = 0; i < count; i++) {
        const struct rec_evidence *evidence = &blocks[i].evidence;
        if (!(teachers >> i & 1))
            continue;
        tally.blocks++;
        tally.jitter += evidence->jitter;
        tally.copies += (float)evidence->copies;
        tally.lone_pulses += (float)evidence->sign_changes;
        if (read)
            count_reading(&tally, evidence, &blocks[i].reading);
    }
    channel->lone_pulse = fminf(tally.lone_pulses / (tally.copies * REC_CELLS), 0.02f);
    channel->lone_in_flaw = tally.lone_in_flaws / tally.flawed_cells;
    channel->misread = tally.misread_copies / (tally.good_copies + 1);
    count_habits(&tally);
    fit_calm(channel, &tally, tally.jitter / tally.blocks);
    for (int condition = REC_NOISY; condition < REC_CONDITIONS; condition++)
        fit_disturbed(channel, &tally, condition, tally.copies / tally.blocks);
}

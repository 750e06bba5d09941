/* A Kalman filter over phase and speed, in which each pulse counts only as far as it looks true.
 * It coasts through a dropout, and a backward pass then bridges the hole from both sides. Each
 * step waits for the last, so four stretches of a read are run side by side. */
#include "transcoder/recovery/clock.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define ANY_PHASE (1.0f / 12) /* the variance of a phase that is unknown */
#define START_RATE_VARIANCE (0.02f * 0.02f)
#define SPLICE_RATE_VARIANCE (0.01f * 0.01f)
#define SLOWEST 0.6f
#define FASTEST 1.75f
#define SPLICE_PULSES 14 /* no data has this many ones in a row */
#define LOST_PULSES 64   /* out of step for longer, coasting is worth nothing */
#define SWING_CELLS                                                                                \
    300 /* over which the speed of a sticking disk goes from one extreme to its mean */
#define FRESH_TRUST 0.8f
#define MEAN_GAP 1.75f
#define MEMORY (1.0f / 16)
#define RUN_IN 1800 /* pulses: a sector, so that a stretch has seen a sync before it counts */
#define RUN_OUT 128

struct filter {
    const float *gaps[REC_LANES];
    lanes near[2 * REC_LOOKAHEAD]; /* the gaps around the pulse, less MEAN_GAP */
    lanes terms[REC_SHIFT_TERMS], shift;
    lanes phase, rate; /* cells past the last pulse's cell; cells for each expected cell */
    lanes phase_variance, covariance, rate_variance;
    lanes trust;       /* the share of recent pulses that were true */
    lanes along, side; /* recent phase errors, averaged as unit vectors */
    lanes usual_rate;
    int_lanes ones, lost;
};

/* What the backward pass needs to know of one pulse. */
struct step {
    lanes gap, cells, error;
    lanes phase_variance, covariance;
    lanes pull; /* its weight over the variance of its error */
};

static struct filter start_filter(const struct rec_clock *clock, const float *const gaps[REC_LANES])
{
    return (struct filter){
        .gaps = {gaps[0], gaps[1], gaps[2], gaps[3]},
        .rate = lanes_of(1),
        .usual_rate = lanes_of(1),
        .phase_variance = lanes_of(ANY_PHASE),
        .rate_variance = lanes_of(START_RATE_VARIANCE + SWING_CELLS * clock->wander),
        .trust = lanes_of(FRESH_TRUST),
        .along = lanes_of(0.5f),
    };
}

static inline lanes gaps_at(const struct filter *f, size_t at)
{
    return (lanes){f->gaps[0][at], f->gaps[1][at], f->gaps[2][at], f->gaps[3][at]};
}

/* The gap before a pulse, with peak shift taken out of both its ends. A pulse moves toward its
 * longer gaps. Gaps that the code cannot have say no more than its own. */
static inline lanes next_gap(struct filter *f, const struct rec_clock *clock, size_t at)
{
    for (int i = 0; i + 1 < 2 * REC_LOOKAHEAD; i++)
        f->near[i] = f->near[i + 1];
    f->near[2 * REC_LOOKAHEAD - 1] =
        lanes_clamp(gaps_at(f, at + REC_LOOKAHEAD), 0.5f, 3.5f) - MEAN_GAP;
    const lanes *after = f->near + REC_LOOKAHEAD, *before = after - 1;
    for (int i = 0; i < REC_LINEAR_TERMS; i++)
        f->terms[i] = after[i] - before[-i];
    lanes last = f->shift;
    f->shift = lanes_of(0);
    for (int i = 0; i < REC_LINEAR_TERMS; i++)
        f->shift += clock->shift[i] * f->terms[i];
    if (clock->terms > REC_LINEAR_TERMS) {
        lanes late = after[0] * after[0], early = before[0] * before[0];
        lanes *higher = f->terms + REC_LINEAR_TERMS;
        higher[0] = late - early;
        higher[1] = after[0] * after[1] - before[0] * before[-1];
        higher[2] = after[0] * after[2] - before[0] * before[-2];
        higher[3] = late * after[0] - early * before[0];
        higher[4] = late * after[1] - early * before[-1];
        higher[5] = late * before[0] - early * after[0];
        for (int i = REC_LINEAR_TERMS; i < REC_SHIFT_TERMS; i++)
            f->shift += clock->shift[i] * f->terms[i];
    }
    return gaps_at(f, at) + last - f->shift;
}

/* Near enough to sin(2 pi x) for x within half a turn. */
static inline lanes wave(lanes x)
{
    return 8 * x * (1 - 2 * lanes_abs(x));
}

/* Lets the filter start afresh at a write splice, or when it has clearly lost step. */
static inline void watch_lock(struct filter *f, const struct rec_clock *clock, lanes cells,
                              lanes error)
{
    f->along += (wave(0.25f - lanes_abs(error)) - f->along) * MEMORY;
    f->side += (wave(error) - f->side) * MEMORY;
    f->ones = (f->ones + 1) & (lanes_abs(cells - 1) < 0.3f);
    int_lanes locked = f->along > 0.3f;
    f->lost += (~locked & 1) - (locked & (f->lost > 0) & 1);
    f->usual_rate += lanes_only(locked, (f->rate - f->usual_rate) * (1.0f / 1024));

    int_lanes steadily_off = ~locked & (f->along * f->along + f->side * f->side > 0.3f);
    int_lanes splice = (f->ones == SPLICE_PULSES) | steadily_off, lost = f->lost > LOST_PULSES;
    if (!lanes_any(splice | lost))
        return;
    f->phase_variance += lanes_only(splice | lost, lanes_of(ANY_PHASE));
    f->rate_variance += lanes_only(splice | lost, lanes_of(SPLICE_RATE_VARIANCE));
    f->trust = lanes_pick(splice | lost, lanes_at_least(f->trust, FRESH_TRUST), f->trust);
    f->along = lanes_pick(splice, lanes_of(0.4f), f->along);
    f->side = lanes_only(~splice, f->side);
    f->rate = lanes_pick(lost, lanes_clamp(f->usual_rate, 0.93f, 1.07f), f->rate);
    f->rate_variance += lanes_only(lost, lanes_of(SWING_CELLS * clock->wander));
    f->lost &= ~lost;
}

/* Takes one pulse, and returns how much likelier the clock makes it than chance does. */
static inline __attribute__((always_inline)) lanes
advance(struct filter *f, const struct rec_clock *clock, size_t at, struct step *step)
{
    lanes gap = next_gap(f, clock, at);
    lanes span = lanes_clamp(gap, 0, 200), drift = clock->wander * span;
    lanes p00 = f->phase_variance +
                span * (2 * f->covariance + span * (f->rate_variance + drift * (1.0f / 3)));
    lanes p01 = f->covariance + span * (f->rate_variance + drift * 0.5f);
    lanes p11 = f->rate_variance + drift;
    int_lanes adrift = p00 > 1;
    if (lanes_any(adrift)) {
        p00 = lanes_at_most(p00, 1);
        p01 = lanes_only(~adrift, p01);
    }
    lanes cells = f->rate * gap, phase = f->phase + cells;
    lanes nearest = lanes_round(phase), error = nearest - phase;

    lanes precision = 1 / (lanes_abs(p00) + clock->jitter), squared = error * error * precision;
    /* A bell with somewhat heavier tails than Gauss's: (1 + u / 8) ^ -8 for exp(-u). */
    lanes fall = 1 + squared * (1.0f / 16);
    fall *= fall;
    fall *= fall;
    fall *= fall;
    lanes as_true = f->trust * lanes_at_least(0.38f * lanes_sqrt(precision), 1.3f);
    lanes either = as_true + (1 - f->trust) * fall, weight = as_true / either;

    lanes pull = weight * precision;
    lanes shrink = pull * lanes_at_least(1 - (1 - weight) * squared, -0.5f);
    f->phase = error * (pull * p00 - 1);
    f->rate = lanes_clamp(f->rate + error * pull * p01, SLOWEST, FASTEST);
    f->phase_variance = p00 - shrink * p00 * p00;
    f->covariance = p01 - shrink * p00 * p01;
    f->rate_variance = lanes_clamp(p11 - shrink * p01 * p01, 0, 0.01f);
    f->trust = lanes_clamp(f->trust + (weight - f->trust) * MEMORY, 0.2f, 0.98f);
    watch_lock(f, clock, cells, error);

    *step = (struct step){gap, nearest, error, p00, p01, pull};
    return either / fall;
}

/* A pulse's own error lengthens one gap beside it and shortens the other, and so enters the terms.
 */
static inline void add_feedback(const struct filter *f, int terms, lanes weight, lanes *sums)
{
    const lanes *after = f->near + REC_LOOKAHEAD, *before = after - 1;
    sums[0] += 2 * weight;
    if (terms == REC_LINEAR_TERMS)
        return;
    lanes *higher = sums + REC_LINEAR_TERMS, squares = after[0] * after[0] + before[0] * before[0];
    higher[0] += weight * 2 * (after[0] + before[0]);
    higher[1] += weight * (after[1] + before[-1]);
    higher[2] += weight * (after[2] + before[-2]);
    higher[3] += weight * 3 * squares;
    higher[4] += weight * 2 * (after[0] * after[1] + before[0] * before[-1]);
    higher[5] += weight * (4 * after[0] * before[0] - squares);
}

void rec_clock_try(const struct rec_clock *clock, const float *const gaps[REC_LANES], size_t length,
                   struct rec_clock_trial *trial)
{
    struct filter filter = start_filter(clock, gaps);
    lanes likelihood = lanes_of(1), weights = {0}, squares = {0};
    lanes normal[REC_SHIFT_TERMS][REC_SHIFT_TERMS + 1] = {0}, feedback[REC_SHIFT_TERMS] = {0};
    for (size_t at = 0; at < length; at++) {
        struct step step;
        likelihood *= advance(&filter, clock, at, &step);
        if (at % 16 == 15 || at + 1 == length) {
            trial->log_likelihood +=
                log((double)likelihood[0] * likelihood[1] * likelihood[2] * likelihood[3]);
            likelihood = lanes_of(1);
        }
        /* Only part of an error is the pulse's own, and the rest is the filter's. */
        lanes weight = step.pull * clock->jitter;
        weights += weight;
        add_feedback(&filter, clock->terms, weight, feedback);
        squares += weight * step.error * step.error * clock->jitter /
                   (lanes_abs(step.phase_variance) + clock->jitter);
        for (int i = 0; i < clock->terms; i++) {
            lanes term = weight * filter.terms[i];
            for (int j = 0; j <= i; j++)
                normal[i][j] += term * filter.terms[j];
            normal[i][REC_SHIFT_TERMS] -= term * step.error;
        }
    }
    trial->weight += lanes_sum(weights);
    trial->squares += lanes_sum(squares);
    for (int i = 0; i < REC_SHIFT_TERMS; i++)
        trial->feedback[i] += lanes_sum(feedback[i]);
    for (int i = 0; i < REC_SHIFT_TERMS; i++)
        for (int j = 0; j <= REC_SHIFT_TERMS; j++)
            trial->normal[i][j] +=
                lanes_sum(j > i && j < REC_SHIFT_TERMS ? normal[j][i] : normal[i][j]);
}

/* The smoother of Bryson and Frazier. Leaves in each `error` how far the pulse is past its cell. */
static void smooth(struct step *steps, size_t count)
{
    /* What later pulses say of the phase and of the rate. */
    lanes on_phase = {0}, on_rate = {0};
    for (struct step *step = steps + count; step-- > steps;) {
        lanes known = step->phase_variance * on_phase + step->covariance * on_rate;
        on_phase += step->pull * (step->error - known);
        lanes nudge = step->phase_variance * on_phase + step->covariance * on_rate;
        step->error = lanes_clamp(nudge, -1, 1) - step->error;
        int_lanes unbroken = step->phase_variance < ANY_PHASE;
        on_rate = lanes_only(unbroken, on_rate + on_phase * step->gap);
        on_phase = lanes_only(unbroken, on_phase);
    }
}

static int32_t place_of(const struct step *step, int lane, int32_t cell)
{
    return (cell - 2) * REC_CELL + (int32_t)((step->error[lane] + 2) * REC_CELL + 0.5f);
}

bool rec_clock_place(const struct rec_clock *clock, const float *gaps, size_t count,
                     int32_t *places)
{
    const size_t overlap = CBM_MIN(RUN_IN + RUN_OUT, count);
    const size_t stride = (count - overlap) / REC_LANES, length = count - (REC_LANES - 1) * stride;
    struct step *steps = aligned_alloc(sizeof(lanes), length * sizeof *steps);
    if (!steps)
        return false;
    const float *starts[] = {gaps, gaps + stride, gaps + 2 * stride, gaps + 3 * stride};
    struct filter filter = start_filter(clock, starts);
    for (size_t at = 0; at < length; at++)
        advance(&filter, clock, at, &steps[at]);
    smooth(steps, length);

    size_t at = 0;
    for (int lane = 0; lane < REC_LANES && at < count; lane++) {
        size_t first = (size_t)lane * stride;
        size_t end = lane + 1 < REC_LANES && stride ? first + length - RUN_OUT : count;
        /* Each lane carries on from the last pulse that the lane before it placed. */
        int32_t cell = 0;
        if (at)
            cell = (places[at - 1] - place_of(&steps[at - 1 - first], lane, 0) + REC_CELL / 2) /
                   REC_CELL;
        for (; at < end; at++) {
            cell += (int32_t)steps[at - first].cells[lane];
            places[at] = place_of(&steps[at - first], lane, cell);
        }
    }
    free(steps);
    return true;
}

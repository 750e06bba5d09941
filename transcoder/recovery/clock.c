/* A Kalman filter over phase and speed, in which each pulse counts only as far as it looks true.
 * It coasts through a dropout, and a backward pass then bridges the hole from both sides. */
#include "transcoder/recovery/clock.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define ANY_PHASE (1.0f / 12) /* the variance of a phase that is unknown */
#define START_RATE_VARIANCE (0.02f * 0.02f)
#define SPLICE_RATE_VARIANCE (0.01f * 0.01f)
#define SLOWEST 0.68f
#define FASTEST 1.45f
#define SPLICE_PULSES 14 /* no data has this many ones in a row */
#define LOST_PULSES 64   /* out of step for longer, coasting is worth nothing */
#define MEMORY (1.0f / 16)

struct filter {
    float phase, rate; /* cells past the last pulse's cell; cells for each expected cell */
    float phase_variance, covariance, rate_variance;
    float trust;       /* the share of recent pulses that were true */
    float along, side; /* recent phase errors, averaged as unit vectors */
    float usual_rate;
    float shift; /* of the last pulse */
    int ones, lost;
};

/* What the backward pass needs to know of one pulse. */
struct step {
    float gap, error, weight;
    float phase_variance, covariance, precision;
    int cells;
};

static const struct filter fresh_filter = {
    .rate = 1,
    .usual_rate = 1,
    .phase_variance = ANY_PHASE,
    .rate_variance = START_RATE_VARIANCE,
    .trust = 0.8f,
    .along = 0.5f,
};

static inline float clamp(float value, float low, float high)
{
    value = value > low ? value : low;
    return value < high ? value : high;
}

/* A pulse moves toward its longer gap. Gaps that the code cannot have say no more than its own. */
static inline void shift_terms(const float *gaps, size_t count, size_t at,
                               float terms[REC_SHIFT_TERMS])
{
    if (at < 1 || at + 2 >= count) {
        memset(terms, 0, REC_SHIFT_TERMS * sizeof *terms);
        return;
    }
    float near[4];
    for (int i = 0; i < 4; i++)
        near[i] = clamp(gaps[at - 1 + i], 0.5f, 3.5f);
    terms[0] = near[2] - near[1];
    terms[1] = terms[0] * (near[2] + near[1] - 3.5f);
    terms[2] = near[3] - near[0];
    terms[3] = near[3] * near[2] - near[0] * near[1] - 1.75f * (terms[0] + terms[2]);
}

/* Near enough to sin(2 pi x) for x within half a turn. */
static inline float wave(float x)
{
    return 8 * x * (1 - 2 * fabsf(x));
}

/* Lets the filter start afresh at a write splice, or when it has clearly lost step. */
static inline void watch_lock(struct filter *f, const struct rec_clock *clock, float cells,
                              float error)
{
    f->along += (wave(0.25f - fabsf(error)) - f->along) * MEMORY;
    f->side += (wave(error) - f->side) * MEMORY;
    f->ones = (f->ones + 1) * (fabsf(cells - 1) < 0.3f);
    bool steadily_off = f->along < 0.3f && f->along * f->along + f->side * f->side > 0.3f;
    if (f->ones == SPLICE_PULSES || steadily_off) {
        f->phase_variance += ANY_PHASE;
        f->rate_variance += SPLICE_RATE_VARIANCE;
        f->trust = CBM_MAX(f->trust, 0.8f);
        f->along = 0.4f;
        f->side = 0;
    }
    if (f->along > 0.3f) {
        f->lost -= f->lost > 0;
        f->usual_rate += (f->rate - f->usual_rate) * (1.0f / 1024);
    } else if (++f->lost > LOST_PULSES) {
        f->rate = clamp(f->usual_rate, 0.93f, 1.07f);
        f->phase_variance = ANY_PHASE;
        f->covariance = 0;
        f->rate_variance = SPLICE_RATE_VARIANCE + 300 * clock->wander;
        f->trust = 0.8f;
        f->lost = 0;
    }
}

/* Takes one pulse, and returns how much likelier the clock makes it than chance does. */
static inline float advance(struct filter *f, const struct rec_clock *clock, float gap,
                            const float terms[REC_SHIFT_TERMS], struct step *step)
{
    float shift = 0;
    for (int i = 0; i < REC_SHIFT_TERMS; i++)
        shift += clock->shift[i] * terms[i];
    gap += f->shift - shift;
    f->shift = shift;

    float span = clamp(gap, 0, 200), drift = clock->wander * span;
    float p00 = f->phase_variance +
                span * (2 * f->covariance + span * (f->rate_variance + drift * (1.0f / 3)));
    float p01 = f->covariance + span * (f->rate_variance + drift * 0.5f);
    float p11 = f->rate_variance + drift;
    if (p00 > 1) {
        p01 /= p00;
        p00 = 1;
    }
    float cells = f->rate * gap, phase = f->phase + cells;
    int nearest = (int)(phase + 8.5f) - 8;
    float error = (float)nearest - phase;

    float precision = 1 / (p00 + clock->jitter);
    /* A bell with somewhat heavier tails than Gauss's: (1 + u / 8) ^ -8 for exp(-u). */
    float fall = 1 + error * error * precision * (1.0f / 16);
    fall = CBM_MIN(fall, 100);
    fall *= fall;
    fall *= fall;
    fall *= fall;
    float as_true = f->trust * CBM_MAX(0.38f * sqrtf(precision), 1.3f);
    float either = as_true + (1 - f->trust) * fall, weight = as_true / either;

    float pull = weight * precision;
    float shrink = pull * CBM_MAX(1 - (1 - weight) * error * error * precision, -0.5f);
    f->phase = error * (pull * p00 - 1);
    f->rate = clamp(f->rate + error * pull * p01, SLOWEST, FASTEST);
    f->phase_variance = p00 - shrink * p00 * p00;
    f->covariance = p01 - shrink * p00 * p01;
    f->rate_variance = clamp(p11 - shrink * p01 * p01, 0, 0.01f);
    f->trust = clamp(f->trust + (weight - f->trust) * MEMORY, 0.2f, 0.98f);
    watch_lock(f, clock, cells, error);

    *step = (struct step){gap, error, weight, p00, p01, precision, nearest};
    return either / fall;
}

void rec_clock_try(const struct rec_clock *clock, const float *gaps, size_t count,
                   struct rec_clock_trial *trial)
{
    struct filter filter = fresh_filter;
    filter.rate_variance += 300 * clock->wander;
    double likelihood = 1;
    for (size_t at = 0; at < count; at++) {
        float terms[REC_SHIFT_TERMS];
        struct step step;
        shift_terms(gaps, count, at, terms);
        likelihood *= advance(&filter, clock, gaps[at], terms, &step);
        if (at % 64 == 63 || at + 1 == count) {
            trial->log_likelihood += log(likelihood);
            likelihood = 1;
        }
        /* The share of the error that is the pulse's own, and not the filter's. */
        float own = clock->jitter * step.precision;
        trial->weight += step.weight * own;
        trial->squares += step.weight * own * own * step.error * step.error;
        for (int i = 0; i < REC_SHIFT_TERMS; i++) {
            float term = step.weight * own * terms[i];
            for (int j = 0; j < REC_SHIFT_TERMS; j++)
                trial->normal[i][j] += term * terms[j];
            trial->normal[i][REC_SHIFT_TERMS] -= term * step.error;
        }
    }
}

bool rec_clock_place(const struct rec_clock *clock, const float *gaps, size_t count,
                     int32_t *places)
{
    struct step *steps = malloc((count + 1) * sizeof *steps);
    if (!steps)
        return false;
    struct filter filter = fresh_filter;
    int32_t cell = 0;
    for (size_t at = 0; at < count; at++) {
        float terms[REC_SHIFT_TERMS];
        shift_terms(gaps, count, at, terms);
        advance(&filter, clock, gaps[at], terms, &steps[at]);
        cell += steps[at].cells;
    }

    /* The smoother of Bryson and Frazier: what later pulses say of the phase and of the rate. */
    float on_phase = 0, on_rate = 0;
    for (size_t at = count; at-- > 0;) {
        const struct step *step = &steps[at];
        float known = step->phase_variance * on_phase + step->covariance * on_rate;
        if (at + 1 < count && steps[at + 1].phase_variance >= ANY_PHASE)
            on_phase = on_rate = known = 0;
        on_phase += step->weight * step->precision * (step->error - known);
        float nudge = step->phase_variance * on_phase + step->covariance * on_rate;
        float offset = clamp(nudge, -1, 1) - step->error;
        places[at] = cell * REC_CELL + (int32_t)((offset + 2) * REC_CELL + 0.5f) - 2 * REC_CELL;
        cell -= step->cells;
        on_rate += on_phase * step->gap;
    }
    free(steps);
    return true;
}

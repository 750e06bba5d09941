/* Chooses a clock's peak shift, jitter and wander by their likelihood on a sample of the read. */
#include <math.h>

#include "formats/bytes.h"
#include "transcoder/recovery/clock.h"

#define STRETCHES (2 * REC_LANES)
#define STRETCH_PULSES 400
#define LEAST_JITTER (0.025f * 0.025f)
#define MOST_JITTER (0.2f * 0.2f)
#define LEAST_WANDER 2e-10f
#define MOST_WANDER 2e-4f

struct search {
    const float *gaps;
    size_t count;
    struct rec_clock best;
    struct rec_clock_trial trial; /* of `best` */
};

/* Keeps `clock` if it is the best so far. */
static bool improves(struct search *search, struct rec_clock clock)
{
    struct rec_clock_trial trial = {0};
    /* Without strong peak shift, the higher terms would only learn to put false pairs in place. */
    clock.terms = CBM_MAX(clock.terms,
                          clock.shift[0] > REC_STRONG_SHIFT ? REC_SHIFT_TERMS : REC_LINEAR_TERMS);
    size_t part = search->count / STRETCHES, length = CBM_MIN(STRETCH_PULSES, part);
    const float *starts[STRETCHES];
    /* Uneven steps, so that no two stretches fall on one place of different turns. */
    for (size_t i = 0; i < STRETCHES; i++)
        starts[i] = search->gaps + i * part + (part - length) * i * i / (STRETCHES * STRETCHES);
    for (size_t i = 0; i < STRETCHES; i += REC_LANES)
        rec_clock_try(&clock, starts + i, length, &trial);
    if (!(trial.log_likelihood > search->trial.log_likelihood))
        return false;
    search->best = clock;
    search->trial = trial;
    return true;
}

/* One round of expectation and maximisation from the best clock. */
static bool refine(struct search *search)
{
    struct rec_clock_trial t = search->trial;
    struct rec_clock clock = search->best;
    const double ridge = 20; /* repetitive data cannot tell the terms apart */
    double squares = t.squares;
    for (int i = 0; i < REC_SHIFT_TERMS; i++)
        t.normal[i][i] += ridge;
    for (int i = 0; i < REC_SHIFT_TERMS; i++)
        for (int row = 0; row < REC_SHIFT_TERMS; row++) {
            double factor = row == i ? 0 : t.normal[row][i] / t.normal[i][i];
            for (int j = 0; j <= REC_SHIFT_TERMS; j++)
                t.normal[row][j] -= factor * t.normal[i][j];
        }
    for (int i = 0; i < REC_SHIFT_TERMS; i++) {
        double change = t.normal[i][REC_SHIFT_TERMS] / t.normal[i][i];
        clock.shift[i] = fmin(0.9, fmax(-0.9, clock.shift[i] + change));
        squares -= 0.7 * change * search->trial.normal[i][REC_SHIFT_TERMS];
    }
    clock.jitter = fmin(MOST_JITTER, fmax(LEAST_JITTER, squares / (t.weight + 1)));
    double before = search->trial.log_likelihood;
    return improves(search, clock) && search->trial.log_likelihood > before + 20;
}

static void climb_wander(struct search *search)
{
    const float factors[] = {1.0f / 6, 6};
    for (size_t i = 0; i < CBM_COUNT(factors); i++) {
        struct rec_clock clock = search->best;
        float start = clock.wander;
        do
            clock.wander *= factors[i];
        while (clock.wander >= LEAST_WANDER && clock.wander <= MOST_WANDER &&
               improves(search, clock));
        if (search->best.wander != start)
            return;
    }
}

struct rec_clock rec_clock_fit(const float *gaps, size_t count)
{
    /* First guesses: the weight of the nearest gaps, jitter and wander. A broad bell takes false
     * pulses for true ones, and a narrow one cannot lock under peak shift. */
    static const float guesses[][3] = {{0, 0.04f, 3e-8f},   {0, 0.1f, 3e-8f},
                                       {0, 0.06f, 1e-5f},   {0.2f, 0.1f, 3e-8f},
                                       {0.2f, 0.1f, 1e-5f}, {0.4f, 0.1f, 3e-8f}};
    struct search search = {.gaps = gaps, .count = count, .trial.log_likelihood = -HUGE_VAL};
    for (size_t i = 0; i < CBM_COUNT(guesses); i++)
        improves(&search, (struct rec_clock){.shift = {guesses[i][0]},
                                             .jitter = guesses[i][1] * guesses[i][1],
                                             .wander = guesses[i][2]});
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 4 && refine(&search); i++)
            ;
        climb_wander(&search);
    }
    return search.best;
}

/* Chooses a clock's peak shift, jitter and wander by their likelihood on a sample of the read. */
#include <math.h>

#include "formats/bytes.h"
#include "transcoder/recovery/clock.h"

#define STRETCHES (2 * REC_LANES)
#define STRETCH_PULSES 400
#define SECTOR_PULSES 2200
#define SYNC_PULSES 32
#define PRIOR 10 /* pulls the far terms toward 0, where the data leaves them free */
#define LEAST_JITTER (0.025f * 0.025f)
#define MOST_JITTER (0.2f * 0.2f)
#define LEAST_WANDER 2e-10f
#define MOST_WANDER 2e-4f

struct search {
    const float *starts[STRETCHES];
    size_t length; /* of each */
    struct rec_clock best;
    struct rec_clock_trial trial; /* of `best` */
};

/* Where SYNC_PULSES gaps are nearest to one cell, among `count` places. */
static size_t likeliest_sync(const float *gaps, size_t count)
{
    size_t best = 0;
    float sum = 0, least = 0;
    for (size_t at = 1; at < count; at++) {
        sum += fabsf(gaps[at + SYNC_PULSES - 1] - 1) - fabsf(gaps[at - 1] - 1);
        if (sum < least) {
            least = sum;
            best = at;
        }
    }
    return best;
}

/* Begins a search on a new sample, of which every other stretch may be laid over a sync. */
static void choose_stretches(const float *gaps, size_t count, bool syncs, struct search *search)
{
    const size_t part = count / STRETCHES, length = CBM_MIN(STRETCH_PULSES, part);
    for (size_t i = 0; i < STRETCHES; i++) {
        /* Uneven steps, so that no two stretches fall on one place of different turns. */
        size_t room = part - length, reach = syncs && i % 2 ? CBM_MIN(room, SECTOR_PULSES) : 0;
        const float *start = gaps + i * part + (room - reach) * i * i / (STRETCHES * STRETCHES);
        search->starts[i] = start + likeliest_sync(start + length / 2, reach);
    }
    search->length = length;
    search->trial.log_likelihood = -HUGE_VAL;
}

/* How much of a pulse's own error is left once the shift is taken out. */
static double error_gain(const struct rec_clock *clock, const struct rec_clock_trial *trial)
{
    double gain = 1;
    for (int i = 0; i < REC_SHIFT_TERMS; i++)
        gain += clock->shift[i] * trial->feedback[i] / (trial->weight + 1);
    return fmax(gain, 0.1);
}

/* Keeps `clock` if it is the best so far. */
static bool improves(struct search *search, struct rec_clock clock)
{
    struct rec_clock_trial trial = {0};
    /* Without strong peak shift, the higher terms would only learn to put false pairs in place. */
    clock.terms = CBM_MAX(clock.terms,
                          clock.shift[0] > REC_STRONG_SHIFT ? REC_SHIFT_TERMS : REC_LINEAR_TERMS);
    for (size_t i = 0; i < STRETCHES; i += REC_LANES)
        rec_clock_try(&clock, search->starts + i, search->length, &trial);
    /* A shift that only hides the jitter explains nothing. */
    trial.log_likelihood += trial.weight * log(fmin(error_gain(&clock, &trial), 1));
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
    /* Left alone, least squares would use the shift to cancel each pulse's own error. */
    const double gain = error_gain(&clock, &t);
    const double own = gain < 1.1 ? t.squares / (t.weight + 1) / gain : 0;
    for (int i = 0; i < REC_SHIFT_TERMS; i++) {
        t.normal[i][i] += ridge;
        t.normal[i][REC_SHIFT_TERMS] += own * t.feedback[i] - (i ? PRIOR * clock.shift[i] : 0);
    }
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
    struct search search = {0};
    /* Many clocks fit a run of equal bytes, and a track may hold nothing else but its headers. */
    choose_stretches(gaps, count, true, &search);
    for (size_t i = 0; i < CBM_COUNT(guesses); i++)
        improves(&search, (struct rec_clock){.shift = {guesses[i][0]},
                                             .jitter = guesses[i][1] * guesses[i][1],
                                             .wander = guesses[i][2]});
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 4 && refine(&search); i++)
            ;
        if (round == 0)
            climb_wander(&search);
    }
    /* But the splices beside syncs would pass for wander. */
    choose_stretches(gaps, count, false, &search);
    improves(&search, search.best);
    climb_wander(&search);
    return search.best;
}

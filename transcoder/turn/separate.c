/* Two passes. The first finds the cell time of each group of intervals, as the cheapest path
 * through a range of rates. The second rounds the intervals to cells of that time. */
#include "transcoder/turn/separate.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

/* The rates span less than a factor of two, so half or twice the true one is never among them. */
#define RATES 32
#define FASTEST 0.85 /* of the fastest zone's cell */
#define SLOWEST 1.14 /* of the slowest zone's */
#define BINS 512
#define GROUP 16

/* An interval costs the square of its distance from 1, 2 or 3 cells, in twentieths of a cell. */
#define COST_UNITS 20.0
#define MOST_COST 64
#define ILLEGAL_COST 12
#define NOISE_COST 20 /* on average; a recording costs less */
#define STEP_COST 14
#define JUMP_COST 160

/* A reversal moves by a share of the difference between its two intervals, up to so many cells. */
#define PEAK_SHIFT_REACH 2.0f
#define PEAK_SHIFT_STEP 0.07f
#define PEAK_SHIFT_STEPS 4
#define PEAK_SHIFT_SAMPLE 4096

#define GLITCH_CELLS 0.56f
#define SILENCE_CELLS 5
#define USUAL_RUN 4
/* The share of a reversal's offset that is taken as its own, not as a shift of the grid. */
#define PHASE_MEMORY 0.6f
/* Files give silence away almost for free, so past a turn each reversal pays for so many cells. */
#define MOST_CELLS_PER_REVERSAL 32

struct rates {
    float cell_ns[RATES];
    float bins_per_ns;
    uint8_t cost[BINS][RATES];
};

static void make_rates(struct rates *rates, const struct cbm_geometry *geometry)
{
    double fastest = FASTEST * cbm_geometry_cell_ns(geometry, CBM_ZONES - 1);
    double slowest = SLOWEST * cbm_geometry_cell_ns(geometry, 0);
    rates->bins_per_ns = (float)(BINS / (4.2 * slowest));
    for (int rate = 0; rate < RATES; rate++)
        rates->cell_ns[rate] = (float)(fastest * pow(slowest / fastest, rate / (RATES - 1.0)));
    for (int bin = 0; bin < BINS; bin++) {
        double ns = (bin + 0.5) / rates->bins_per_ns;
        bool tells = bin < BINS - 1 && ns > 0.65 * fastest;
        for (int rate = 0; rate < RATES; rate++) {
            double cells = ns / rates->cell_ns[rate];
            int whole = CBM_MAX(1, (int)(cells + 0.5));
            double miss = (cells - whole) * COST_UNITS;
            int cost = (int)CBM_MIN(miss * miss, MOST_COST) + (whole > 3 ? ILLEGAL_COST : 0);
            rates->cost[bin][rate] = tells ? (uint8_t)cost : bin < BINS - 1 ? MOST_COST : 0;
        }
    }
}

static const uint8_t *costs_of(const struct rates *rates, float ns)
{
    return rates->cost[(int)CBM_MIN(ns * rates->bins_per_ns, BINS - 1)];
}

static int cheapest(const int16_t total[RATES])
{
    int best = RATES / 2;
    for (int rate = 0; rate < RATES; rate++)
        if (total[rate] < total[best])
            best = rate;
    return best;
}

/* Lets each rate be reached from itself, a neighbour or the best one, and says from which. Gives
 * the cost of the best, which it takes off all. */
static int change_rates(int16_t total[RATES], uint8_t from[RATES])
{
    int best = cheapest(total), least = total[best];
    int16_t before[RATES + 2] = {JUMP_COST};
    before[RATES + 1] = JUMP_COST;
    for (int rate = 0; rate < RATES; rate++)
        before[rate + 1] = (int16_t)(total[rate] - least);
    for (int rate = 0; rate < RATES; rate++) {
        bool from_slower = before[rate + 2] < before[rate];
        int step = (from_slower ? before[rate + 2] : before[rate]) + STEP_COST;
        int change = CBM_MIN(step, JUMP_COST), stay = before[rate + 1];
        int source = step >= JUMP_COST ? best : from_slower ? rate + 1 : rate - 1;
        from[rate] = (uint8_t)(stay <= change ? rate : source);
        total[rate] = (int16_t)CBM_MIN(stay, change);
    }
    return least;
}

/* Moves a jump between two groups to the interval where it fits best. */
static void place_jump(const struct rates *rates, const float *ns, size_t count, size_t at,
                       uint8_t *rate_of)
{
    size_t first = at - GROUP, end = CBM_MIN(count, at + GROUP), best = first;
    uint8_t before = rate_of[at - 1], after = rate_of[at];
    int sum = 0, least = 0;
    for (size_t i = first; i < end; i++) {
        sum += costs_of(rates, ns[i])[before] - costs_of(rates, ns[i])[after];
        if (sum < least) {
            least = sum;
            best = i + 1;
        }
    }
    for (size_t i = CBM_MIN(best, at); i < CBM_MAX(best, at); i++)
        rate_of[i] = best < at ? after : before;
}

/* Gives the cost of the path. */
static long find_rates(const struct rates *rates, const float *ns, size_t count,
                       uint8_t (*from)[RATES], uint8_t *rate_of)
{
    size_t groups = (count + GROUP - 1) / GROUP;
    int16_t total[RATES] = {0};
    long sum = 0;
    for (size_t group = 0; group < groups; group++) {
        sum += change_rates(total, from[group]);
        for (size_t i = group * GROUP; i < CBM_MIN(count, (group + 1) * GROUP); i++) {
            const uint8_t *cost = costs_of(rates, ns[i]);
            for (int rate = 0; rate < RATES; rate++)
                total[rate] = (int16_t)(total[rate] + cost[rate]);
        }
    }
    uint8_t rate = (uint8_t)cheapest(total);
    for (size_t i = count; i--;) {
        rate_of[i] = rate;
        if (i % GROUP == 0)
            rate = from[i / GROUP][rate];
    }
    for (size_t at = GROUP; at < count; at += GROUP)
        if (abs(rate_of[at] - rate_of[at - 1]) > 1)
            place_jump(rates, ns, count, at, rate_of);
    return sum;
}

/* Close reversals push each other apart as they are read. `out` may be `ns`. */
static void undo_peak_shift(const struct rates *rates, const float *ns, size_t count, float shift,
                            float *out)
{
    const float reach = PEAK_SHIFT_REACH * rates->cell_ns[RATES / 2];
    float moved = 0;
    for (size_t i = 0; i < count; i++) {
        float next =
            i + 1 < count ? shift * (CBM_MIN(ns[i + 1], reach) - CBM_MIN(ns[i], reach)) : 0;
        out[i] = CBM_MAX(0, ns[i] - next + moved);
        moved = next;
    }
}

/* The peak shift that makes the start of the read fit best. The last two are room to work in. */
static float find_peak_shift(const struct rates *rates, const float *ns, size_t count,
                             uint8_t (*from)[RATES], uint8_t *rate_of)
{
    float trial[PEAK_SHIFT_SAMPLE], best = 0;
    count = CBM_MIN(count, PEAK_SHIFT_SAMPLE);
    long least = find_rates(rates, ns, count, from, rate_of);
    for (int step = 1; step <= PEAK_SHIFT_STEPS && least > (long)count; step++) {
        undo_peak_shift(rates, ns, count, (float)step * PEAK_SHIFT_STEP, trial);
        long cost = find_rates(rates, trial, count, from, rate_of);
        if (cost < least - least / 16 && cost < NOISE_COST * (long)count) {
            least = cost;
            best = (float)step * PEAK_SHIFT_STEP;
        }
    }
    return best;
}

static float off_grid(float cells)
{
    return fabsf(cells - (float)CBM_MAX(1, (int)(cells + 0.5f)));
}

/* Three intervals, the second too short to be true: one of its reversals is false, or both are.
 * Gives how many of the intervals make up the next true one. */
static size_t true_span(const float ns[3], float cell_ns, float phase)
{
    float first = ns[0] / cell_ns + phase, second = first + ns[1] / cell_ns;
    float third = second + ns[2] / cell_ns;
    if (third > SILENCE_CELLS + SILENCE_CELLS)
        return 1;
    float single = CBM_MIN(off_grid(first), off_grid(second));
    if (third < 3.5f && (single > 0.15f || third < 1.5f))
        return 3;
    return off_grid(first) <= off_grid(second) ? 1 : 2;
}

/* The rates are too coarse to measure a long silence: take the mean of the cells before it. */
static float cell_before(const struct cbm_cells *cells, float rate_ns)
{
    size_t span = 1024;
    if (cells->count < span)
        return rate_ns;
    float mean = (float)(cbm_cells_ns(cells, cells->count - span, cells->count) / (double)span);
    return fabsf(mean - rate_ns) < 0.03f * rate_ns ? mean : rate_ns;
}

static void add_interval(struct cbm_cells *out, size_t cells, float ns, int offset)
{
    if (out->count + cells + USUAL_RUN > out->capacity &&
        !cbm_cells_reserve(out, cells + USUAL_RUN))
        return;
    uint8_t *bit = out->bit + out->count, *offsets = out->offset + out->count;
    float *times = out->ns + out->count, each = ns / (float)cells;
    /* Filling more than most intervals need saves a branch that cannot be foreseen. */
    for (size_t done = 0; done < cells; done += USUAL_RUN) {
        memset(bit + done, 0, USUAL_RUN);
        memset(offsets + done, 0, USUAL_RUN);
        for (size_t at = 0; at < USUAL_RUN; at++)
            times[done + at] = each;
    }
    bit[cells - 1] = 1;
    offsets[cells - 1] = (uint8_t)offset;
    out->count += cells;
}

static void round_intervals(const struct rates *rates, const float *ns, const uint8_t *rate_of,
                            size_t count, struct cbm_cells *out)
{
    float phase = 0;
    for (size_t i = 0; i < count;) {
        float cell_ns = rates->cell_ns[rate_of[i]], glitch = GLITCH_CELLS * cell_ns, time = ns[i];
        int offset = 0;
        /* A reversal that would share the last one's cell is false. */
        float least = CBM_MAX(glitch, (0.5f - phase) * cell_ns);
        for (; time < least && i + 1 < count; offset = CBM_OFFSET_ROUGH)
            time += ns[++i];
        size_t span = 1;
        if (i + 2 < count && ns[i + 1] < glitch) {
            span = true_span((const float[]){time, ns[i + 1], ns[i + 2]}, cell_ns, phase);
            offset = CBM_MAX(offset, span == 2 ? CBM_OFFSET_ROUGH : CBM_OFFSET_SUSPECT);
        }
        for (i++; --span; i++)
            time += ns[i];
        if (time > 16 * cell_ns)
            cell_ns = cell_before(out, cell_ns);
        float exact = time / cell_ns + phase;
        int cells = CBM_MAX(1, (int)(exact + 0.5f));
        float miss = cells < SILENCE_CELLS ? exact - (float)cells : 0;
        phase = PHASE_MEMORY * miss;
        add_interval(out, (size_t)cells, time, CBM_MAX(offset, (int)(100 * fabsf(miss))));
    }
}

enum cbm_status cbm_separate(const struct cbm_flux *flux, double turn_ns, double most_turns,
                             const struct cbm_geometry *geometry, struct cbm_cells *out,
                             struct cbm_error *err)
{
    struct rates *rates = malloc(sizeof *rates);
    float *ns = malloc((flux->count + 1) * sizeof *ns);
    uint8_t *rate_of = calloc(flux->count + 1, 1);
    uint8_t(*from)[RATES] = calloc(flux->count / GROUP + 1, sizeof *from);
    if (rates && ns && rate_of && from) {
        double paid_ns =
            (double)flux->count * MOST_CELLS_PER_REVERSAL * cbm_geometry_cell_ns(geometry, 0);
        double left = CBM_MIN(most_turns * CBM_TURN_NS, 1.2 * CBM_TURN_NS + paid_ns);
        double scale = flux->tick_ns * CBM_TURN_NS / turn_ns;
        size_t count = 0;
        for (; count < flux->count && flux->intervals[count] * scale <= left; count++) {
            ns[count] = (float)(flux->intervals[count] * scale);
            left -= ns[count];
        }
        make_rates(rates, geometry);
        float shift = find_peak_shift(rates, ns, count, from, rate_of);
        if (shift > 0)
            undo_peak_shift(rates, ns, count, shift, ns);
        find_rates(rates, ns, count, from, rate_of);
        cbm_cells_reserve(out, 2 * count);
        round_intervals(rates, ns, rate_of, count, out);
    } else {
        out->failed = true;
    }
    free(rates);
    free(ns);
    free(rate_of);
    free(from);
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

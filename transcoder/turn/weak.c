#include "transcoder/turn/weak.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define BRIDGE 48 /* two reads of noise can agree for this long */
#define LONG_AREA 64
#define SHORTEST_AREA 4
#define EDGE 32
#define NOISE_SCORE 24
#define SOLID_CELLS 256
#define WEAK_ZEROS 16

static bool lonely(const struct cbm_tally *tally, long at)
{
    return tally->cover[at] > 1 && tally->firm[at] <= CBM_MAX(1, tally->cover[at] / 4);
}

static bool shaky(const struct cbm_tally *tally, long at)
{
    return tally->cover[at] > 1 && 3 * tally->firm[at] <= 2 * tally->cover[at];
}

/* The next stretch from `*from` on that no two passes agree on. Gives its end; 0 if none. */
static long next_lonely(const struct cbm_tally *tally, long length, long *from)
{
    while (*from < length && !lonely(tally, *from))
        ++*from;
    long last = *from;
    for (long at = last; at < length && at <= last + BRIDGE; at++)
        last = lonely(tally, at) ? at : last;
    return *from < length ? last + 1 : 0;
}

static long count_flaws(const struct cbm_cells *turn, long from, long to)
{
    long flaws = 0;
    for (long at = CBM_MAX(from, 2); at < to; at++)
        flaws += turn->offset[at] >= CBM_OFFSET_ROUGH ||
                 !(turn->bit[at] | turn->bit[at - 1] | turn->bit[at - 2]);
    return flaws;
}

/* Whether the passes seldom differ outside the long areas, so that a short one is no accident. */
static bool is_quiet(const struct cbm_tally *tally, long length)
{
    long disputes = 0, since = BRIDGE;
    for (long at = 0; at < length; at++) {
        bool differs = tally->support[at] < tally->cover[at];
        disputes += differs && since >= BRIDGE && !lonely(tally, CBM_MIN(at + 2, length - 1));
        since = differs ? 0 : since + 1;
    }
    return disputes < length / 1000;
}

static void mark_unsteady(const struct cbm_cells *turn, const struct cbm_tally *tally, bool timed,
                          bool *weak)
{
    long length = (long)turn->count;
    bool quiet = is_quiet(tally, length);
    for (long from = 0, to; (to = next_lonely(tally, length, &from)) != 0; from = to) {
        /* Of two passes that differ, one may be right; then it looks right. */
        bool outvoted = tally->cover[(from + to) / 2] > 2;
        long flaws = count_flaws(turn, from, to), lone = 0;
        for (long at = from; at < to; at++)
            lone += lonely(tally, at);
        bool noisy = flaws > 1 && flaws * 16 >= to - from;
        bool is_long = lone >= LONG_AREA && 3 * lone >= 2 * (to - from);
        if (is_long ? !outvoted && !noisy
                    : !quiet || lone < SHORTEST_AREA || !(outvoted ? timed || flaws : noisy))
            continue;
        for (long n = 0; n < EDGE && from > 0 && shaky(tally, from - 1); n++)
            from--;
        for (long n = 0; n < EDGE && to < length && shaky(tally, to); n++)
            to++;
        memset(weak + from, true, (size_t)(to - from));
    }
}

/* In noise two reversals in five are rough; in a poor recording, one in ten. */
static int noise_score(const struct cbm_cells *turn, long at)
{
    if (!turn->bit[at])
        return 0;
    return turn->offset[at] >= CBM_OFFSET_ROUGH     ? 3
           : turn->offset[at] >= CBM_OFFSET_SUSPECT ? 0
                                                    : -1;
}

static void mark_rough(const struct cbm_cells *turn, const struct cbm_tally *tally, bool *weak)
{
    long length = (long)turn->count, start = 0, peak_at = 0;
    int score = 0, peak = 0;
    for (long at = 0; at <= length; at++) {
        /* What three passes agree on is a recording, however poor. */
        if (at < length)
            score += tally->firm[at] > 2 && turn->offset[at] < CBM_OFFSET_ROUGH
                         ? -turn->bit[at]
                         : noise_score(turn, at);
        if (score > peak) {
            peak = score;
            peak_at = at;
        }
        if (at < length && score > 0 && score > peak - 2 * NOISE_SCORE)
            continue;
        if (peak >= NOISE_SCORE) {
            memset(weak + start, true, (size_t)(peak_at + 1 - start));
            at = peak_at;
        }
        start = at + 1;
        score = peak = 0;
    }
}

/* Noise can keep to a grid for a while, so a short island in it counts only if it repeats. */
static void mark_islands(const struct cbm_tally *tally, long length, bool *weak)
{
    long before = 0;
    for (long from = 0, to; from < length; from = to) {
        for (to = from; to < length && weak[to] == weak[from];)
            to++;
        long after = 0;
        while (!weak[from] && after < SOLID_CELLS && to + after < length && weak[to + after])
            after++;
        if (before >= SOLID_CELLS && after >= SOLID_CELLS && to - from < SOLID_CELLS / 2 &&
            tally->firm[(from + to) / 2] < 2)
            memset(weak + from, true, (size_t)(to - from));
        before = weak[from] ? before + to - from : 0;
    }
}

/* The mean cell of the recording that lies nearest before a place, going round if need be. */
static double cell_near(const struct cbm_cells *turn, const bool *weak, long before)
{
    double sum = 0;
    long count = 0;
    for (long back = 1; back <= (long)turn->count && count < 2048; back++) {
        size_t at = cbm_cells_wrap(turn, before - back);
        bool recorded = !weak[at] && (turn->bit[at] || cbm_cell(turn, (long)at + 1) ||
                                      cbm_cell(turn, (long)at + 2));
        sum += recorded ? turn->ns[at] : 0;
        count += recorded;
    }
    return count ? sum / (double)count : turn->ns[0];
}

enum cbm_status cbm_clear_weak(struct cbm_cells *turn, const struct cbm_tally *tally, bool timed,
                               struct cbm_error *err)
{
    size_t length = turn->count;
    bool *weak = calloc(length, sizeof *weak);
    if (!weak)
        return cbm_fail_nomem(err);
    mark_unsteady(turn, tally, timed, weak);
    if (timed) {
        mark_rough(turn, tally, weak);
        mark_islands(tally, (long)length, weak);
    }

    struct cbm_cells cleared = {0};
    for (size_t from = 0, to; from < length; from = to) {
        for (to = from; to < length && weak[to] == weak[from];)
            to++;
        if (!weak[from]) {
            cbm_cells_add(&cleared, turn, from, to - from);
            continue;
        }
        /* Noise has no clock, so its time says how many cells it hides. */
        double ns = cbm_cells_ns(turn, from, to);
        size_t count = (size_t)CBM_MAX(1, ns / cell_near(turn, weak, (long)from) + 0.5);
        cbm_cells_add_run(&cleared, 0, count, ns / (double)count);
    }
    free(weak);
    return cbm_cells_replace(turn, &cleared, err);
}

size_t cbm_solid_cells(const struct cbm_cells *turn, bool repeats)
{
    size_t solid = 0, run = 0, zeros = 0;
    int roughness = 0;
    for (size_t at = 0; at < turn->count; at++) {
        zeros = turn->bit[at] ? 0 : zeros + 1;
        roughness = CBM_MAX(0, roughness + noise_score(turn, (long)at));
        bool broken = zeros >= (repeats ? WEAK_ZEROS : 3) || roughness >= NOISE_SCORE / 3;
        roughness = CBM_MIN(roughness, NOISE_SCORE / 2);
        run = broken ? 0 : run + 1;
        solid += run == SOLID_CELLS ? run : run > SOLID_CELLS;
    }
    return solid;
}

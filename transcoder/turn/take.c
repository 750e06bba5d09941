#include "transcoder/turn/take.h"

#include <math.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/turn/fields.h"
#include "transcoder/turn/splice.h"
#include "transcoder/turn/vote.h"
#include "transcoder/turn/weak.h"
#include "transcoder/turn/zones.h"

#define SAMPLE_CELLS 256
#define SURE_SYNC 32

/* Lower is better. A wrong density makes illegal runs; failing that, an unlikely length. */
static double count_flaws(const struct cbm_cut *cut, const struct cbm_geometry *geometry,
                          const int *zone)
{
    double length = (double)(cut->to - cut->from);
    double flaws = (double)cbm_cells_illegal_runs(&cut->cells, cut->from, cut->to);
    for (size_t at = cut->from; at < cut->to; at++)
        flaws += cut->cells.offset[at] >= CBM_OFFSET_ROUGH;
    if (zone)
        flaws += 200 * fabs(length / (double)cbm_geometry_turn_bits(geometry, *zone) - 1);
    return cut->basis == CBM_CUT_SHORT ? -length : flaws;
}

static size_t best_cut(const struct cbm_cut *cuts, const int *zones, size_t count,
                       const struct cbm_geometry *geometry)
{
    size_t best = 0;
    double least = INFINITY;
    for (size_t i = 0; i < count && count > 1; i++) {
        /* Only a cut with an index keeps the angle. */
        double flaws = count_flaws(&cuts[i], geometry, zones ? &zones[i] : NULL) +
                       (cuts[i].has_index ? 0 : 1e5);
        if (cuts[i].basis > cuts[best].basis ||
            (cuts[i].basis == cuts[best].basis && flaws < least)) {
            least = flaws;
            best = i;
        }
    }
    return best;
}

/* Whether a read that runs well past its turn fails to come round again. */
static bool never_returns(const struct cbm_cut *cut)
{
    size_t lag = cut->to - cut->from;
    if (cut->basis == CBM_CUT_PROVEN || cut->cells.count < lag + lag / 2)
        return false;
    for (size_t at = 0; at + lag + SAMPLE_CELLS <= cut->cells.count; at += SAMPLE_CELLS / 4)
        if (!memcmp(cut->cells.bit + at, cut->cells.bit + at + lag, SAMPLE_CELLS) &&
            memchr(cut->cells.bit + at, 1, SAMPLE_CELLS))
            return false;
    return true;
}

/* On a track of one byte, flaws that do not come round again are noise. */
static void purify(struct cbm_cells *turn)
{
    size_t intact = 0, period = (size_t)cbm_uniform_period(turn, &intact);
    if (!period)
        return;
    uint8_t pattern[CBM_GCR_BYTE_BITS] = {0};
    for (size_t i = intact; i < intact + period; i++)
        pattern[i % period] = turn->bit[i];
    size_t whole = period % 8 ? 4 * period : period;
    size_t count = (turn->count + whole / 2) / whole * whole;
    if (count > turn->count)
        cbm_cells_add_run(turn, 0, count - turn->count, turn->ns[0]);
    turn->count = CBM_MIN(turn->count, count);
    for (size_t at = 0; at < turn->count; at++)
        turn->bit[at] = pattern[at % period];
}

static void measure(struct cbm_take *take, const struct cbm_tally *tally)
{
    long cover = 0, support = 0;
    for (size_t at = 0; at < take->cells.count; at++) {
        cover += tally->cover[at];
        support += tally->support[at];
    }
    take->passes = (double)cover / (double)take->cells.count;
    take->blur = cbm_cells_blur(&take->cells);
    take->dissent = (double)(cover - support) / (double)CBM_MAX(cover, 1);
}

/* A Commodore drive makes up no long syncs, so these are a recording whatever lies between. */
static size_t sync_cells(const struct cbm_cells *turn)
{
    size_t cells = 0, ones = 0;
    for (size_t at = 0; at < turn->count; at++) {
        ones = turn->bit[at] ? ones + 1 : 0;
        cells += ones == SURE_SYNC ? ones : ones > SURE_SYNC;
    }
    return cells;
}

static enum cbm_status clean(struct cbm_take *take, const struct cbm_cut *cut,
                             const struct cbm_cells *const *reads, size_t count,
                             struct cbm_error *err)
{
    size_t intact;
    bool proven = cut->basis == CBM_CUT_PROVEN;
    bool patterned = !proven && cbm_uniform_period(&take->cells, &intact);
    struct cbm_tally tally = {0};
    enum cbm_status status = cbm_vote(&take->cells, reads, patterned ? 0 : count, &tally, err);
    if (status == CBM_OK) {
        measure(take, &tally);
        status = cbm_clear_weak(&take->cells, &tally, take->timed, err);
    }
    cbm_tally_free(&tally);
    if (patterned && cut->cells.count >= 2 * (cut->to - cut->from))
        purify(&take->cells);
    take->solid = cbm_solid_cells(&take->cells, proven || take->timed);
    if (!take->solid && !take->timed)
        take->solid = sync_cells(&take->cells);
    return status;
}

enum cbm_status cbm_take_turn(const struct cbm_cut *cuts, const int *zones, size_t count,
                              const struct cbm_geometry *geometry, struct cbm_take *out,
                              struct cbm_error *err)
{
    size_t best = best_cut(cuts, zones, count, geometry), voters = 1;
    const struct cbm_cut *cut = &cuts[best];
    if (cut->to - cut->from < SAMPLE_CELLS || never_returns(cut))
        return CBM_OK;
    const struct cbm_cells *reads[CBM_MAX_VOTING_READS] = {&cut->cells};
    for (size_t i = 0; i < count && voters < CBM_MAX_VOTING_READS; i++)
        if (i != best && (!zones || zones[i] == zones[best]))
            reads[voters++] = &cuts[i].cells;

    *out = (struct cbm_take){.timed = !zones,
                             .zone = zones ? zones[best] : 0,
                             .has_index = cut->has_index,
                             .partial = cut->basis == CBM_CUT_SHORT};
    struct cbm_cells *turn = &out->cells;
    cbm_cells_add(turn, &cut->cells, cut->from, cut->to - cut->from);
    if (out->partial) {
        double ns = cbm_cells_ns(turn, 0, turn->count), cell_ns = ns / (double)turn->count;
        cbm_cells_add_run(turn, 0, (size_t)(CBM_MAX(CBM_TURN_NS - ns, 0) / cell_ns), cell_ns);
    }
    if (turn->failed)
        return cbm_fail_nomem(err);
    CBM_TRY(clean(out, cut, reads, voters, err));
    double index_ns = cbm_cut_index_angle(cut) * cbm_cells_ns(turn, 0, turn->count);
    return turn->failed ? cbm_fail_nomem(err)
                        : cbm_cells_rotate(turn, cbm_cells_at_ns(turn, index_ns), err);
}

/* The start, within half a byte of `wanted`, that puts most fields on byte boundaries. Some
 * programs cannot find them elsewhere. */
static enum cbm_status align_bytes(const struct cbm_cells *turn, size_t wanted, size_t *out,
                                   struct cbm_error *err)
{
    struct cbm_fields fields = {0};
    enum cbm_status status = cbm_fields_find(turn, &fields, err);
    size_t votes[8] = {0}, best = 0;
    for (size_t i = 0; i < fields.count; i++)
        votes[cbm_cells_wrap(turn, fields.items[i].at - (long)wanted) % 8]++;
    for (size_t shift = 1; shift < 8; shift++)
        best = votes[shift] > votes[best] ? shift : best;
    *out = cbm_cells_wrap(turn, (long)(wanted + best) - (best > 4 ? 8 : 0));
    cbm_fields_free(&fields);
    return status;
}

enum cbm_status cbm_take_to_bits(struct cbm_take *take, const struct cbm_geometry *geometry,
                                 int half_track, struct cbm_bits *out, struct cbm_error *err)
{
    struct cbm_cells *turn = &take->cells;
    struct cbm_span gap;
    CBM_TRY(cbm_find_gap(turn, &gap, err));
    size_t middle = cbm_span_middle(gap, turn->count), unpadded = turn->count, start = 0;
    if (!take->has_index)
        start = (gap.start + gap.length) % unpadded;
    CBM_TRY(cbm_pad_to_bytes(turn, middle, err));
    start += start > middle ? turn->count - unpadded : 0;
    CBM_TRY(align_bytes(turn, start, &start, err));
    CBM_TRY(cbm_cells_rotate(turn, start, err));
    CBM_TRY(cbm_cells_to_bits(turn, out, err));
    if (!take->timed)
        return cbm_restore_zones(turn, geometry, take->zone, out, err);
    return cbm_assign_zones(turn, geometry, cbm_geometry_zone_at(geometry, half_track), out, err);
}

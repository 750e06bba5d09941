#include "transcoder/turn/cut.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/codec/modulate.h"
#include "transcoder/turn/fields.h"
#include "transcoder/turn/repeat.h"
#include "transcoder/turn/separate.h"

#define JOINT_CELLS 32
#define MARK_DOUBT 0.001
#define SEAM_PULSES 256

static struct cbm_lags lags_around(size_t likely, double below, double above)
{
    double cells = (double)likely;
    return (struct cbm_lags){(long)(cells * (1 - below)), (long)likely,
                             (long)(cells * (1 + above))};
}

/* The start of the data block that the cell `to` lies in, or -1. */
static long block_before(const struct cbm_cells *cells, long to)
{
    const uint32_t start = 0x3FFu << CBM_GCR_BYTE_BITS | cbm_gcr_encode(CBM_DATA_MARK);
    for (long at = to - CBM_GCR_BYTE_BITS; at >= CBM_SYNC_BITS && at > to - CBM_BLOCK_BITS; at--)
        if (cbm_cells_get(cells, at - CBM_SYNC_BITS, CBM_SYNC_BITS + CBM_GCR_BYTE_BITS) == start)
            return at;
    return -1;
}

/* 0 if a cut spoils the block that it lies in, 1 if not, 2 if the usual zeros follow too. */
static int judge_joint(const struct cbm_cells *cells, long block, long from, long to)
{
    const struct cbm_cells turn = cbm_cells_part(cells, (size_t)from, (size_t)to);
    uint8_t bytes[CBM_BLOCK_BYTES];
    if (block < from || !cbm_cells_read_block(&turn, block - from, bytes))
        return 0;
    return 1 + (cbm_cells_decode(&turn, block - from + CBM_BLOCK_BITS, bytes, 1) && !bytes[0]);
}

/* Where the overlap is one repeated byte, many lengths join up. The block that lies across the
 * joint picks one, or else the expected length does. */
static void fit(struct cbm_cut *cut, struct cbm_lags lags)
{
    const struct cbm_cells *cells = &cut->cells;
    long count = (long)cells->count, to = CBM_MIN(count, lags.most + 4 * JOINT_CELLS);
    long block = block_before(cells, to), best = -1;
    cut->to = (size_t)to;
    cut->from = (size_t)CBM_MAX(0, to - lags.likely);
    cut->basis = count < lags.least ? CBM_CUT_SHORT : CBM_CUT_GUESSED;
    for (long lag = CBM_MAX(lags.least, 1); lag <= lags.most && lag + JOINT_CELLS <= to; lag++) {
        const uint8_t *joint = cells->bit + to - JOINT_CELLS;
        if (memcmp(joint, joint - lag, JOINT_CELLS) != 0)
            continue;
        long score =
            (judge_joint(cells, block, to - lag, to) + 1) * lags.most - labs(lag - lags.likely);
        if (score > best) {
            best = score;
            cut->from = (size_t)(to - lag);
            cut->basis = CBM_CUT_FITTED;
        }
    }
}

/* The cells that pass in this time, which may be a little more than the read lasts. */
static size_t cells_in(const struct cbm_cells *cells, double ns)
{
    size_t count = cbm_cells_at_ns(cells, ns);
    if (count < cells->count || count == 0)
        return count;
    return (size_t)((double)count * CBM_MIN(ns / cbm_cells_ns(cells, 0, count), 4));
}

/* Separates a read of just one turn again, with its start joined to its end. */
static enum cbm_status close_loop(const struct cbm_flux *flux, struct cbm_spin spin,
                                  const struct cbm_geometry *geometry, struct cbm_cut *cut,
                                  struct cbm_error *err)
{
    struct cbm_flux twice = {0};
    enum cbm_status status = cbm_flux_repeat(flux, 2, &twice, err);
    twice.count = CBM_MIN(twice.count, flux->count + SEAM_PULSES);
    cut->cells.count = 0;
    if (status == CBM_OK)
        status = cbm_separate(&twice, spin.turn_ns, 2, geometry, &cut->cells, err);
    cbm_flux_free(&twice);
    return status;
}

enum cbm_status cbm_cut_flux(const struct cbm_flux *flux, struct cbm_spin spin, double most_turns,
                             const struct cbm_geometry *geometry, struct cbm_cut *out,
                             struct cbm_error *err)
{
    double scale = flux->tick_ns * CBM_TURN_NS / spin.turn_ns;
    double marked_ns =
        flux->index_count < 2 ? 0 : (double)(flux->index[1] - flux->index[0]) * scale;
    bool marked = !spin.false_marks && fabs(marked_ns / CBM_TURN_NS - 1) <= spin.doubt;
    bool one_turn = marked && flux->index[0] == 0 &&
                    (double)cbm_flux_ticks(flux) * scale <= marked_ns * (1 + MARK_DOUBT);
    CBM_TRY(cbm_separate(flux, spin.turn_ns, most_turns, geometry, &out->cells, err));

    size_t likely = cells_in(&out->cells, CBM_TURN_NS);
    /* Noise in a weak area changes the number of cells, though not the time. */
    double room = spin.doubt + 0.02;
    CBM_TRY(cbm_prove_repeat(out, lags_around(likely, room, room), one_turn ? 0.75 : 0.25, err));
    if (out->basis != CBM_CUT_PROVEN && one_turn)
        CBM_TRY(close_loop(flux, spin, geometry, out, err));
    if (out->basis != CBM_CUT_PROVEN && marked)
        fit(out, lags_around(cells_in(&out->cells, marked_ns), MARK_DOUBT, MARK_DOUBT));
    else if (out->basis != CBM_CUT_PROVEN)
        fit(out, lags_around(likely, spin.doubt, spin.doubt));

    double turn_ns = cbm_cells_ns(&out->cells, out->from, out->to);
    if (turn_ns < CBM_TURN_NS * (1 - room))
        out->basis = CBM_CUT_SHORT;
    out->has_index =
        flux->index_count == 1 ||
        (out->basis == CBM_CUT_PROVEN ? fabs(marked_ns / turn_ns - 1) < 0.005 : marked);
    out->index_ns = out->has_index ? (double)flux->index[0] * scale : 0;
    return CBM_OK;
}

enum cbm_status cbm_cut_bits(const struct cbm_bits *bits, const struct cbm_geometry *geometry,
                             struct cbm_cut *out, struct cbm_error *err)
{
    cbm_cells_add_bits(&out->cells, bits, geometry);
    if (out->cells.failed)
        return cbm_fail_nomem(err);
    /* A drive reads a track of the next zone too, and a nibbler drops the ones of long syncs. */
    size_t likely = cbm_geometry_turn_bits(geometry, bits->zone);
    CBM_TRY(cbm_prove_repeat(out, lags_around(likely, 0.25, 0.2), 0.25, err));
    if (out->basis == CBM_CUT_PROVEN)
        return CBM_OK;
    fit(out, lags_around(likely, 0.04, 0.07));
    if (out->basis == CBM_CUT_GUESSED) {
        /* Good cells that never come round again are a track as long as the read, or longer. */
        bool long_track =
            out->to == bits->count && out->to > likely &&
            cbm_cells_illegal_runs(&out->cells, likely, out->to) * 100 < out->to - likely;
        out->to = long_track ? out->to : out->to - out->from;
        out->from = 0;
    }
    return CBM_OK;
}

double cbm_cut_turn_ns(const struct cbm_cut *cut, struct cbm_spin spin)
{
    if (cut->basis == CBM_CUT_SHORT)
        return spin.turn_ns;
    return cbm_cells_ns(&cut->cells, cut->from, cut->to) * spin.turn_ns / CBM_TURN_NS;
}

double cbm_cut_index_angle(const struct cbm_cut *cut)
{
    if (!cut->has_index)
        return 0;
    double turns = (cut->index_ns - cbm_cells_ns(&cut->cells, 0, cut->from)) /
                   cbm_cut_turn_ns(cut, (struct cbm_spin){.turn_ns = CBM_TURN_NS});
    return turns - floor(turns);
}

enum cbm_status cbm_cut_to_flux(const struct cbm_cut *cut, const struct cbm_flux *flux,
                                struct cbm_spin spin, struct cbm_flux *out, struct cbm_error *err)
{
    double turn = cbm_cut_turn_ns(cut, spin) / flux->tick_ns;
    double angle = cbm_cut_index_angle(cut), length = CBM_TURN_NS / CBM_MODULATE_TICK_NS;
    /* Both ends of the cut are the end of a cell, where a reversal may lie: keep clear of it. */
    double clear = cut->from < cut->cells.count && cut->from ? cut->cells.ns[cut->from] / 2 : 0;
    double start = cbm_cells_ns(&cut->cells, 0, cut->from) * spin.turn_ns / CBM_TURN_NS;
    double first = (start + clear) / flux->tick_ns, index = start / flux->tick_ns + angle * turn;
    double previous = 0;
    out->tick_ns = CBM_MODULATE_TICK_NS;
    for (int before_index = 0; before_index <= 1; before_index++) {
        double now = 0;
        for (size_t i = 0; i < flux->count; i++) {
            now += flux->intervals[i];
            if (now > first + turn)
                break;
            double at = round(((now - index) / turn + before_index) * length);
            if (now > first && at > previous && at <= length && (now <= index) == before_index) {
                cbm_flux_add(out, (uint32_t)(at - previous));
                previous = at;
            }
        }
    }
    cbm_flux_add_index(out, 0);
    cbm_flux_add_index(out, (uint64_t)length);
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

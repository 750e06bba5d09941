#include "transcoder/turn/splice.h"

#include <stdlib.h>

#include "formats/bytes.h"
#include "transcoder/turn/fields.h"

#define SHORTEST_GAP 16
#define MOST_SCAR 12 /* cells that an earlier splice spoils, beside a period */
#define WEAK_CELLS 64

/* A raw byte and a coded one. */
static const int periods[] = {8, CBM_GCR_BYTE_BITS};

enum use {
    FILLER,
    SYNC,
    SECTOR
};

struct choice {
    struct cbm_span span;
    size_t worth;
};

static void mark(uint8_t *uses, const struct cbm_cells *turn, long from, long count, enum use use)
{
    for (long i = 0; i < count; i++)
        uses[cbm_cells_wrap(turn, from + i)] = (uint8_t)use;
}

static void consider(struct choice *best, const struct cbm_cells *turn, long start, long length,
                     size_t worth)
{
    if (length >= SHORTEST_GAP && worth > best->worth)
        *best = (struct choice){{cbm_cells_wrap(turn, start), (size_t)length}, worth};
}

/* The end of the run of filler with this period that starts at `start`. */
static long run_end(const struct cbm_cells *turn, const uint8_t *uses, long start, int period)
{
    long end = start;
    while (end < start + (long)turn->count && uses[cbm_cells_wrap(turn, end)] == FILLER &&
           (end < start + period || cbm_cell(turn, end) == cbm_cell(turn, end - period)))
        end++;
    return end;
}

static bool sync_follows(const struct cbm_cells *turn, const uint8_t *uses, long at)
{
    for (long i = 0; i <= SHORTEST_GAP; i++)
        if (uses[cbm_cells_wrap(turn, at + i)] == SYNC)
            return true;
    return false;
}

static void consider_runs(const struct cbm_cells *turn, const uint8_t *uses, int period,
                          struct choice *best)
{
    long length = (long)turn->count;
    for (long start = 0; start < length;) {
        long end = run_end(turn, uses, start, period), next = CBM_MAX(start + 1, end - period + 1);
        if (end - start >= period + SHORTEST_GAP) {
            bool weak = end - start >= WEAK_CELLS && !cbm_cells_get(turn, start, period);
            /* A gap with a scar is where the last write ended: keep to that one. */
            long rest = run_end(turn, uses, end + MOST_SCAR, period);
            bool scarred = rest - end >= MOST_SCAR + period + SHORTEST_GAP &&
                           !sync_follows(turn, uses, end) && rest - start <= length;
            long span = (scarred ? rest : end) - start;
            size_t weight = sync_follows(turn, uses, start + span) ? 32 + 8 * scarred : 4;
            consider(best, turn, start, span, (size_t)span * weight);
            if (weak)
                consider(best, turn, start, end - start, (size_t)(end - start) * 8);
        }
        start = next;
    }
}

enum cbm_status cbm_find_gap(const struct cbm_cells *turn, struct cbm_span *out,
                             struct cbm_error *err)
{
    struct cbm_fields fields = {0};
    uint8_t *uses = calloc(turn->count, 1);
    enum cbm_status status = uses ? cbm_fields_find(turn, &fields, err) : cbm_fail_nomem(err);
    struct choice best = {0};
    if (status == CBM_OK) {
        for (size_t i = 0; i < fields.count; i++) {
            const struct cbm_field *field = &fields.items[i];
            long used = field->is_block ? CBM_BLOCK_BITS : field->is_header ? CBM_HEADER_BITS : 0;
            mark(uses, turn, field->at, CBM_MIN(used, field->length), SECTOR);
            mark(uses, turn, field->at - field->sync, field->sync, SYNC);
        }
        for (size_t i = 0; i < CBM_COUNT(periods); i++)
            consider_runs(turn, uses, periods[i], &best);
        /* Loaders count the ones of a sync, so that is the last resort. */
        for (size_t i = 0; i < fields.count && best.span.length == 0; i++)
            if (fields.items[i].sync > 8 * WEAK_CELLS)
                consider(&best, turn, fields.items[i].at - fields.items[i].sync,
                         fields.items[i].sync, 1);
    }
    *out = best.span;
    cbm_fields_free(&fields);
    free(uses);
    return status;
}

enum cbm_status cbm_find_gap_in_bits(const struct cbm_bits *turn, struct cbm_span *out,
                                     struct cbm_error *err)
{
    struct cbm_cells cells = {0};
    cbm_cells_add_bits(&cells, turn, NULL);
    *out = (struct cbm_span){0};
    enum cbm_status status = cells.failed  ? cbm_fail_nomem(err)
                             : cells.count ? cbm_find_gap(&cells, out, err)
                                           : CBM_OK;
    cbm_cells_free(&cells);
    return status;
}

struct cbm_span cbm_filler_around(const struct cbm_cells *turn, size_t at)
{
    struct cbm_span best = {at, 0};
    for (size_t i = 0; i < CBM_COUNT(periods); i++) {
        long start = (long)at, end = start + periods[i], most = (long)turn->count;
        while (end - start < most && cbm_cell(turn, end) == cbm_cell(turn, end - periods[i]))
            end++;
        while (end - start < most &&
               cbm_cell(turn, start - 1) == cbm_cell(turn, start - 1 + periods[i]))
            start--;
        if (end - start >= periods[i] + SHORTEST_GAP && (size_t)(end - start) > best.length)
            best = (struct cbm_span){cbm_cells_wrap(turn, start), (size_t)(end - start)};
    }
    return best;
}

int cbm_uniform_period(const struct cbm_cells *cells, size_t *at)
{
    for (size_t i = 0; i < CBM_COUNT(periods); i++) {
        size_t period = (size_t)periods[i], breaks = 0, run = 0, longest = 0;
        for (size_t n = period; n < cells->count && breaks <= cells->count / 50; n++) {
            bool same = cells->bit[n] == cells->bit[n - period];
            breaks += !same;
            run = same ? run + 1 : 0;
            if (run > longest) {
                longest = run;
                *at = n - run;
            }
        }
        if (longest >= WEAK_CELLS && breaks <= cells->count / 50) {
            *at += longest / 2;
            return periods[i];
        }
    }
    return 0;
}

/* Whether repeating the `count` cells before `at` makes no run longer than the code allows. */
static bool repeats_legally(const struct cbm_cells *turn, long at, long count)
{
    int run = 0;
    unsigned last = 0;
    for (long i = -count - CBM_SYNC_BITS; i < count + CBM_SYNC_BITS; i++) {
        unsigned bit = cbm_cell(turn, at + (i < 0 ? i : i - count));
        run = bit == last ? run + 1 : 1;
        last = bit;
        if (run >= (bit ? CBM_SYNC_BITS : 3))
            return false;
    }
    return true;
}

enum cbm_status cbm_pad_to_bytes(struct cbm_cells *turn, size_t at, struct cbm_error *err)
{
    size_t missing = (8 - turn->count % 8) % 8;
    if (!missing)
        return CBM_OK;
    for (size_t shift = 0; shift < 8; shift++)
        if (repeats_legally(turn, (long)(at + shift), (long)missing)) {
            at += shift;
            break;
        }
    at %= turn->count;
    struct cbm_cells padded = {0};
    cbm_cells_add(&padded, turn, 0, at);
    cbm_cells_add(&padded, turn, cbm_cells_wrap(turn, (long)at - (long)missing), missing);
    cbm_cells_add(&padded, turn, at, turn->count - at);
    return cbm_cells_replace(turn, &padded, err);
}

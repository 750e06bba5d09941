#include "transcoder/turn/compare.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/turn/align.h"
#include "transcoder/turn/fields.h"
#include "transcoder/turn/splice.h"

#define SPLICE_SHARE 200 /* of a turn, either side of a splice that has no gap */
#define WEAK_MARGIN 16   /* a reader needs some cells to find its feet again */
#define FRAMING_CELLS 16

/* What may differ at a cell of the written turn. */
enum freedom {
    EXACT,
    NEAR_SYNC,
    FREE
};

struct comparison {
    struct cbm_cells written, read;
    const struct cbm_tolerance *tolerance;
    uint8_t *freedom;
    bool *confirmed; /* the step from this cell to the next was seen in the read */
};

static void set_freedom(struct comparison *c, long from, long to, enum freedom freedom)
{
    for (long at = from; at < to; at++) {
        uint8_t *cell = &c->freedom[cbm_cells_wrap(&c->written, at)];
        *cell = (uint8_t)CBM_MAX(*cell, freedom);
    }
}

static void mark_freedom(struct comparison *c)
{
    long length = (long)c->written.count;
    for (long start = 0, end; start < length; start = end) {
        unsigned bit = c->written.bit[start];
        for (end = start; end < start + length && cbm_cell(&c->written, end) == bit;)
            end++;
        if (!bit && end - start >= c->tolerance->weak_zeros)
            set_freedom(c, start - 2, end + WEAK_MARGIN, FREE);
        if (bit && end - start >= CBM_SYNC_BITS && c->tolerance->sync_slack)
            set_freedom(c, start - FRAMING_CELLS, end + 1, NEAR_SYNC);
    }
    long splice = (long)cbm_cells_wrap(&c->written, (long)c->tolerance->splice);
    bool in_gap = false;
    /* The write may end with a gap, or start with one, or end in the scar of an earlier one. */
    for (long side = -FRAMING_CELLS * 2; side <= FRAMING_CELLS * 2; side += FRAMING_CELLS) {
        size_t at = cbm_cells_wrap(&c->written, splice + side);
        struct cbm_span gap = cbm_filler_around(&c->written, at);
        if (!gap.length || (side > 0 && !in_gap))
            continue;
        set_freedom(c, (long)gap.start, (long)(gap.start + gap.length) + 1, FREE);
        in_gap = true;
    }
    long margin = in_gap ? FRAMING_CELLS / 2 : length / SPLICE_SHARE;
    set_freedom(c, splice - margin, splice + margin, FREE);
}

static void confirm(struct comparison *c, long from, long to)
{
    for (long at = from; at < to; at++)
        c->confirmed[cbm_cells_wrap(&c->written, at)] = true;
}

/* Whether the read still has a sync where the one that `next` starts in or behind ends. */
static bool keeps_sync(const struct comparison *c, const struct cbm_match *next)
{
    long end = 0;
    while (end < next->length && (cbm_cell(&c->written, next->turn + end) ||
                                  cbm_cells_get(&c->written, next->turn + end - CBM_SYNC_BITS,
                                                CBM_SYNC_BITS) != (1u << CBM_SYNC_BITS) - 1))
        end++;
    return end == next->length || cbm_cells_get(&c->read, next->read + end - CBM_SYNC_BITS,
                                                CBM_SYNC_BITS) == (1u << CBM_SYNC_BITS) - 1;
}

/* Whether what lies between two matches is allowed. */
static bool excused(const struct comparison *c, const struct cbm_match *last,
                    const struct cbm_match *next)
{
    long from = last->turn + last->length;
    enum freedom least = FREE;
    for (long at = from; at < CBM_MAX(next->turn, from + 1); at++)
        least = CBM_MIN(least, c->freedom[cbm_cells_wrap(&c->written, at)]);
    long slip = labs((next->turn - next->read) - (last->turn - last->read));
    return least == FREE ||
           (least == NEAR_SYNC && slip <= c->tolerance->sync_slack && keeps_sync(c, next));
}

/* A slip in a run of one byte could lie anywhere in it, so none of that run is confirmed. */
static long unsure_cells(const struct comparison *c, long at, bool after)
{
    struct cbm_span run = cbm_filler_around(&c->written, cbm_cells_wrap(&c->written, at));
    long before = (long)cbm_cells_wrap(&c->written, at - (long)run.start);
    return CBM_SYNC_BITS + (after ? (long)run.length - before : before);
}

static bool all_confirmed(struct comparison *c, const struct cbm_alignment *alignment)
{
    bool good_start = true;
    for (size_t i = 0; i < alignment->count; i++) {
        const struct cbm_match *match = &alignment->matches[i];
        bool last = i + 1 == alignment->count, good_end = last || excused(c, match, match + 1);
        long from = match->turn, to = match->turn + match->length - 1;
        if (!good_start)
            from += unsure_cells(c, from, true);
        if (!good_end)
            to -= unsure_cells(c, to - CBM_SYNC_BITS, false) + CBM_SYNC_BITS;
        confirm(c, from, good_end && !last ? match[1].turn : to);
        good_start = good_end;
    }
    for (size_t at = 0; at < c->written.count; at++)
        if (!c->confirmed[at] && c->freedom[at] != FREE)
            return false;
    return true;
}

/* A turn of one repeated byte gives nothing to align by: the read must hold over a turn of that
 * byte, but for one splice. */
static bool same_pattern(const struct comparison *c, long period)
{
    long length = (long)c->written.count, margin = length / SPLICE_SHARE;
    uint32_t pattern = cbm_cells_get(&c->written, 0, (int)period);
    if (pattern == 0)
        return true;
    long runs[2] = {0, 0}, longest = 0, last_break = 0;
    bool seen = false;
    for (long at = period; at < (long)c->read.count; at++) {
        if (c->read.bit[at] == c->read.bit[at - period]) {
            seen =
                seen || (runs[1] > period && cbm_cells_get(&c->read, at, (int)period) == pattern);
            runs[1]++;
        } else {
            runs[0] = at - last_break > margin ? runs[1] : runs[0];
            runs[1] = 0;
            last_break = at;
        }
        longest = CBM_MAX(longest, runs[0] + runs[1]);
    }
    return seen && longest >= length + margin;
}

/* The period of a turn that is one repeated byte from its start to its end, or 0. */
static long pure_period(const struct cbm_cells *turn)
{
    size_t at, period = (size_t)cbm_uniform_period(turn, &at);
    return period && !memcmp(turn->bit, turn->bit + period, turn->count - period) ? (long)period
                                                                                  : 0;
}

static enum cbm_status compare(struct comparison *c, bool *equal, struct cbm_error *err)
{
    long period = pure_period(&c->written);
    if (period) {
        *equal = same_pattern(c, period);
        return CBM_OK;
    }
    struct cbm_words index = {0};
    struct cbm_alignment alignment = {0};
    enum cbm_status status = cbm_words_index(&c->written, CBM_WORDS_OF_TURN, &index, err);
    if (status == CBM_OK)
        status = cbm_align(&c->written, &index, &c->read, &alignment, err);
    if (status == CBM_OK) {
        mark_freedom(c);
        *equal = all_confirmed(c, &alignment);
    }
    cbm_alignment_free(&alignment);
    cbm_words_free(&index);
    return status;
}

enum cbm_status cbm_compare_bits(const struct cbm_bits *written, const struct cbm_bits *read,
                                 const struct cbm_tolerance *tolerance, bool *equal,
                                 struct cbm_error *err)
{
    *equal = written->count == 0;
    if (!written->count || !read->count)
        return CBM_OK;
    struct comparison c = {.tolerance = tolerance,
                           .freedom = calloc(written->count, 1),
                           .confirmed = calloc(written->count, sizeof(bool))};
    cbm_cells_add_bits(&c.written, written, NULL);
    /* Three passes of a turn put every difference between two anchors. */
    for (int pass = read->shape == CBM_BITS_TURN ? 3 : 1; pass; pass--)
        cbm_cells_add_bits(&c.read, read, NULL);
    enum cbm_status status = c.freedom && c.confirmed && !c.written.failed && !c.read.failed
                                 ? compare(&c, equal, err)
                                 : cbm_fail_nomem(err);
    cbm_cells_free(&c.written);
    cbm_cells_free(&c.read);
    free(c.freedom);
    free(c.confirmed);
    return status;
}

#include "transcoder/turn/vote.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define ROUNDS 3
#define MOST_VERSIONS 48
#define MARGIN 3 /* a false reversal shows in the timing of its neighbours */
#define ILLEGAL_FLAW (CBM_OFFSET_ROUGH * CBM_OFFSET_ROUGH)

/* What one pass has for a disputed stretch. */
struct version {
    const struct cbm_cells *cells;
    long at, length;
};

struct ballot {
    struct version versions[MOST_VERSIONS]; /* the first is the turn's own, and has no vote */
    size_t count;
};

static bool same(const struct version *a, const struct version *b)
{
    return a->length == b->length &&
           memcmp(a->cells->bit + a->at, b->cells->bit + b->at, (size_t)a->length) == 0;
}

static long flaws(const struct version *version)
{
    size_t from = (size_t)version->at, to = from + (size_t)version->length;
    long sum = ILLEGAL_FLAW * (long)cbm_cells_illegal_runs(version->cells, from, to);
    for (size_t at = from; at < to; at++)
        sum += version->cells->offset[at] * version->cells->offset[at];
    return sum;
}

/* Most votes win; then the fewest flaws, and then the most central length. */
static const struct version *winner(const struct ballot *ballot)
{
    const struct version *best = NULL;
    long best_votes = -1, best_cost = 0;
    for (size_t i = 0; i < ballot->count; i++) {
        const struct version *version = &ballot->versions[i];
        long votes = 0, cost = flaws(version);
        for (size_t other = 1; other < ballot->count; other++) {
            votes += same(version, &ballot->versions[other]);
            cost += labs(version->length - ballot->versions[other].length);
        }
        if (votes > best_votes || (votes == best_votes && cost < best_cost)) {
            best = version;
            best_votes = votes;
            best_cost = cost;
        }
    }
    return best;
}

/* Adds what each pass of a read has between the cells on either side of a stretch. */
static void collect(struct ballot *ballot, const struct cbm_cells *read,
                    const struct cbm_alignment *alignment, long length, long from, long to)
{
    if (!alignment->count)
        return;
    long end = alignment->matches[alignment->count - 1].turn +
               alignment->matches[alignment->count - 1].length;
    for (long pass = 0; pass + to < end && ballot->count < MOST_VERSIONS; pass += length) {
        long before = cbm_alignment_find(alignment, pass + from - 1);
        long after = cbm_alignment_find(alignment, pass + to);
        if (before >= 0 && after > before)
            ballot->versions[ballot->count++] =
                (struct version){read, before + 1, after - before - 1};
    }
}

static bool disputed(const struct cbm_tally *tally, long at)
{
    return tally->cover[at] > 1 && 2 * tally->support[at] <= tally->cover[at];
}

static enum cbm_status vote_once(struct cbm_cells *turn, const struct cbm_cells *const *reads,
                                 size_t count, const struct cbm_tally *tally, bool *changed,
                                 struct cbm_error *err)
{
    struct cbm_cells voted = {0};
    long length = (long)turn->count, done = 0;
    *changed = false;
    for (long at = 0; at < length; at++) {
        if (!disputed(tally, at))
            continue;
        long from = CBM_MAX(done, at - MARGIN), last = at;
        for (; at < length && at <= last + 2 * MARGIN + 1; at++)
            last = disputed(tally, at) ? at : last;
        long to = CBM_MIN(length, last + 1 + MARGIN);
        at = to - 1;
        struct ballot ballot = {{{turn, from, to - from}}, 1};
        for (size_t i = 0; i < count; i++)
            collect(&ballot, reads[i], &tally->alignments[i], length, from, to);
        const struct version *best = winner(&ballot);
        if (same(best, &ballot.versions[0]))
            continue;
        cbm_cells_add(&voted, turn, (size_t)done, (size_t)(from - done));
        cbm_cells_add(&voted, best->cells, (size_t)best->at, (size_t)best->length);
        done = to;
        *changed = true;
    }
    if (!*changed)
        return CBM_OK;
    cbm_cells_add(&voted, turn, (size_t)done, (size_t)(length - done));
    return cbm_cells_replace(turn, &voted, err);
}

enum cbm_status cbm_vote(struct cbm_cells *turn, const struct cbm_cells *const *reads, size_t count,
                         struct cbm_tally *tally, struct cbm_error *err)
{
    bool changed = true;
    for (int round = 0; changed; round++) {
        CBM_TRY(cbm_tally_reads(turn, reads, count, tally, err));
        changed = false;
        if (round < ROUNDS)
            CBM_TRY(vote_once(turn, reads, count, tally, &changed, err));
    }
    return CBM_OK;
}

/* Words that lie just once in the turn give anchors. The heaviest chain of anchors that keeps its
 * course is taken, and the stretches between them are aligned with the fewest edits. */
#include "transcoder/turn/align.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define LOOK_BACK 48
#define MOST_LAG 48
#define MOST_EDITS 400    /* between two anchors; more is noise */
#define SHORTEST_MATCH 12 /* shorter ones arise by chance */
#define MOST_CREEPS 64
#define MOST_SKIP 32
#define CREEP_MATCH 32

struct link {
    long score, previous;
};

struct aligner {
    const struct cbm_cells *turn, *read;
    struct cbm_alignment *out;
    int *reach; /* by edits and diagonal: how far into the turn's stretch that gets */
};

static void add_match(struct cbm_alignment *list, struct cbm_match match)
{
    struct cbm_match *last = list->count ? &list->matches[list->count - 1] : NULL;
    if (last && match.turn - match.read == last->turn - last->read &&
        match.read <= last->read + last->length)
        last->length = match.read + match.length - last->read;
    else if (cbm_grow(&list->matches, &list->capacity, list->count + 1, sizeof match))
        list->matches[list->count++] = match;
    else
        list->failed = true;
}

static enum cbm_status find_anchors(const struct cbm_words *index, const struct cbm_cells *read,
                                    struct cbm_alignment *out, struct cbm_error *err)
{
    struct cbm_words words = {0};
    CBM_TRY(cbm_words_list(read, CBM_WORDS_OF_READ, &words, err));
    for (size_t i = 0; i < words.count; i++) {
        long at = cbm_words_entry(index, words.list[i].key)->at;
        if (at >= 0)
            add_match(out, (struct cbm_match){at, words.list[i].at, CBM_WORD_CELLS});
    }
    cbm_words_free(&words);
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

/* How many cells more the turn has than the read between two anchors, the shorter way round. */
static long drift(const struct cbm_match *a, const struct cbm_match *b, long length)
{
    long cells = ((b->turn - b->read) - (a->turn - a->read)) % length;
    return cells > length / 2 ? cells - length : cells < -length / 2 ? cells + length : cells;
}

static void try_link(const struct cbm_match *anchors, struct link *links, long from, long to,
                     long length)
{
    long cells = drift(&anchors[from], &anchors[to], length), size = labs(cells);
    if (anchors[to].read - anchors[from].read + cells <= 0)
        return;
    long score = links[from].score - CBM_MIN(4 * size, 96 + size / 4);
    if (score > links[to].score)
        links[to] = (struct link){score, from};
}

/* Leaves only the best chain in `anchors`, with `turn` counting on. */
static enum cbm_status chain_anchors(struct cbm_alignment *anchors, long length,
                                     struct cbm_error *err)
{
    struct cbm_match *all = anchors->matches;
    struct link *links = calloc(anchors->count, sizeof *links);
    if (!links)
        return cbm_fail_nomem(err);
    long best = 0;
    for (long to = 0; to < (long)anchors->count; to++) {
        links[to] = (struct link){0, -1};
        for (long from = CBM_MAX(0, to - LOOK_BACK); from < to; from++)
            try_link(all, links, from, to, length);
        if (best < to)
            try_link(all, links, best, to, length);
        /* One wrong cell in repetitive data makes an anchor nearly two words long. */
        links[to].score += all[to].length - CBM_WORD_CELLS / 2;
        if (links[to].score > links[best].score)
            best = to;
    }
    long first = -1;
    while (best >= 0) {
        long previous = links[best].previous;
        links[best].previous = first;
        first = best;
        best = previous;
    }
    size_t kept = 0;
    for (long at = first; at >= 0; at = links[at].previous) {
        struct cbm_match next = all[at];
        const struct cbm_match *last = kept ? &all[kept - 1] : NULL;
        next.turn = last ? last->turn + next.read - last->read + drift(last, &next, length)
                         : next.turn + (next.read / length + 1) * length;
        all[kept++] = next;
    }
    anchors->count = kept;
    free(links);
    return CBM_OK;
}

/* How many cells are equal from these on, going forwards (1) or backwards (-1). */
static long count_equal(const struct aligner *aligner, long turn, long read, long most, long step)
{
    const uint8_t *a = aligner->turn->bit, *b = aligner->read->bit;
    long at = (long)cbm_cells_wrap(aligner->turn, turn), length = (long)aligner->turn->count;
    long count = 0;
    for (; count < most && a[at] == b[read]; count++, read += step) {
        at += step;
        at = at == length ? 0 : at < 0 ? length - 1 : at;
    }
    return count;
}

static int *reach_at(const struct aligner *aligner, int edits, int diagonal)
{
    return &aligner->reach[edits * edits + edits + diagonal];
}

/* Where one more edit lands on a diagonal (the read's cells less the turn's), or -1. */
static int after_edit(const struct aligner *aligner, int edits, int diagonal, long turn_cells,
                      long read_cells, int *from)
{
    int best = edits ? -1 : 0;
    static const int sides[] = {0, 1, -1};
    for (size_t i = 0; i < CBM_COUNT(sides); i++) {
        int source = diagonal + sides[i];
        if (abs(source) >= edits || *reach_at(aligner, edits - 1, source) < 0)
            continue;
        int at = *reach_at(aligner, edits - 1, source) + (sides[i] >= 0);
        if (at > best && at <= turn_cells && at + diagonal <= read_cells) {
            best = at;
            *from = source;
        }
    }
    return best;
}

/* The fewest edits between two stretches, or -1 if that is too many. */
static int count_edits(struct aligner *aligner, long turn, long read, long turn_cells,
                       long read_cells)
{
    long goal = read_cells - turn_cells;
    int low = 0, high = 0;
    for (int edits = 0; edits <= MOST_EDITS && labs(goal) <= MOST_EDITS; edits++, low--, high++) {
        int furthest = 0;
        memset(reach_at(aligner, edits, -edits), -1, (size_t)(2 * edits + 1) * sizeof(int));
        for (int diagonal = low, from; diagonal <= high; diagonal++) {
            int at = after_edit(aligner, edits, diagonal, turn_cells, read_cells, &from);
            if (at >= 0)
                at += (int)count_equal(aligner, turn + at, read + at + diagonal,
                                       CBM_MIN(turn_cells - at, read_cells - at - diagonal), 1);
            *reach_at(aligner, edits, diagonal) = at;
            furthest = CBM_MAX(furthest, at);
        }
        /* Diagonals that have fallen far behind will not catch up, unless the goal lies their way.
         */
        while (low < goal - 1 && low < high && *reach_at(aligner, edits, low) < furthest - MOST_LAG)
            low++;
        while (high > goal + 1 && high > low &&
               *reach_at(aligner, edits, high) < furthest - MOST_LAG)
            high--;
        if (labs(goal) <= edits && *reach_at(aligner, edits, (int)goal) == turn_cells)
            return edits;
    }
    return -1;
}

/* The fewest edits may scatter a long slip over cells that are equal: this takes them back. */
static void add_widened(struct aligner *aligner, struct cbm_match match)
{
    const struct cbm_match *last = &aligner->out->matches[aligner->out->count - 1];
    long room = CBM_MIN(match.turn - last->turn, match.read - last->read) - last->length;
    long more = count_equal(aligner, match.turn - 1, match.read - 1, room, -1);
    add_match(aligner->out,
              (struct cbm_match){match.turn - more, match.read - more, match.length + more});
}

/* What is still to be aligned. */
struct stretch {
    long turn, read, turn_cells, read_cells;
};

/* Takes a match of at least `least` cells off the start (1) or the end (-1) of a stretch, after
 * skipping so many cells of each. False if there is none. */
static bool take_match(const struct aligner *aligner, struct stretch *left, long turn_skip,
                       long read_skip, long least, long step, struct cbm_match *out)
{
    long most = CBM_MIN(left->turn_cells - turn_skip, left->read_cells - read_skip);
    long turn = step > 0 ? left->turn + turn_skip : left->turn + left->turn_cells - 1 - turn_skip;
    long read = step > 0 ? left->read + read_skip : left->read + left->read_cells - 1 - read_skip;
    long length = count_equal(aligner, turn, read, most, step);
    if (length < least)
        return false;
    left->turn_cells -= turn_skip + length;
    left->read_cells -= read_skip + length;
    *out = (struct cbm_match){turn + 1 - length, read + 1 - length, length};
    if (step > 0) {
        *out = (struct cbm_match){turn, read, length};
        left->turn = turn + length;
        left->read = read + length;
    }
    return true;
}

/* Matches from one end for as long as only small flaws come between them. Gives their number. */
static size_t creep(const struct aligner *aligner, struct stretch *left, long step,
                    struct cbm_match path[MOST_CREEPS])
{
    size_t count = take_match(aligner, left, 0, 0, 0, step, &path[0]);
    for (bool found = true; found && count < MOST_CREEPS; count += found) {
        found = false;
        for (long skips = 1; skips <= MOST_SKIP && !found; skips++)
            for (long turn_skip = 0; turn_skip <= skips && !found; turn_skip++)
                found = take_match(aligner, left, turn_skip, skips - turn_skip, CREEP_MATCH, step,
                                   &path[count]);
    }
    return count;
}

/* For a stretch with noise in it: the data on either side may be too repetitive for anchors. */
static void creep_from_both_ends(struct aligner *aligner, struct stretch left)
{
    struct cbm_match path[MOST_CREEPS];
    for (size_t i = 0, count = creep(aligner, &left, 1, path); i < count; i++)
        add_match(aligner->out, path[i]);
    for (size_t count = creep(aligner, &left, -1, path); count--;)
        add_match(aligner->out, path[count]);
}

/* Adds the matches from the end of the last one up to the start of `next`. */
static void bridge(struct aligner *aligner, const struct cbm_match *next)
{
    const struct cbm_match *last = &aligner->out->matches[aligner->out->count - 1];
    long turn = last->turn + last->length, read = last->read + last->length;
    long turn_cells = next->turn - turn, read_cells = next->read - read;
    int edits = count_edits(aligner, turn, read, turn_cells, read_cells);
    if (edits < 0) {
        creep_from_both_ends(aligner, (struct stretch){turn, read, turn_cells, read_cells});
        return;
    }
    struct cbm_match path[MOST_EDITS + 1];
    int diagonal = (int)(read_cells - turn_cells);
    for (int edit = edits, from = 0; edit >= 0; edit--, diagonal = from) {
        int at = after_edit(aligner, edit, diagonal, turn_cells, read_cells, &from);
        path[edit] = (struct cbm_match){turn + at, read + at + diagonal,
                                        *reach_at(aligner, edit, diagonal) - at};
    }
    for (int edit = 0; edit <= edits; edit++)
        if (edit == 0 || edit == edits || path[edit].length >= SHORTEST_MATCH)
            add_widened(aligner, path[edit]);
}

static void follow_chain(struct aligner *aligner, const struct cbm_alignment *chain)
{
    struct cbm_alignment *out = aligner->out;
    struct cbm_match first = chain->matches[0];
    long head = count_equal(aligner, first.turn - 1, first.read - 1, first.read, -1);
    add_match(out, (struct cbm_match){first.turn - head, first.read - head, first.length + head});
    for (size_t i = 1; i < chain->count && !out->failed; i++) {
        struct cbm_match next = chain->matches[i], last = out->matches[out->count - 1];
        long overlap = last.length - CBM_MIN(next.turn - last.turn, next.read - last.read);
        if (overlap >= next.length)
            continue;
        if (overlap > 0)
            next =
                (struct cbm_match){next.turn + overlap, next.read + overlap, next.length - overlap};
        bridge(aligner, &next);
        add_match(out, next);
    }
    if (out->failed)
        return;
    struct cbm_match *last = &out->matches[out->count - 1];
    long end = last->read + last->length;
    last->length +=
        count_equal(aligner, last->turn + last->length, end, (long)aligner->read->count - end, 1);
}

enum cbm_status cbm_align(const struct cbm_cells *turn, const struct cbm_words *index,
                          const struct cbm_cells *read, struct cbm_alignment *out,
                          struct cbm_error *err)
{
    struct cbm_alignment anchors = {0};
    enum cbm_status status = find_anchors(index, read, &anchors, err);
    if (status == CBM_OK && anchors.count)
        status = chain_anchors(&anchors, (long)turn->count, err);
    if (status == CBM_OK && anchors.count) {
        struct aligner aligner = {turn, read, out,
                                  malloc(sizeof(int) * (MOST_EDITS + 1) * (MOST_EDITS + 1))};
        if (aligner.reach)
            follow_chain(&aligner, &anchors);
        if (!aligner.reach || out->failed)
            status = cbm_fail_nomem(err);
        free(aligner.reach);
    }
    cbm_alignment_free(&anchors);
    return status;
}

long cbm_alignment_find(const struct cbm_alignment *alignment, long turn_at)
{
    size_t low = 0, high = alignment->count;
    while (low < high) {
        const struct cbm_match *match = &alignment->matches[(low + high) / 2];
        if (turn_at < match->turn)
            high = (low + high) / 2;
        else if (turn_at >= match->turn + match->length)
            low = (low + high) / 2 + 1;
        else
            return match->read + turn_at - match->turn;
    }
    return -1;
}

void cbm_alignment_free(struct cbm_alignment *alignment)
{
    free(alignment->matches);
    *alignment = (struct cbm_alignment){0};
}

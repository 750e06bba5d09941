#include "transcoder/turn/tally.h"

#include <stdlib.h>

#define FIRM_CELLS 24

/* `steps` holds each cell's count less that of the cell before. */
static void count_span(int *steps, long length, long from, long to)
{
    if (to <= from)
        return;
    steps[0] += (int)(to / length - from / length);
    steps[from % length]++;
    steps[to % length]--;
}

static void count_alignment(struct cbm_tally *tally, const struct cbm_alignment *alignment,
                            long length)
{
    for (size_t i = 0; i < alignment->count; i++) {
        const struct cbm_match *match = &alignment->matches[i];
        bool last = i + 1 == alignment->count;
        long end = match->turn + match->length;
        count_span(tally->cover, length, match->turn, last ? end : match[1].turn);
        count_span(tally->support, length, match->turn + (i > 0), end - !last);
        if (match->length >= FIRM_CELLS)
            count_span(tally->firm, length, match->turn, end);
    }
}

enum cbm_status cbm_tally_reads(const struct cbm_cells *turn, const struct cbm_cells *const *reads,
                                size_t count, struct cbm_tally *out, struct cbm_error *err)
{
    cbm_tally_free(out);
    out->cover = calloc(3 * turn->count, sizeof *out->cover);
    if (!out->cover)
        return cbm_fail_nomem(err);
    out->support = out->cover + turn->count;
    out->firm = out->support + turn->count;

    struct cbm_words index = {0};
    enum cbm_status status = cbm_words_index(turn, CBM_WORDS_OF_TURN, &index, err);
    for (size_t i = 0; i < count && status == CBM_OK; i++) {
        status = cbm_align(turn, &index, reads[i], &out->alignments[i], err);
        count_alignment(out, &out->alignments[i], (long)turn->count);
    }
    cbm_words_free(&index);
    for (size_t at = 1; at < turn->count; at++) {
        out->cover[at] += out->cover[at - 1];
        out->support[at] += out->support[at - 1];
        out->firm[at] += out->firm[at - 1];
    }
    return status;
}

void cbm_tally_free(struct cbm_tally *tally)
{
    for (size_t i = 0; i < CBM_MAX_VOTING_READS; i++)
        cbm_alignment_free(&tally->alignments[i]);
    free(tally->cover);
    *tally = (struct cbm_tally){0};
}

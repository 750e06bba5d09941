/* How far the passes of some reads bear out each cell of a turn. */
#ifndef CBM_TURN_TALLY_H
#define CBM_TURN_TALLY_H

#include "transcoder/turn/align.h"

#define CBM_MAX_VOTING_READS 8

/* Each array has a number of passes for each cell. Zero is empty. Owned by one thread. */
struct cbm_tally {
    struct cbm_alignment alignments[CBM_MAX_VOTING_READS];
    int *cover;   /* that went over it */
    int *support; /* that have it, and both its neighbours */
    int *firm;    /* that have it within a match too long to be chance */
};

/* Fills `out`, which is empty or holds an older tally. The caller frees it whatever the result. */
enum cbm_status cbm_tally_reads(const struct cbm_cells *turn, const struct cbm_cells *const *reads,
                                size_t count, struct cbm_tally *out, struct cbm_error *err);
void cbm_tally_free(struct cbm_tally *tally);

#endif

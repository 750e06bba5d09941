/* What all the copies of a block say together, cell by cell. */
#ifndef CBM_RECOVERY_EVIDENCE_H
#define CBM_RECOVERY_EVIDENCE_H

#include "transcoder/recovery/align.h"

/* The cells that are decoded: the end of the sync, the block, and a few more. */
#define REC_LEAD 8
#define REC_CELLS (REC_LEAD + CBM_BLOCK_BITS + 2)

/* The state of the signal around a cell. Where it is disturbed, either the copies differ (noise,
 * which averages out) or they agree (a flaw in the medium, which does not), each in grades. */
#define REC_GRADES 5
enum rec_condition {
    REC_CALM,
    REC_NOISY,
    REC_FLAWED = REC_NOISY + REC_GRADES,
    REC_CONDITIONS = REC_FLAWED + REC_GRADES
};

struct rec_evidence {
    int8_t level[REC_CELLS];      /* the copies' weighted mean */
    uint8_t firmness[REC_CELLS];  /* the mean of their sizes */
    uint8_t condition[REC_CELLS]; /* enum rec_condition */
    /* How many more copies would have a lone pulse lost or gained if the sign changed here. */
    uint8_t lone_pulses[REC_CELLS];
    int copies;
    int sign_changes; /* in all the copies */
    int seam;         /* the cell at which every copy was joined, or 0 */
    bool timed;
    bool sure_of_start;
    bool has_sync; /* or what was there is worn away */
    float jitter;
};

/* Where the block starts among the layers' cells. */
struct rec_start {
    int at;
    bool sure, has_sync;
};

struct rec_start rec_find_start(const struct rec_layer *layers, int count);

/* Fills all but `condition`. */
void rec_gather(const struct rec_layer *layers, int count, struct rec_start start,
                struct rec_evidence *out);

/* Fills `condition` for the blocks of one track, by comparing each place with their usual state. */
void rec_grade(struct rec_evidence *const *blocks, int count);

/* The mean size of a level in a disturbed condition, as a share of REC_FULL. */
float rec_grade_size(int grade);

#endif

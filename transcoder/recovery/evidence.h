/* What all the copies of a block say together, cell by cell. */
#ifndef CBM_RECOVERY_EVIDENCE_H
#define CBM_RECOVERY_EVIDENCE_H

#include "transcoder/recovery/align.h"

/* The cells that are decoded: the end of the sync, the block, and a few more. */
#define REC_LEAD 8
#define REC_CELLS (REC_LEAD + CBM_BLOCK_BITS + 2)

struct rec_evidence {
    int8_t level[REC_CELLS];      /* the copies' weighted mean */
    uint8_t spread[REC_CELLS];    /* their mean distance from it */
    uint8_t condition[REC_CELLS]; /* see grade.h */
    /* How many more copies would have a lone pulse lost or gained if the sign changed next. */
    uint8_t lone_pulses[REC_CELLS];
    int copies;
    int sign_changes; /* in all the copies */
    int seam;         /* the cell at which every copy was joined, or 0 */
    bool timed;
    bool sure_of_start;
    float jitter;
};

/* A context is six bits, the oldest lowest: its cell lies between the places of bits 2 and 3. */
#define REC_CONTEXTS 64

/* A reading of a block's cells. */
struct rec_path {
    uint8_t context[REC_CELLS];
    int8_t sign[REC_CELLS]; /* that each level should have */
    int lone_pulses;        /* sign changes that no bit accounts for */
    int lone_in_flaws;      /* the same where the medium is flawed, counted apart */
    bool confirmed;         /* by the checksum */
};

/* Where the block starts among the layers' cells. */
struct rec_start {
    int at;
    bool sure;
};

struct rec_start rec_find_start(const struct rec_layer *layers, int count);

/* Fills all but `condition`. */
void rec_gather(const struct rec_layer *layers, int count, struct rec_start start,
                struct rec_evidence *out);

#endif

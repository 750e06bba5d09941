/* What recovery knows of one data block as it goes along. Plain data. */
#ifndef CBM_RECOVERY_BLOCK_H
#define CBM_RECOVERY_BLOCK_H

#include <stdbool.h>

#include "formats/gcr.h"
#include "formats/geometry.h"

#define REC_MOST_COPIES 32 /* of a block; the best are kept */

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

/* What all the copies of a block say together, cell by cell. */
struct rec_evidence {
    int8_t level[REC_CELLS];      /* the copies' weighted mean */
    uint8_t spread[REC_CELLS];    /* their mean distance from it */
    uint8_t condition[REC_CELLS]; /* enum rec_condition */
    /* How many more copies would have lost or gained a lone pulse, if the sign changed next. */
    uint8_t lone_pulses[REC_CELLS];
    bool by_timing[REC_CELLS];  /* the copies disagree there about a pulse that is in place */
    int copies, failing_copies; /* all, and those that do not pass by themselves */
    int sign_changes, slips;    /* that it took to align them */
    int seam;                   /* the cell at which every copy was joined, or 0 */
    bool timed;                 /* some copy is flux */
    bool sure_of_start;
    float jitter; /* of one copy, rms, in cells */
};

/* A context is six bits, the oldest lowest: its cell lies between the places of bits 2 and 3. */
#define REC_CONTEXTS 64

/* One way to read the evidence. Chances are those before the checksum is looked at. */
struct rec_reading {
    uint8_t data[CBM_SECTOR_SIZE];
    uint8_t context[REC_CELLS];
    int8_t sign[REC_CELLS]; /* that each level should have */
    int lone_pulses;        /* sign changes that no bit accounts for */
    int lone_in_flaws;      /* the same where the medium is flawed, counted apart */
    bool confirmed;         /* it passes the checksum */
    uint8_t error;          /* by which the likeliest reading of all misses the checksum */
    float chance;           /* of this data; 0 where it is too small to tell */
    float rivals;           /* of any other data that passes */
};

struct rec_block {
    int sector;
    struct rec_evidence evidence;
    struct rec_reading reading;
    float risk; /* the odds against the reading, all things considered */
};

#endif

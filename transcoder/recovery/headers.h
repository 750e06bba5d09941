/* Sector headers in worn reads: finding them, and judging what was written. Pure functions. */
#ifndef CBM_RECOVERY_HEADERS_H
#define CBM_RECOVERY_HEADERS_H

#include "formats/gcr.h"
#include "transcoder/recovery/levels.h"

/* A header's place in one read. */
struct rec_anchor {
    int at; /* the first cell of its mark */
    int sector;
    bool foreign; /* it belongs to another track */
    bool exact;   /* otherwise it is only the nearest header, and needs its neighbours' support */
};

struct rec_anchors {
    struct rec_anchor *items; /* in the order of the read; released with free() */
    size_t count, capacity;
    uint8_t id[2]; /* what most of this track's headers say, where there are any */
};

/* Fills the empty `out`. False without memory. */
bool rec_find_anchors(const struct rec_levels *read, int track, int sectors,
                      struct rec_anchors *out);

void rec_header_bytes(int track, int sector, const uint8_t id[2], uint8_t bytes[CBM_HEADER_BYTES]);

/* The end of a sync and a header. */
#define REC_HEADER_CELLS (CBM_SYNC_BITS + CBM_HEADER_BITS)

/* The place within `reach` of `near` that looks most like this header; 0 if none does. */
int rec_seek_header(const struct rec_levels *read, const uint8_t bytes[CBM_HEADER_BYTES], int near,
                    int reach);

/* The reads of one header, summed. Zero is empty. */
struct rec_header_votes {
    float reversal[REC_HEADER_CELLS];
    float reads;
    float usual; /* the size that a bit's vote has elsewhere in these reads */
    bool seen_right;
};

/* Adds the header whose mark is at `at`; `usual` is the read's mean size of rec_reversal(). */
void rec_vote_header(struct rec_header_votes *votes, const struct rec_levels *read, int at,
                     float usual, const uint8_t bytes[CBM_HEADER_BYTES]);

/* CBM_SECTOR_OK unless the reads firmly show something other than `bytes`: a header that is merely
 * worn away is taken to have been right. */
uint8_t rec_judge_header(const struct rec_header_votes *votes,
                         const uint8_t bytes[CBM_HEADER_BYTES]);

#endif

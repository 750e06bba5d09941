/* Finds each sector's data block in a read: behind its header, or by its place between others. */
#ifndef CBM_RECOVERY_LOCATE_H
#define CBM_RECOVERY_LOCATE_H

#include "transcoder/recovery/block.h"
#include "transcoder/recovery/headers.h"

/* A block is kept with this many cells on either side, since its start may be only a guess. */
#define REC_MARGIN 78
#define REC_SPAN (REC_MARGIN + CBM_BLOCK_BITS + REC_MARGIN)

/* One pass of the head over a block. */
struct rec_copy {
    int8_t level[REC_SPAN];
    int seam;      /* where the end of a read of flux was joined to its start, or 0 */
    bool timed;    /* from flux */
    float jitter;  /* of its read */
    float quality; /* higher is better */
};

/* All that the reads show of one sector. Zero is empty. */
struct rec_sighting {
    struct rec_copy *copies; /* the best first; released with free() */
    size_t count, capacity;
    struct rec_header_votes header;
    uint8_t expected[CBM_HEADER_BYTES]; /* the header that it should have */
};

/* Adds a read to `sightings`, which has one for each sector of the track. False without memory. */
bool rec_locate(const struct cbm_recovery *recovery, const struct rec_levels *read,
                struct rec_sighting *sightings);

/* How well the cells around `at` look like the end of a sync and a data mark. */
#define REC_START_BITS (12 + CBM_GCR_BYTE_BITS)
int rec_start_fit(const int8_t *level, int at);

#endif

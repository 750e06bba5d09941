/* The plain decode of one read: every header and data block in it, as found.
 *
 * Each sync sets the clock for what follows it, so a scan needs no word of the disk's type, the
 * zone or the drive's speed. Pure functions; time and memory are linear in the read. */
#ifndef CBM_CODEC_SCAN_H
#define CBM_CODEC_SCAN_H

#include "formats/bits.h"
#include "formats/flux.h"
#include "formats/gcr.h"

struct cbm_block {
    uint8_t bytes[CBM_BLOCK_BYTES]; /* mark, data, checksum; an illegal code gives 0 */
    uint32_t flaws;                 /* of an illegal block, a hash of its cells; otherwise 0 */
    bool legal;
    bool valid; /* legal, with the right mark and checksum */
};

struct cbm_header {
    uint8_t mark, checksum, sector, track, id2, id1;
};

enum cbm_block_fate {
    CBM_BLOCK_CUT = -2,  /* the read ended first */
    CBM_BLOCK_NONE = -1, /* none follows the header */
};

/* One sector passing the head: a header, its block, or both. */
struct cbm_sighting {
    double at_ns; /* from the start of the read to the end of its first sync */
    size_t at;    /* the same in intervals */
    float cell_ns;
    struct cbm_header header;
    bool has_header, header_legal, header_safe;
    bool header_valid; /* legal, with the right mark and checksum */
    int gap_byte;      /* the header gap, read as GCR; -1 if illegal */
    int gap_cells;     /* from the end of the header's sync to the end of the block's */
    int block;         /* an index into `blocks`, or an enum cbm_block_fate */
    bool block_safe;
    /* Something is absent before it, and yet the flux there is well timed: it was written so. */
    bool calm_before;
    bool again; /* another sighting is this very pass; this one only shows the order */
};

/* Zero is empty. A scan of bits counts a cell as 1 ns. */
struct cbm_scan {
    struct cbm_sighting *sightings; /* in order of time */
    size_t count, capacity;
    struct cbm_block *blocks; /* sightings of equal blocks mostly share one */
    size_t block_count, block_capacity;
    double duration_ns;
    uint64_t sync_cells; /* bit n: a sync with legal GCR behind it had cells of n x 100 ns */
    bool timed;          /* it is of flux, whose timing says how far to trust it */
    bool calm;           /* it has no sighting, though its flux is well timed throughout */
    bool suspect; /* a filter may have misjudged pulses and left no trace; the caller sets it */
    bool exact;   /* it is one turn of an image, the same whenever it is read */

    /* What most of its valid headers say. `track` is -1 without any. */
    int track;
    uint8_t id[2];
    size_t votes;
    float cell_ns;
    double turn_ns; /* from a header to itself; 0 if none came round */
};

/* These fill the empty `out`, which the caller frees whatever the result. With `whole_turn` the
 * end of the flux joins its start. */
enum cbm_status cbm_scan_flux(const struct cbm_flux *flux, bool whole_turn, struct cbm_scan *out,
                              struct cbm_error *err);
enum cbm_status cbm_scan_bits(const struct cbm_bits *bits, struct cbm_scan *out,
                              struct cbm_error *err);
void cbm_scan_free(struct cbm_scan *scan);

/* Whether it saw a sync of about that cell time. */
bool cbm_scan_has_sync(const struct cbm_scan *scan, double cell_ns);

/* NULL if the sighting has none. */
static inline const struct cbm_block *cbm_scan_block(const struct cbm_scan *scan,
                                                     const struct cbm_sighting *sighting)
{
    return sighting->block >= 0 ? &scan->blocks[sighting->block] : NULL;
}

#endif

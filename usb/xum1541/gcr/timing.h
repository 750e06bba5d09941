/* Making cells of what the drive streams: sync lengths from its ticks, and densities from its log.
 * Pure functions. */
#ifndef CBM_XUM1541_GCR_TIMING_H
#define CBM_XUM1541_GCR_TIMING_H

#include "formats/bits.h"

#define CBM_STREAM_MOST_PAGES 100

/* How the drive is set for a read. Zones differ only for a track with several densities. */
struct cbm_density {
    int zone;    /* of the read circuit */
    int slowest; /* a byte is late, and a tick is sent, by the standard of this zone */
};

/* What one read gave. Borrows `bytes`. */
struct cbm_stream {
    const uint8_t *bytes; /* GCR, and ticks for the time that a sync held it up */
    size_t size;
    bool srq;
    struct cbm_density density;
    double speed; /* of the disk, as a share of 300 rpm */
    /* The drive's timer before the first page and after each; only the first may be short. */
    size_t first_page, pages;
    uint8_t log[CBM_STREAM_MOST_PAGES + 1];
};

struct cbm_stream_facts {
    double duration_ns;
    struct cbm_density density; /* that suits what passed; the stream's own if there's no telling */
    double signal;              /* the share of the time in which more than noise passed */
    size_t longest_legal;       /* bytes in a row without a silence */
    size_t syncs, silences;     /* the latter are runs of three zeros, which GCR does not have */
};

size_t cbm_stream_page_size(bool srq);

/* Fills the empty `out`, which the caller frees whatever the result. A density that is nearly the
 * `usual` zone's counts as that. */
enum cbm_status cbm_stream_unpack(const struct cbm_stream *stream, int usual, struct cbm_bits *out,
                                  struct cbm_stream_facts *facts, struct cbm_error *err);

#endif

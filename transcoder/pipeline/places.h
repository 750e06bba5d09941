/* One turn for each place of a disk, from all that is known of it: the work behind render.h.
 * Calls run their own threads, and give the same result for any number of them. */
#ifndef CBM_PIPELINE_PLACES_H
#define CBM_PIPELINE_PLACES_H

#include "transcoder/pipeline/reading.h"

#define CBM_PLACES (2 * CBM_MAX_HALF_TRACKS)

static inline size_t cbm_place(int half_track, int side)
{
    return (size_t)side * CBM_MAX_HALF_TRACKS + (size_t)half_track;
}

/* Whether the read lies on this disk. */
static inline bool cbm_read_placed(const struct cbm_read *read)
{
    return read->half_track >= 0 && read->half_track < CBM_MAX_HALF_TRACKS;
}

/* The disk's geometry, or without one that of its bit tracks; NULL for foreign flux. */
const struct cbm_geometry *cbm_reading_geometry(const struct cbm_reading *reading);

/* What a place holds. Both are empty where that is nothing. */
struct cbm_held {
    struct cbm_bits bits;
    struct cbm_flux flux; /* if asked for: the same turn, with its own timing if it was captured */
};

struct cbm_places_request {
    const bool *wanted; /* for each place; NULL for all */
    bool flux;
    int threads;
    struct cbm_notes *notes; /* may be NULL */
};

/* CBM_PLACES empty entries, or NULL without memory. */
struct cbm_held *cbm_places_new(void);
void cbm_places_free(struct cbm_held *places);
/* Moves the bits into the empty `out`, which the caller frees whatever the result. */
enum cbm_status cbm_places_to_surface(struct cbm_held *places, const struct cbm_geometry *geometry,
                                      struct cbm_surface *out, struct cbm_error *err);

/* Cuts, votes and mends the reads of a floppy, leaves out noise and crosstalk, and masters the
 * tracks that are known only as sectors. `out` is new. */
enum cbm_status cbm_places_render(const struct cbm_reading *reading,
                                  const struct cbm_places_request *request, struct cbm_held *out,
                                  struct cbm_error *err);

/* For each place that was captured as flux, only cuts one turn, noise and all, into `out[].flux`.
 */
enum cbm_status cbm_places_cut(const struct cbm_reading *reading, int threads, struct cbm_held *out,
                               struct cbm_error *err);

#endif

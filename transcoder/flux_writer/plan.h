/* What a flux drive is to do, in order. Pure functions. */
#ifndef CBM_FLUX_WRITER_PLAN_H
#define CBM_FLUX_WRITER_PLAN_H

#include "transcoder/pipeline/places.h"

enum cbm_deed_kind {
    CBM_DEED_WRITE,
    CBM_DEED_ERASE,
    /* Past a sector image's end: erase if there are sectors, and else do no more on that side. */
    CBM_DEED_TIDY,
};

struct cbm_deed {
    enum cbm_deed_kind kind;
    int half_track, side, cylinder;
    const struct cbm_bits *bits; /* to be written */
};

struct cbm_plan {
    struct cbm_deed deeds[CBM_PLACES];
    size_t count, writes;
};

struct cbm_plan_request {
    const struct cbm_surface *surface;
    const struct cbm_track_set *tracks; /* NULL for all */
    bool sectors;                       /* the surface was mastered from a sector image */
    int tpi, reach;                     /* the drive's */
};

/* Refuses whatever that drive cannot write. `out` borrows from the surface. */
enum cbm_status cbm_plan_writing(const struct cbm_plan_request *request, struct cbm_plan *out,
                                 struct cbm_error *err);

#endif

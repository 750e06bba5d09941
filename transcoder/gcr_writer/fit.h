/* Fits a track to a drive that can change neither its bit rate nor its speed. Pure functions. */
#ifndef CBM_GCR_WRITER_FIT_H
#define CBM_GCR_WRITER_FIT_H

#include "formats/bits.h"

/* What it took, from harmless to fatal. */
enum cbm_squeeze {
    CBM_SQUEEZE_NONE,         /* only the gap with the splice has another length */
    CBM_SQUEEZE_GAPS,         /* gaps are shorter, but as long as a DOS needs */
    CBM_SQUEEZE_TIGHT_GAPS,   /* the track reads, but a DOS should not write to it */
    CBM_SQUEEZE_SYNCS,        /* syncs are shorter too */
    CBM_SQUEEZE_DOES_NOT_FIT, /* its end will overwrite its start */
    CBM_SQUEEZES,
};

/* Zero is empty. */
struct cbm_fitted {
    struct cbm_bits turn;  /* what should read back, from the splice */
    struct cbm_bits write; /* the same behind more filler, which its end overwrites */
    enum cbm_squeeze squeeze;
    double fastest_rpm; /* at which the track would fit as it is */
};

/* `track` is one turn and not empty; `turn_ns` is the drive's. Fills the empty `out`, which the
 * caller frees whatever the result. */
enum cbm_status cbm_fit_track(const struct cbm_bits *track, const struct cbm_geometry *geometry,
                              double turn_ns, struct cbm_fitted *out, struct cbm_error *err);
void cbm_fitted_free(struct cbm_fitted *fitted);

#endif

/* Finds exactly one turn in a read, by where it repeats. Pure functions. */
#ifndef CBM_TURN_CUT_H
#define CBM_TURN_CUT_H

#include "transcoder/turn/cells.h"

/* What a cut rests on, from worst to best. */
enum cbm_cut_basis {
    CBM_CUT_SHORT,   /* the read is less than a turn */
    CBM_CUT_GUESSED, /* the expected length alone */
    CBM_CUT_FITTED,  /* index marks, or a pattern that joins up near the expected length */
    CBM_CUT_PROVEN,  /* cells that lie just once in a turn come round again */
};

/* Zero is empty. */
struct cbm_cut {
    struct cbm_cells cells; /* all of the read */
    size_t from, to;        /* one turn of them */
    enum cbm_cut_basis basis;
    bool has_index;
    double index_ns; /* from the start of `cells` to an index pulse */
};

/* What is known of the drive that read some flux. */
struct cbm_spin {
    double turn_ns;
    double doubt;     /* how far that may be out, as a share */
    bool false_marks; /* its index marks were made up */
};

/* These fill the empty `out`, whose cells the caller frees whatever the result. */
enum cbm_status cbm_cut_flux(const struct cbm_flux *flux, struct cbm_spin spin, double most_turns,
                             const struct cbm_geometry *geometry, struct cbm_cut *out,
                             struct cbm_error *err);
enum cbm_status cbm_cut_bits(const struct cbm_bits *bits, const struct cbm_geometry *geometry,
                             struct cbm_cut *out, struct cbm_error *err);

/* The turn's time in the drive that read it. */
double cbm_cut_turn_ns(const struct cbm_cut *cut, struct cbm_spin spin);
/* The share of a turn from the start of the cut to the index; 0 without one. */
double cbm_cut_index_angle(const struct cbm_cut *cut);
/* The turn of the flux that was cut, pulse for pulse, at 300 rpm and from the index. `out` is
 * empty. */
enum cbm_status cbm_cut_to_flux(const struct cbm_cut *cut, const struct cbm_flux *flux,
                                struct cbm_spin spin, struct cbm_flux *out, struct cbm_error *err);

#endif

/* From all the reads of one place to the one turn that it holds. Pure functions. */
#ifndef CBM_TURN_TAKE_H
#define CBM_TURN_TAKE_H

#include "transcoder/turn/cut.h"

/* Zero is empty. */
struct cbm_take {
    struct cbm_cells cells; /* voted, with weak areas as zeros; empty for noise or silence */
    bool timed;             /* it is from flux; otherwise from bits in this zone: */
    int zone;
    bool has_index; /* it starts at the index */
    bool partial;   /* no read was a whole turn, and zeros stand for the rest */

    /* How well it was read. */
    size_t solid;   /* cells; see cbm_solid_cells */
    double passes;  /* over each cell, on average */
    double blur;    /* the mean offset of a reversal, in cells */
    double dissent; /* the share of the cells of all passes that differ from it */
};

/* `zones` has the zone that each cut was read in, or is NULL for flux. Fills the empty `out`,
 * whose cells the caller frees whatever the result. */
enum cbm_status cbm_take_turn(const struct cbm_cut *cuts, const int *zones, size_t count,
                              const struct cbm_geometry *geometry, struct cbm_take *out,
                              struct cbm_error *err);

/* Whole bytes, from the index or else from the end of the longest gap, with zones. `take` is not
 * empty, and its cells change likewise. `out` is empty. */
enum cbm_status cbm_take_to_bits(struct cbm_take *take, const struct cbm_geometry *geometry,
                                 int half_track, struct cbm_bits *out, struct cbm_error *err);

#endif

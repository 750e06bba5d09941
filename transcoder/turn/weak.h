/* Areas without flux, where a drive's amplifier makes up reversals. Pure functions. */
#ifndef CBM_TURN_WEAK_H
#define CBM_TURN_WEAK_H

#include "transcoder/turn/tally.h"

/* Turns into zeros what reads differently each time, and reversals that keep to no grid. `tally`
 * is that of the turn. `timed` says that the cells come from flux. */
enum cbm_status cbm_clear_weak(struct cbm_cells *turn, const struct cbm_tally *tally, bool timed,
                               struct cbm_error *err);

/* How many cells lie in long stretches that are surely a recording: on the grid, and either legal
 * or, where `repeats`, the same in every pass. */
size_t cbm_solid_cells(const struct cbm_cells *turn, bool repeats);

#endif

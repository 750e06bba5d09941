/* The data separator for whole tracks: flux to cells, knowing neither the format nor the density,
 * which may change anywhere. A pure function. */
#ifndef CBM_TURN_SEPARATE_H
#define CBM_TURN_SEPARATE_H

#include "transcoder/turn/cells.h"

/* Appends the cells of a read up to its last reversal, or of its first `most_turns` turns.
 * `turn_ns` is a turn in the drive that read it, to a few percent, and counts as CBM_TURN_NS. */
enum cbm_status cbm_separate(const struct cbm_flux *flux, double turn_ns, double most_turns,
                             const struct cbm_geometry *geometry, struct cbm_cells *out,
                             struct cbm_error *err);

#endif

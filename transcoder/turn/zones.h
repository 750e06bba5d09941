/* From the time that cells take to the zones of a bit track. Pure functions. */
#ifndef CBM_TURN_ZONES_H
#define CBM_TURN_ZONES_H

#include "transcoder/turn/cells.h"

/* Sets the zone of `bits`, which holds the cells of `turn`, and a map if the density changes. A
 * length that the `usual` zone can explain by a slow or fast motor gets that zone. */
enum cbm_status cbm_assign_zones(const struct cbm_cells *turn, const struct cbm_geometry *geometry,
                                 int usual, struct cbm_bits *bits, struct cbm_error *err);

/* The same for cells that were made from bits in this zone, and so have their zones' exact times.
 */
enum cbm_status cbm_restore_zones(const struct cbm_cells *turn, const struct cbm_geometry *geometry,
                                  int zone, struct cbm_bits *bits, struct cbm_error *err);

#endif

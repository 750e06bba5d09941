#include "transcoder/codec/oddity.h"

#include <math.h>
#include <stdlib.h>

#include "transcoder/codec/master.h"

#define DENSITY_TOLERANCE 0.03
#define GAP_TOLERANCE 24 /* cells; DOS versions and rewritten blocks differ by less */

bool cbm_scan_is_odd(const struct cbm_scan *scan, const struct cbm_geometry *geometry,
                     double turn_ns)
{
    const struct cbm_band *band = cbm_geometry_band(geometry, scan->track);
    if (!scan->timed || !band || !geometry->framing)
        return false;
    struct cbm_sector_layout layout = cbm_master_layout(geometry, scan->track);
    double cell_ns = cbm_geometry_cell_ns(geometry, band->zone) * turn_ns / CBM_TURN_NS;
    size_t sound = 0, odd = 0;
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_sighting *sighting = &scan->sightings[i];
        if (!sighting->header_valid || !sighting->header_safe || !sighting->block_safe)
            continue;
        if (sighting->header.sector >= band->sectors)
            return true;
        sound++;
        odd += fabs(sighting->cell_ns / cell_ns - 1) > DENSITY_TOLERANCE ||
               abs(sighting->gap_cells - (int)(layout.block_at - layout.header_at)) > GAP_TOLERANCE;
    }
    return 4 * odd > sound;
}

/* Makes a captured turn say what the assembler found out about its sectors. A pure function. */
#ifndef CBM_TURN_MEND_H
#define CBM_TURN_MEND_H

#include "formats/sectors.h"
#include "transcoder/turn/cells.h"

/* Counts of sectors. */
struct cbm_mending {
    int mended; /* good, and written into the turn */
    int marked; /* doubtful, and given a wrong checksum since they would have read as good */
    int failed; /* good, but there is no place for them in the turn */
    bool sectors_found; /* the turn has headers of this track */
};

/* Changes only the fields that need it, and never the turn's length. `steady` says that the turn is
 * timed, and that two passes agreed on it or more voted. */
enum cbm_status cbm_mend(struct cbm_cells *turn, const struct cbm_disk *disk, int track,
                         bool steady, struct cbm_mending *out, struct cbm_error *err);

#endif

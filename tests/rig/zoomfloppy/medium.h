/* The disk in an emulated Commodore drive: sectors for the DOS, and bits for code that works the
 * head itself. What is written at one level shows at the other. */
#ifndef CBM_RIG_ZOOMFLOPPY_MEDIUM_H
#define CBM_RIG_ZOOMFLOPPY_MEDIUM_H

#include "formats/bits.h"

struct rig_medium;

/* One turn as it reads on this pass; NULL where nothing is recorded. Ask again for each turn,
 * since injected errors may pass. It lasts until the next call on the medium. */
const struct cbm_bits *rig_medium_track(struct rig_medium *medium, int half_track, int side);
/* Replaces that turn, taking over `*bits` and leaving it empty. */
void rig_medium_write_track(struct rig_medium *medium, int half_track, int side,
                            struct cbm_bits *bits);

#endif

/* Lays the copies of one block over each other. A pure function. */
#ifndef CBM_RECOVERY_STACK_H
#define CBM_RECOVERY_STACK_H

#include "transcoder/recovery/align.h"

/* Fills `layers`, which has room for every copy, with those that show the same block, and returns
 * how many: at least one. `sighting` has a copy, and outlives the layers. */
int rec_stack(const struct rec_sighting *sighting, struct rec_layer *layers);

#endif

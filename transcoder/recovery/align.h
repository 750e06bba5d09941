/* Lays the copies of one block over each other, cell for cell and with the same sign. */
#ifndef CBM_RECOVERY_ALIGN_H
#define CBM_RECOVERY_ALIGN_H

#include "transcoder/recovery/locate.h"

/* A copy on the common cells. */
struct rec_layer {
    int8_t level[REC_SPAN];
    int8_t offset[REC_SPAN]; /* to the copy's own cell */
    int8_t sign[REC_SPAN];   /* changes where the copy has lost or gained a lone pulse */
    const struct rec_copy *copy;
};

/* Fills `layers`, which has room for every copy, with those that show the same block as the best
 * does, the best first, and returns how many. */
int rec_align(const struct rec_sighting *sighting, struct rec_layer *layers);

/* How often the layer's offset changes within the block. */
int rec_slips(const struct rec_layer *layer);

#endif

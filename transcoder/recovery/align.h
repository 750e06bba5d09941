/* Lays copies of a block over a guide, cell for cell and with the same sign. Pure functions. */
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

/* Fills each layer from its copy. `guide` has REC_SPAN levels; `guide_timed` if they are from flux.
 */
void rec_align(const int8_t *guide, bool guide_timed, struct rec_layer *layers, int count);

static inline int rec_level_at(const int8_t level[REC_SPAN], int at)
{
    return at >= 0 && at < REC_SPAN ? level[at] : 0;
}

/* How often the layer's offset changes within the block. */
int rec_slips(const struct rec_layer *layer);

#endif

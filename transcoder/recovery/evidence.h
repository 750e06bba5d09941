/* Averages the aligned copies of a block. A pure function. */
#ifndef CBM_RECOVERY_EVIDENCE_H
#define CBM_RECOVERY_EVIDENCE_H

#include "transcoder/recovery/align.h"
#include "transcoder/recovery/block.h"

/* Finds where the block starts among the layers' cells, and fills all of `out` but `condition`. */
void rec_gather(const struct rec_layer *layers, int count, struct rec_evidence *out);

#endif

/* Tells the calm parts of a track's blocks from the disturbed ones. */
#ifndef CBM_RECOVERY_GRADE_H
#define CBM_RECOVERY_GRADE_H

#include "transcoder/recovery/block.h"

/* Fills each block's `condition`, by comparing every place with what is usual on the track. Once
 * the blocks have been `read`, the peak shift that a context always has is no disturbance. */
void rec_grade(struct rec_block *blocks, int count, bool read);

/* The mean size of a level in a grade, as a share of REC_FULL. */
float rec_grade_size(int grade);

#endif

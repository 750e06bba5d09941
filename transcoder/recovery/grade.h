/* Tells the calm parts of a track's blocks from the disturbed ones. */
#ifndef CBM_RECOVERY_GRADE_H
#define CBM_RECOVERY_GRADE_H

#include "transcoder/recovery/evidence.h"

/* The state of the signal around a cell. Where it is disturbed, either the copies differ (noise,
 * which averages out) or they agree (a flaw in the medium, which does not), each in grades. */
#define REC_GRADES 5
enum rec_condition {
    REC_CALM,
    REC_NOISY,
    REC_FLAWED = REC_NOISY + REC_GRADES,
    REC_CONDITIONS = REC_FLAWED + REC_GRADES
};

/* Fills each block's `condition`, by comparing every place with what is usual on the track.
 * `paths` may be NULL; with them, the peak shift that a context always has is no disturbance. */
void rec_grade(struct rec_evidence *const *blocks, struct rec_path *const *paths, int count);

/* The mean size of a level in a grade, as a share of REC_FULL. */
float rec_grade_size(int grade);

#endif

/* Whether a track reads back as it was written. A pure function. */
#ifndef CBM_TURN_COMPARE_H
#define CBM_TURN_COMPARE_H

#include "formats/bits.h"

/* What writing and reading may change without harm. */
struct cbm_tolerance {
    /* The cell of the written turn where the write ended. The gap round it may differ; where
     * there is none, a few bytes may. */
    size_t splice;
    /* Cells by which a sync's length may differ. If not 0, so may the byte before a sync, which a
     * drive that frames bytes does not deliver whole. */
    int sync_slack;
    int weak_zeros; /* this many zeros in a row, or more, may read as anything */
};

/* `written` is one turn. `read` is a turn, or a stream from any angle; each part of `written` must
 * be right in at least one of its passes, so a stream needs a little more than a turn. */
enum cbm_status cbm_compare_bits(const struct cbm_bits *written, const struct cbm_bits *read,
                                 const struct cbm_tolerance *tolerance, bool *equal,
                                 struct cbm_error *err);

#endif

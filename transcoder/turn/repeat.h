/* Finds where a read comes round again, by words that lie just once in a turn. A pure function. */
#ifndef CBM_TURN_REPEAT_H
#define CBM_TURN_REPEAT_H

#include "transcoder/turn/cut.h"

/* How many cells a turn can have. */
struct cbm_lags {
    long least, likely, most;
};

/* Sets the bounds and the basis of `cut` if at least this share of the rare words in its cells
 * return after one of the lags. Otherwise it stays as it is. */
enum cbm_status cbm_prove_repeat(struct cbm_cut *cut, struct cbm_lags lags, double share,
                                 struct cbm_error *err);

#endif

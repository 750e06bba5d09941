/* Takes the noise of one read out of a turn. Pure functions. */
#ifndef CBM_TURN_VOTE_H
#define CBM_TURN_VOTE_H

#include "transcoder/turn/tally.h"

/* Wherever most passes do not bear `turn` out, gives it what most of them have. `tally`, which
 * the caller frees whatever the result, is left as that of the new turn. */
enum cbm_status cbm_vote(struct cbm_cells *turn, const struct cbm_cells *const *reads, size_t count,
                         struct cbm_tally *tally, struct cbm_error *err);

#endif

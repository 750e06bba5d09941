/* Tells tracks from what a head picks up beside them. Pure functions. */
#ifndef CBM_TURN_CROSSTALK_H
#define CBM_TURN_CROSSTALK_H

#include "transcoder/turn/take.h"

/* Whether `turn` has next to nothing that `other` lacks. */
enum cbm_status cbm_is_copy(const struct cbm_cells *turn, const struct cbm_cells *other, bool *out,
                            struct cbm_error *err);

/* Whether a sample of what lies between two tracks is enough to dismiss it: they have headers of
 * their own, and it is a poorer read than either and has no other headers. */
enum cbm_status cbm_plainly_crosstalk(const struct cbm_take *outer, const struct cbm_cells *sample,
                                      const struct cbm_take *inner, int outer_track, bool *out,
                                      struct cbm_error *err);

/* Of a half-track and the whole tracks outside and inside it, in that order from outside, says
 * which hold only crosstalk. Any may be empty. `outer_track` is the number that the headers of
 * the first should have. */
enum cbm_status cbm_find_crosstalk(const struct cbm_take *const places[3], int outer_track,
                                   bool echoes[3], struct cbm_error *err);

#endif

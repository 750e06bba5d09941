/* Lays a read of any length and angle along one turn. Pure functions. */
#ifndef CBM_TURN_ALIGN_H
#define CBM_TURN_ALIGN_H

#include "transcoder/turn/words.h"

/* Cells that are the same in both. `turn` is not negative, and counts on through later turns. */
struct cbm_match {
    long turn, read, length;
};

/* In order, without overlap. Between two matches, the read differs from the turn. Zero is empty. */
struct cbm_alignment {
    struct cbm_match *matches;
    size_t count, capacity;
    bool failed;
};

/* `index` is that of `turn`. Fills the empty `out`, which the caller frees whatever the result. It
 * stays empty if the read has no word that lies just once in the turn. */
enum cbm_status cbm_align(const struct cbm_cells *turn, const struct cbm_words *index,
                          const struct cbm_cells *read, struct cbm_alignment *out,
                          struct cbm_error *err);
/* The read's cell that matches this one of the turn, or -1. */
long cbm_alignment_find(const struct cbm_alignment *alignment, long turn_at);
void cbm_alignment_free(struct cbm_alignment *alignment);

#endif

/* Where a turn can gain or lose cells without harm. Pure functions. */
#ifndef CBM_TURN_SPLICE_H
#define CBM_TURN_SPLICE_H

#include "transcoder/turn/cells.h"

/* Cells of a turn, which may run on past its end. */
struct cbm_span {
    size_t start, length;
};

static inline size_t cbm_span_middle(struct cbm_span span, size_t turn_cells)
{
    return (span.start + span.length / 2) % turn_cells;
}

/* The best place for a write splice: the longest gap before a sync, else a weak area, another run
 * of one byte outside the data blocks, or a sync. Empty, at cell 0, if there is none. */
enum cbm_status cbm_find_gap(const struct cbm_cells *turn, struct cbm_span *out,
                             struct cbm_error *err);
/* The same for a turn of bits. */
enum cbm_status cbm_find_gap_in_bits(const struct cbm_bits *turn, struct cbm_span *out,
                                     struct cbm_error *err);
/* The run of one repeated byte that this cell lies in; empty if there is none. */
struct cbm_span cbm_filler_around(const struct cbm_cells *turn, size_t at);

/* The period of the one byte or less that fills nearly all the cells, as on a killer track, or 0.
 * `at` gets a place where that pattern is intact. */
int cbm_uniform_period(const struct cbm_cells *cells, size_t *at);

/* Lengthens the turn to whole bytes, at or just after that cell. */
enum cbm_status cbm_pad_to_bytes(struct cbm_cells *turn, size_t at, struct cbm_error *err);

#endif

/* The working form of a track that is being cut, voted or examined: a byte for each cell, with its
 * timing. Zero is empty. One thread changes a set of cells at a time. */
#ifndef CBM_TURN_CELLS_H
#define CBM_TURN_CELLS_H

#include "formats/bits.h"
#include "formats/flux.h"

/* Values of `offset`: a reversal that is suspect, and one that lies on no grid. */
#define CBM_OFFSET_SUSPECT 20
#define CBM_OFFSET_ROUGH 30

struct cbm_cells {
    uint8_t *bit;
    uint8_t *offset; /* how far the cell's reversal lay from its place, in hundredths of a cell */
    float *ns;       /* the cell's time at 300 rpm; a reversal lies at the end of its cell */
    size_t count, capacity;
    bool failed; /* an add found no memory; it and later ones did nothing */
};

/* Makes room for `more` cells. */
bool cbm_cells_reserve(struct cbm_cells *cells, size_t more);
void cbm_cells_add_run(struct cbm_cells *cells, unsigned bit, size_t count, double cell_ns);
/* Appends cells of another set, which is not empty and is taken as a loop. */
void cbm_cells_add(struct cbm_cells *cells, const struct cbm_cells *from, size_t at, size_t count);
/* Appends all of `bits`. Without a geometry, cells take no time. */
void cbm_cells_add_bits(struct cbm_cells *cells, const struct cbm_bits *bits,
                        const struct cbm_geometry *geometry);
/* Frees `cells` and moves `next` there, or frees `next` if that has failed. */
enum cbm_status cbm_cells_replace(struct cbm_cells *cells, struct cbm_cells *next,
                                  struct cbm_error *err);
void cbm_cells_free(struct cbm_cells *cells);

/* The time of the cells from `from` up to `to`, and the first cell that ends at or after a time
 * (`count` if none does). */
double cbm_cells_ns(const struct cbm_cells *cells, size_t from, size_t to);
size_t cbm_cells_at_ns(const struct cbm_cells *cells, double ns);

/* The mean offset of a reversal, in cells. */
double cbm_cells_blur(const struct cbm_cells *cells);
/* How many runs of three or more zeros, which GCR forbids, start between these cells. */
size_t cbm_cells_illegal_runs(const struct cbm_cells *cells, size_t from, size_t to);
/* Some of the cells, borrowed: not to be grown or freed. */
static inline struct cbm_cells cbm_cells_part(const struct cbm_cells *cells, size_t from, size_t to)
{
    return (struct cbm_cells){.bit = cells->bit + from,
                              .offset = cells->offset + from,
                              .ns = cells->ns + from,
                              .count = to - from};
}

/* The rest takes the cells as one turn, which is not empty. */

static inline size_t cbm_cells_wrap(const struct cbm_cells *cells, long at)
{
    long count = cells->count ? (long)cells->count : 1;
    return (size_t)(at >= 0 && at < count ? at : (at % count + count) % count);
}

static inline unsigned cbm_cell(const struct cbm_cells *cells, long at)
{
    return cells->bit[cbm_cells_wrap(cells, at)];
}

/* Up to 32 cells, the first highest. */
uint32_t cbm_cells_get(const struct cbm_cells *cells, long at, int width);
/* Makes cell `first` the first. */
enum cbm_status cbm_cells_rotate(struct cbm_cells *cells, size_t first, struct cbm_error *err);
/* Puts the cells into `bits`, which has as many. */
void cbm_cells_store(const struct cbm_cells *cells, struct cbm_bits *bits);
/* Into an empty `out`, with zone 0. */
enum cbm_status cbm_cells_to_bits(const struct cbm_cells *cells, struct cbm_bits *out,
                                  struct cbm_error *err);
/* One turn of flux at 300 rpm with the cells' own timing, into an empty `out`. */
enum cbm_status cbm_cells_to_flux(const struct cbm_cells *cells, struct cbm_flux *out,
                                  struct cbm_error *err);

#endif

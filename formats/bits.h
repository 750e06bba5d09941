/* The bit level: cells as a Commodore drive's read circuit gives them, 1 for a flux reversal.
 * Zero-filled structs are empty. Each may be read from many threads while none changes it. */
#ifndef CBM_FORMATS_BITS_H
#define CBM_FORMATS_BITS_H

#include "formats/error.h"
#include "formats/geometry.h"

enum cbm_bits_shape {
    CBM_BITS_TURN,   /* exactly one turn from the index: the end joins the start (G64) */
    CBM_BITS_STREAM, /* as they passed the head from any angle, for any time (NIB, a nibbler) */
    CBM_BITS_BLOCKS, /* headers and blocks that a drive picked out, each put behind a sync */
};

struct cbm_bits {
    uint8_t *data;   /* first cell in the highest bit; unused cells of the last byte are 0 */
    size_t count;    /* cells */
    size_t capacity; /* bytes */
    enum cbm_bits_shape shape;
    int zone;
    uint8_t *zone_map; /* NULL, or the zone of each byte of `data` */
    bool failed;       /* a put found no memory; it and later ones did nothing */
};

static inline unsigned cbm_bit(const struct cbm_bits *bits, size_t at)
{
    return bits->data[at / 8] >> (7 - at % 8) & 1;
}

static inline int cbm_bits_zone_at(const struct cbm_bits *bits, size_t at)
{
    return bits->zone_map ? bits->zone_map[at / 8] : bits->zone;
}

/* The time that the first `count` cells take at the rates of their zones. */
double cbm_bits_duration_ns(const struct cbm_bits *bits, size_t count,
                            const struct cbm_geometry *geometry);

/* Up to 32 cells from `at`, the first highest. Runs on from the start; `bits` is not empty. */
uint32_t cbm_bits_get(const struct cbm_bits *bits, size_t at, int width);

/* These append, and leave `zone_map` alone. `width` is up to 32. */
void cbm_bits_put(struct cbm_bits *bits, uint32_t value, int width);
void cbm_bits_put_run(struct cbm_bits *bits, unsigned bit, size_t count);
void cbm_bits_put_bytes(struct cbm_bits *bits, const uint8_t *raw, size_t size);
void cbm_bits_put_gcr(struct cbm_bits *bits, const uint8_t *plain, size_t size);

enum cbm_status cbm_bits_copy(const struct cbm_bits *bits, struct cbm_bits *out,
                              struct cbm_error *err);
void cbm_bits_free(struct cbm_bits *bits);

struct cbm_bit_track {
    int half_track, side;
    struct cbm_bits bits;
};

/* A disk at bit level. A place is absent, or has one track, or has several reads. */
struct cbm_surface {
    const struct cbm_geometry *geometry; /* gives zones their cell times; headers may refine it */
    struct cbm_bit_track *tracks;
    size_t count, capacity;
};

/* Takes over `*bits`, even on failure, and leaves it empty. */
enum cbm_status cbm_surface_add(struct cbm_surface *surface, int half_track, int side,
                                struct cbm_bits *bits, struct cbm_error *err);
/* The first track at that place, or NULL. */
const struct cbm_bits *cbm_surface_find(const struct cbm_surface *surface, int half_track,
                                        int side);
void cbm_surface_free(struct cbm_surface *surface);

#endif

/* Clocks and decodes what follows one sync: a header or a data block. Pure functions. */
#ifndef CBM_CODEC_FIELD_H
#define CBM_CODEC_FIELD_H

#include "formats/flux.h"
#include "formats/gcr.h"
#include "transcoder/codec/quantise.h"

#define CBM_FIELD_RUNS (CBM_BLOCK_BITS + 2 * CBM_CHUNK)

/* Where and how fast to start. */
struct cbm_clock {
    cbm_quantiser *quantise;
    const struct cbm_flux *flux;
    size_t at;   /* the interval that starts at the sync's last reversal */
    float cell;  /* ticks */
    bool steady; /* the flux was made from bits, so the rate is never to follow it */
};

/* A field as the cells from each reversal to the next. */
struct cbm_field {
    uint8_t runs[CBM_FIELD_RUNS];
    size_t count;   /* of runs */
    uint64_t ticks; /* that they took */
    bool whole;     /* the read did not end first */
    bool safe;      /* no interval was shaky */
};

/* Clocks the first `cells` cells, at most CBM_BLOCK_BITS, with a rate that follows the flux a chunk
 * at a time. */
void cbm_field_clock(const struct cbm_clock *clock, size_t cells, struct cbm_field *out);
/* The same with a clock that follows every reversal: much slower, and it holds on where the speed
 * swings or the reversals jitter. The result is never `safe`. */
void cbm_field_clock_closely(const struct cbm_clock *clock, size_t cells, struct cbm_field *out);

/* Decodes up to CBM_BLOCK_BYTES; those past the field's end are 0. Returns the index of the first
 * with an illegal code, or `size`. */
size_t cbm_field_decode(const struct cbm_field *field, uint8_t *bytes, size_t size);

/* How many of `count` intervals are shaky, or longer than GCR allows. */
size_t cbm_field_count_flaws(const struct cbm_clock *clock, size_t count);

/* How much of the flux keeps to a clock, as noise does not: 0 to 1. */
double cbm_flux_signal_share(const struct cbm_flux *flux);

#endif

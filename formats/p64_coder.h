/* The range coder that packs a P64 track's pulses. Safe from any thread on different coders. */
#ifndef CBM_FORMATS_P64_CODER_H
#define CBM_FORMATS_P64_CODER_H

#include "formats/bytes.h"

#define P64_TURN_TICKS 3200000u
#define P64_FULL_STRENGTH UINT32_MAX

struct cbm_p64_pulse {
    uint32_t position; /* ticks from the index */
    uint32_t strength; /* the chance that a drive sees it */
};

struct cbm_p64_coder;

/* Each gives a coder for one track, to be released with free(), or NULL without memory. */
struct cbm_p64_coder *cbm_p64_encoder(struct cbm_buffer *out);
struct cbm_p64_coder *cbm_p64_decoder(const uint8_t *bytes, size_t size);

/* Positions must ascend. */
void cbm_p64_put(struct cbm_p64_coder *coder, struct cbm_p64_pulse pulse);
void cbm_p64_finish(struct cbm_p64_coder *coder);
/* False when the bytes have run out. */
bool cbm_p64_take(struct cbm_p64_coder *coder, struct cbm_p64_pulse *pulse);

#endif

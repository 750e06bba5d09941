/* The Greaseweazle's flux streams (see protocol.h). Pure functions. */
#ifndef CBM_GREASEWEAZLE_STREAM_H
#define CBM_GREASEWEAZLE_STREAM_H

#include "formats/bytes.h"
#include "formats/flux.h"
#include "usb/greaseweazle/protocol.h"

/* Beside the values of enum gw_stream_op. */
enum {
    GW_CODE_END = -1,
    GW_CODE_REVERSAL = -2,
};

struct gw_code {
    int kind;
    uint32_t ticks;
};

/* Returns the length of the code that `bytes` start with, or 0 if it is not all there. */
size_t gw_parse_code(const uint8_t *bytes, size_t size, struct gw_code *out);
/* `ticks` is at most GW_MOST_OP_TICKS, and for a reversal at least 1. */
void gw_put_reversal(struct cbm_buffer *out, uint32_t ticks);
void gw_put_op(struct cbm_buffer *out, enum gw_stream_op op, uint32_t ticks);

/* Decodes what a read sent, up to and with its end. `out` is empty or holds flux, whose memory is
 * used again. CBM_ERR_DEVICE if it is malformed. */
enum cbm_status gw_decode_read(const uint8_t *bytes, size_t size, double tick_hz,
                               struct cbm_flux *out, struct cbm_error *err);
/* Appends a whole stream to write. No rounding error builds up along it. */
void gw_encode_write(const struct cbm_flux *flux, double tick_hz, struct cbm_buffer *out);

#endif

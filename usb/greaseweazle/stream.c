#include "usb/greaseweazle/stream.h"

#define ONE_BYTE_LIMIT 250
#define TWO_BYTE_LIMIT 1525
#define OP_MARK 0xFF
#define OP_SIZE 6

/* Reversals this close together cancel in the head, and keep the drive's gain from rising until
 * it finds flux in the noise. Some boards could not leave a long interval empty anyway. */
#define NO_FLUX_PERIOD_SECONDS 1.25e-6
#define NO_FLUX_FROM_SECONDS 150e-6
#define TRAILER_SECONDS 100e-6

size_t gw_parse_code(const uint8_t *bytes, size_t size, struct gw_code *out)
{
    if (size < 1)
        return 0;
    if (bytes[0] < ONE_BYTE_LIMIT) {
        *out = (struct gw_code){bytes[0] ? GW_CODE_REVERSAL : GW_CODE_END, bytes[0]};
        return 1;
    }
    if (bytes[0] != OP_MARK) {
        if (size < 2)
            return 0;
        *out = (struct gw_code){GW_CODE_REVERSAL,
                                ONE_BYTE_LIMIT + 255u * (bytes[0] - ONE_BYTE_LIMIT) + bytes[1] - 1};
        return 2;
    }
    if (size < OP_SIZE)
        return 0;
    *out = (struct gw_code){bytes[1], 0};
    for (int i = 0; i < 4; i++)
        out->ticks |= (uint32_t)(bytes[2 + i] >> 1) << 7 * i;
    return OP_SIZE;
}

void gw_put_op(struct cbm_buffer *out, enum gw_stream_op op, uint32_t ticks)
{
    uint8_t code[OP_SIZE] = {OP_MARK, (uint8_t)op};
    for (int i = 0; i < 4; i++)
        code[2 + i] = (uint8_t)(ticks >> 7 * i << 1 | 1);
    cbm_buffer_put(out, code, sizeof code);
}

void gw_put_reversal(struct cbm_buffer *out, uint32_t ticks)
{
    if (ticks >= TWO_BYTE_LIMIT) {
        gw_put_op(out, GW_OP_SPACE, ticks - (ONE_BYTE_LIMIT - 1));
        ticks = ONE_BYTE_LIMIT - 1;
    }
    if (ticks < ONE_BYTE_LIMIT) {
        cbm_buffer_put8(out, ticks);
        return;
    }
    ticks -= ONE_BYTE_LIMIT;
    cbm_buffer_put_le16(out, (ONE_BYTE_LIMIT + ticks / 255) | (1 + ticks % 255) << 8);
}

enum cbm_status gw_decode_read(const uint8_t *bytes, size_t size, double tick_hz,
                               struct cbm_flux *out, struct cbm_error *err)
{
    uint64_t now = 0, last_reversal = 0;
    struct gw_code code;
    cbm_flux_clear(out);
    out->tick_ns = 1e9 / tick_hz;
    for (size_t at = 0, length; (length = gw_parse_code(bytes + at, size - at, &code));
         at += length) {
        if (code.kind == GW_CODE_REVERSAL) {
            now += code.ticks;
            cbm_flux_add(out, (uint32_t)CBM_MIN(now - last_reversal, UINT32_MAX));
            last_reversal = now;
        } else if (code.kind == GW_OP_SPACE) {
            now += code.ticks;
        } else if (code.kind == GW_OP_INDEX) {
            if (!out->index_count || now + code.ticks > out->index[out->index_count - 1])
                cbm_flux_add_index(out, now + code.ticks);
        } else if (code.kind == GW_CODE_END && at + 1 == size) {
            return out->failed ? cbm_fail_nomem(err) : CBM_OK;
        } else {
            break;
        }
    }
    return cbm_fail(err, CBM_ERR_DEVICE,
                    "the Greaseweazle sent garbled flux; try another USB cable or port");
}

static void put_oscillation(struct cbm_buffer *out, uint64_t count, uint32_t period)
{
    for (uint64_t part; count; count -= part) {
        part = CBM_MIN(count, GW_MOST_OP_TICKS / period);
        gw_put_op(out, GW_OP_SPACE, (uint32_t)(part * period));
        gw_put_op(out, GW_OP_ASTABLE, period);
    }
}

/* Two periods a tick apart fill the interval exactly, so the reversal that ends it is on time. */
static void put_no_flux(struct cbm_buffer *out, uint64_t ticks, double tick_hz)
{
    uint64_t count = ticks / (uint64_t)(NO_FLUX_PERIOD_SECONDS * tick_hz + 1);
    uint32_t period = (uint32_t)(ticks / count);
    put_oscillation(out, count - ticks % count, period);
    put_oscillation(out, ticks % count, period + 1);
}

void gw_encode_write(const struct cbm_flux *flux, double tick_hz, struct cbm_buffer *out)
{
    double scale = flux->tick_ns * 1e-9 * tick_hz;
    uint64_t source = 0, sent = 0, longest = (uint64_t)(NO_FLUX_FROM_SECONDS * tick_hz);
    for (size_t i = 0; i < flux->count; i++) {
        source += flux->intervals[i];
        uint64_t ticks = (uint64_t)((double)source * scale + 0.5) - sent;
        sent += ticks;
        if (ticks > longest)
            put_no_flux(out, ticks, tick_hz);
        else if (ticks)
            gw_put_reversal(out, (uint32_t)ticks);
    }
    /* The device closes the write gate as it starts on the last interval. */
    gw_put_reversal(out, (uint32_t)(TRAILER_SECONDS * tick_hz));
    cbm_buffer_put8(out, 0);
}

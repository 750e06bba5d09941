#include "formats/bits.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "formats/gcr.h"

uint32_t cbm_bits_get(const struct cbm_bits *bits, size_t at, int width)
{
    uint32_t value = 0;
    at %= bits->count;
    while (width--) {
        value = value << 1 | cbm_bit(bits, at);
        if (++at == bits->count)
            at = 0;
    }
    return value;
}

double cbm_bits_duration_ns(const struct cbm_bits *bits, size_t count,
                            const struct cbm_geometry *geometry)
{
    if (!bits->zone_map)
        return (double)count * cbm_geometry_cell_ns(geometry, bits->zone);
    double sum = 0;
    for (size_t at = 0; at < count; at += 8)
        sum +=
            (double)CBM_MIN(count - at, 8) * cbm_geometry_cell_ns(geometry, bits->zone_map[at / 8]);
    return sum;
}

void cbm_bits_put(struct cbm_bits *bits, uint32_t value, int width)
{
    if (bits->failed ||
        !cbm_grow(&bits->data, &bits->capacity, (bits->count + (size_t)width + 7) / 8, 1)) {
        bits->failed = true;
        return;
    }
    while (width > 0) {
        int room = 8 - (int)(bits->count % 8), taken = CBM_MIN(room, width);
        unsigned part = value >> (width - taken) & ((1u << taken) - 1);
        uint8_t *byte = &bits->data[bits->count / 8];
        *byte = (uint8_t)((room == 8 ? 0 : *byte) | part << (room - taken));
        bits->count += (size_t)taken;
        width -= taken;
    }
}

void cbm_bits_put_run(struct cbm_bits *bits, unsigned bit, size_t count)
{
    while (count) {
        size_t width = CBM_MIN(count, 32);
        cbm_bits_put(bits, bit ? UINT32_MAX : 0, (int)width);
        count -= width;
    }
}

void cbm_bits_put_bytes(struct cbm_bits *bits, const uint8_t *raw, size_t size)
{
    for (size_t i = 0; i < size; i++)
        cbm_bits_put(bits, raw[i], 8);
}

void cbm_bits_put_gcr(struct cbm_bits *bits, const uint8_t *plain, size_t size)
{
    for (size_t i = 0; i < size; i++)
        cbm_bits_put(bits, cbm_gcr_encode(plain[i]), CBM_GCR_BYTE_BITS);
}

enum cbm_status cbm_bits_copy(const struct cbm_bits *bits, struct cbm_bits *out,
                              struct cbm_error *err)
{
    size_t size = (bits->count + 7) / 8;
    *out = (struct cbm_bits){.shape = bits->shape, .zone = bits->zone};
    if (size == 0)
        return CBM_OK;
    out->data = malloc(size);
    out->zone_map = bits->zone_map ? malloc(size) : NULL;
    if (!out->data || (bits->zone_map && !out->zone_map)) {
        cbm_bits_free(out);
        return cbm_fail_nomem(err);
    }
    memcpy(out->data, bits->data, size);
    if (bits->zone_map)
        memcpy(out->zone_map, bits->zone_map, size);
    out->count = bits->count;
    out->capacity = size;
    return CBM_OK;
}

void cbm_bits_free(struct cbm_bits *bits)
{
    free(bits->data);
    free(bits->zone_map);
    *bits = (struct cbm_bits){0};
}

enum cbm_status cbm_surface_add(struct cbm_surface *surface, int half_track, int side,
                                struct cbm_bits *bits, struct cbm_error *err)
{
    if (bits->failed || !cbm_grow(&surface->tracks, &surface->capacity, surface->count + 1,
                                  sizeof *surface->tracks)) {
        cbm_bits_free(bits);
        return cbm_fail_nomem(err);
    }
    surface->tracks[surface->count++] = (struct cbm_bit_track){half_track, side, *bits};
    *bits = (struct cbm_bits){0};
    return CBM_OK;
}

const struct cbm_bits *cbm_surface_find(const struct cbm_surface *surface, int half_track, int side)
{
    for (size_t i = 0; i < surface->count; i++)
        if (surface->tracks[i].half_track == half_track && surface->tracks[i].side == side)
            return &surface->tracks[i].bits;
    return NULL;
}

void cbm_surface_free(struct cbm_surface *surface)
{
    for (size_t i = 0; i < surface->count; i++)
        cbm_bits_free(&surface->tracks[i].bits);
    free(surface->tracks);
    *surface = (struct cbm_surface){0};
}

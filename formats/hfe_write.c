/* Writing HFE, from bit cells. Only version 3 can give each zone its own rate. */
#include <math.h>
#include <string.h>

#include "formats/hfe.h"

#define ENCODING_C64_GCR 0x12
#define INTERFACE_C64 0x0A
#define LIST_BLOCK 1
#define MAX_CYLINDERS (HFE_BLOCK_BYTES / 4)
#define MAX_SIDE_BYTES 32767
/* A track of zone 0 that claims zone 3 needs 1.23; anything shorter is part of a turn. */
#define MOST_STRETCH 1.3

static void put(struct cbm_buffer *side, unsigned byte)
{
    cbm_buffer_put8(side, hfe_reverse(byte));
}

static unsigned rate_of(double cell_ns)
{
    return (unsigned)CBM_MAX(lround(cell_ns / HFE_RATE_UNIT_NS), 1);
}

static void put_turn(const struct cbm_bits *bits, const struct cbm_geometry *geometry,
                     struct cbm_buffer *side)
{
    double natural_ns = cbm_bits_duration_ns(bits, bits->count, geometry);
    bool repeats = natural_ns * MOST_STRETCH < CBM_TURN_NS;
    double scale = repeats ? 1 : CBM_TURN_NS / natural_ns;
    size_t cells = repeats ? (size_t)((double)bits->count * CBM_TURN_NS / natural_ns) : bits->count;
    int zone = -1;
    for (size_t at = 0; at < cells;) {
        if (cbm_bits_zone_at(bits, at % bits->count) != zone) {
            zone = cbm_bits_zone_at(bits, at % bits->count);
            put(side, HFE_RATE);
            put(side, rate_of(scale * cbm_geometry_cell_ns(geometry, zone)));
        }
        int width = (int)CBM_MIN(cells - at, 8);
        unsigned byte = cbm_bits_get(bits, at, width);
        /* Four ones in front would read as an opcode. One cell less puts a 0 there. */
        if (byte >= HFE_NOTHING) {
            byte >>= 1;
            width--;
        }
        if (width < 8) {
            put(side, HFE_SKIP);
            put(side, (unsigned)(8 - width));
        }
        put(side, byte);
        at += (size_t)width;
    }
}

static void put_side(const struct cbm_surface *surface, int half_track, int head,
                     struct cbm_buffer *side)
{
    const struct cbm_bits *bits = cbm_surface_find(surface, half_track, head);
    side->size = 0;
    put(side, HFE_INDEX);
    if (bits && bits->count) {
        put_turn(bits, surface->geometry, side);
        return;
    }
    int zone = cbm_geometry_zone_at(surface->geometry, half_track);
    put(side, HFE_RATE);
    put(side, rate_of(cbm_geometry_cell_ns(surface->geometry, zone)));
    cbm_buffer_fill(side, (uint8_t)hfe_reverse(HFE_WEAK),
                    cbm_geometry_turn_bits(surface->geometry, zone) / 8);
}

static void put_blocks(const struct cbm_buffer sides[2], size_t length, struct cbm_buffer *out)
{
    for (size_t at = 0; at < length; at += HFE_SIDE_BYTES) {
        for (int head = 0; head < 2; head++) {
            size_t part =
                at < sides[head].size ? CBM_MIN(sides[head].size - at, HFE_SIDE_BYTES) : 0;
            if (part)
                cbm_buffer_put(out, sides[head].data + at, part);
            cbm_buffer_fill(out, (uint8_t)hfe_reverse(HFE_NOTHING), HFE_SIDE_BYTES - part);
        }
    }
}

static void put_header(const struct cbm_geometry *geometry, int cylinders, int heads,
                       struct cbm_buffer *out)
{
    uint8_t header[HFE_BLOCK_BYTES];
    memset(header, 0xFF, sizeof header);
    memcpy(header, HFE_V3_MAGIC, HFE_REVISION + 1); /* its NUL is the revision */
    header[HFE_CYLINDERS] = (uint8_t)cylinders;
    header[HFE_SIDES] = (uint8_t)heads;
    header[HFE_ENCODING] = ENCODING_C64_GCR;
    double cell_ns = cbm_geometry_cell_ns(geometry, CBM_ZONES - 1);
    cbm_set_le16(header + HFE_KBITS, (unsigned)lround(HFE_CELL_NS_AT_1_KBIT / cell_ns));
    cbm_set_le16(header + HFE_RPM, (unsigned)lround(60e9 / CBM_TURN_NS));
    header[HFE_INTERFACE] = INTERFACE_C64;
    cbm_set_le16(header + HFE_LIST_BLOCK, LIST_BLOCK);
    cbm_buffer_put(out, header, sizeof header);
    cbm_buffer_fill(out, 0xFF, HFE_BLOCK_BYTES);
}

enum cbm_status cbm_hfe_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err)
{
    const struct cbm_surface *surface = &image->surface;
    int step = 2, last = 0, heads = 1;
    for (size_t i = 0; i < surface->count; i++) {
        step = surface->tracks[i].half_track % 2 ? 1 : step;
        last = CBM_MAX(last, surface->tracks[i].half_track);
        heads = CBM_MAX(heads, surface->tracks[i].side + 1);
    }
    int cylinders = last / step + 1;
    if (surface->count == 0 || cylinders > MAX_CYLINDERS)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "an .hfe file holds 1 to %d cylinders; use .scp",
                        MAX_CYLINDERS);
    if (step == 1)
        cbm_note(options->notes,
                 "the disk has half-tracks, so the .hfe file has two cylinders for each track");

    put_header(surface->geometry, cylinders, heads, out);
    struct cbm_buffer sides[2] = {0};
    enum cbm_status status = CBM_OK;
    for (int cylinder = 0; cylinder < cylinders && status == CBM_OK; cylinder++) {
        for (int head = 0; head < heads; head++)
            put_side(surface, cylinder * step, head, &sides[head]);
        size_t length = CBM_MAX(sides[0].size, sides[1].size);
        if (out->failed || sides[0].failed || sides[1].failed) {
            status = cbm_fail_nomem(err);
        } else if (length > MAX_SIDE_BYTES) {
            status = cbm_fail(err, CBM_ERR_UNSUPPORTED,
                              "track %g is too long for an .hfe file; use .scp",
                              1 + cylinder * step / 2.0);
        } else {
            uint8_t *entry = out->data + LIST_BLOCK * HFE_BLOCK_BYTES + 4 * cylinder;
            cbm_set_le16(entry, (unsigned)(out->size / HFE_BLOCK_BYTES));
            cbm_set_le16(entry + 2, (unsigned)(2 * length));
            put_blocks(sides, length, out);
        }
    }
    cbm_buffer_free(&sides[0]);
    cbm_buffer_free(&sides[1]);
    return status;
}

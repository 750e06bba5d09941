/* Writing G64 and G71. */
#include "formats/g64.h"

#include "formats/gcr.h"

#define USUAL_MAX_LENGTH 7928 /* older emulators take no other */
#define MAX_LENGTH_100_TPI 16384

/* Where spare cells do least harm: before a sync that follows a gap, else before any sync. */
static size_t padding_place(const struct cbm_bits *bits)
{
    enum {
        GAP_BITS = 16,
        WIDTH = GAP_BITS + CBM_SYNC_BITS,
        SYNC = (1 << CBM_SYNC_BITS) - 1
    };
    size_t place = bits->count;
    uint32_t window = 0;
    for (size_t at = 0; at < bits->count; at++) {
        window = window << 1 | cbm_bit(bits, at);
        if (at + 1 < WIDTH || (window & (2 * SYNC + 1)) != SYNC)
            continue;
        if ((window >> CBM_SYNC_BITS & 0xFFFF) == 0xAAAA)
            return at + 1 - CBM_SYNC_BITS;
        place = at + 1 - CBM_SYNC_BITS;
    }
    return place;
}

/* The file holds whole bytes, and zeros at the end would break a sector that lies across it. */
static void put_cells(const struct cbm_bits *bits, struct cbm_buffer *out)
{
    if (bits->count % 8 == 0) {
        cbm_buffer_put(out, bits->data, bits->count / 8);
        return;
    }
    struct cbm_bits padded = {0};
    size_t place = padding_place(bits);
    for (size_t at = 0; at <= bits->count; at++) {
        if (at == place)
            cbm_bits_put(&padded, 0xAA, 8 - (int)(bits->count % 8));
        if (at < bits->count)
            cbm_bits_put(&padded, cbm_bit(bits, at), 1);
    }
    cbm_buffer_put(out, padded.data, padded.count / 8);
    out->failed |= padded.failed;
    cbm_bits_free(&padded);
}

static size_t length_of(const struct cbm_bits *bits)
{
    return (bits->count + 7) / 8;
}

static void put_map(const struct cbm_bits *bits, size_t max_length, struct cbm_buffer *out)
{
    for (size_t first = 0; first < max_length; first += 4) {
        unsigned four = 0;
        for (size_t i = first; i < first + 4; i++)
            four = four << 2 | (i < length_of(bits) ? bits->zone_map[i] : (unsigned)bits->zone);
        cbm_buffer_put8(out, four);
    }
}

static enum cbm_status fill_slots(const struct cbm_surface *surface, size_t slot_count,
                                  const struct cbm_bits **slots, struct cbm_notes *notes,
                                  struct cbm_error *err)
{
    bool whole_steps = surface->geometry->tpi == 100;
    for (size_t i = 0; i < surface->count; i++) {
        const struct cbm_bit_track *track = &surface->tracks[i];
        int place = track->half_track / (1 + whole_steps);
        size_t slot = (size_t)place + (size_t)track->side * G64_SIDE_SLOTS;
        if (track->bits.count == 0)
            continue;
        if (place < 0 || place >= G64_SIDE_SLOTS || (whole_steps && track->half_track % 2)) {
            cbm_note(notes, "the file has no slot for track %g, which is left out",
                     1 + track->half_track / 2.0);
            continue;
        }
        if (slot >= slot_count)
            return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                            "a .g64 file holds one side, and this disk has two; use .g71");
        if (length_of(&track->bits) >= G64_MFM_LENGTH_FLAG)
            return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                            "track %g has %zu bytes, too many for this format; use .scp",
                            1 + track->half_track / 2.0, length_of(&track->bits));
        if (!slots[slot])
            slots[slot] = &track->bits;
    }
    return CBM_OK;
}

static enum cbm_status save(const struct cbm_surface *surface, const char *magic, size_t slot_count,
                            struct cbm_notes *notes, struct cbm_buffer *out, struct cbm_error *err)
{
    const struct cbm_bits *slots[2 * G64_SIDE_SLOTS] = {0};
    if (surface->count)
        CBM_TRY(fill_slots(surface, slot_count, slots, notes, err));
    bool whole_steps = surface->count && surface->geometry->tpi == 100;
    size_t max_length = whole_steps ? MAX_LENGTH_100_TPI : USUAL_MAX_LENGTH;
    for (size_t slot = 0; slot < slot_count; slot++)
        if (slots[slot])
            max_length = CBM_MAX(max_length, length_of(slots[slot]));

    cbm_buffer_put(out, magic, 8);
    cbm_buffer_put8(out, 0);
    cbm_buffer_put8(out, (unsigned)slot_count);
    cbm_buffer_put_le16(out, (unsigned)max_length);
    cbm_buffer_fill(out, 0, 8 * slot_count);
    for (size_t slot = 0; slot < slot_count; slot++) {
        const struct cbm_bits *bits = slots[slot];
        if (!bits)
            continue;
        size_t offset = out->size, speed = (size_t)bits->zone + whole_steps * G64_100_TPI_SPEED;
        cbm_buffer_put_le16(out, (unsigned)length_of(bits));
        put_cells(bits, out);
        /* Emulators write a longer track in place, so each gets the full room. */
        cbm_buffer_fill(out, 0, max_length - length_of(bits));
        if (bits->zone_map) {
            speed = out->size;
            put_map(bits, max_length, out);
        }
        if (out->failed)
            return cbm_fail_nomem(err);
        cbm_set_le32(out->data + G64_HEADER_BYTES + 4 * slot, (uint32_t)offset);
        cbm_set_le32(out->data + G64_HEADER_BYTES + 4 * (slot_count + slot), (uint32_t)speed);
    }
    return CBM_OK;
}

enum cbm_status cbm_g64_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err)
{
    return save(&image->surface, G64_MAGIC, G64_SIDE_SLOTS, options->notes, out, err);
}

enum cbm_status cbm_g71_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err)
{
    return save(&image->surface, G71_MAGIC, 2 * G64_SIDE_SLOTS, options->notes, out, err);
}

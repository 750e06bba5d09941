/* Loading NIB and NB2. */
#include "formats/nib.h"

#include "formats/formats.h"
#include "formats/gcr.h"
#include "formats/packing.h"

#define NB2_VERSION 2
#define BLOCK_RAW_BYTES ((CBM_BLOCK_BITS + 7) / 8 + 1)

/* Whether a header or a data block starts at these two bytes. */
static bool starts_field(const uint8_t *raw)
{
    unsigned mark = cbm_gcr_decode(cbm_be16(raw) >> 6);
    return mark == CBM_HEADER_MARK || mark == CBM_DATA_MARK;
}

/* The drive gives no bytes during a sync, so the file may show less of one than there was: none of
 * the sync that started the read, and only nine ones of a short one. GCR data never has nine. */
static size_t missing_sync_bits(const uint8_t *raw, size_t at, size_t size)
{
    if (at + 1 >= size || (at > 0 && raw[at - 1] != 0xFF) || !starts_field(raw + at))
        return 0;
    if (at < 2)
        return CBM_SYNC_BITS - 8 * at;
    return (raw[at - 2] & 3) == 1;
}

static enum cbm_status add_read(struct cbm_surface *surface, int half_track, unsigned density,
                                const uint8_t *raw, size_t size, struct cbm_error *err)
{
    struct cbm_bits bits = {.shape = CBM_BITS_STREAM, .zone = density & 3};
    for (size_t at = 0; at < size; at++) {
        if (!(density & NIB_NO_SYNC))
            cbm_bits_put_run(&bits, 1, missing_sync_bits(raw, at, size));
        cbm_bits_put(&bits, raw[at], 8);
    }
    return cbm_surface_add(surface, half_track, 0, &bits, err);
}

static size_t count_entries(const uint8_t *bytes)
{
    size_t count = 0;
    while (count < NIB_MAX_ENTRIES && bytes[NIB_LIST_AT + 2 * count])
        count++;
    return count;
}

static size_t count_legal_blocks(const uint8_t *raw, size_t size)
{
    size_t blocks = 0;
    for (size_t at = 1; at + BLOCK_RAW_BYTES <= size; at++) {
        if (raw[at - 1] != 0xFF || !starts_field(raw + at))
            continue;
        size_t bit = 0;
        while (bit < CBM_BLOCK_BITS &&
               cbm_gcr_decode(cbm_be16(raw + at + bit / 8) >> (6 - bit % 8)) <= UINT8_MAX)
            bit += CBM_GCR_BYTE_BITS;
        blocks += bit == CBM_BLOCK_BITS;
        at += bit / 8 - 1; /* legal cells hold no sync */
    }
    return blocks;
}

/* Reads at a wrong density are noise that repeats, so one density is taken: the one that the list
 * names, unless another reads better. */
static enum cbm_status add_nb2_entry(struct cbm_surface *surface, int half_track, unsigned density,
                                     const uint8_t *raw, struct cbm_error *err)
{
    const size_t zone_bytes = NB2_ENTRY_BYTES / CBM_ZONES;
    unsigned best = density & 3;
    size_t most = count_legal_blocks(raw + best * zone_bytes, zone_bytes);
    for (unsigned zone = 0; zone < CBM_ZONES; zone++) {
        size_t blocks = count_legal_blocks(raw + zone * zone_bytes, zone_bytes);
        if (blocks > most + most / 8) {
            most = blocks;
            best = zone;
        }
    }
    for (size_t i = 0; i < NB2_READS_PER_ZONE; i++)
        CBM_TRY(add_read(surface, half_track, (density & ~3u) | best,
                         raw + best * zone_bytes + i * NIB_READ_BYTES, NIB_READ_BYTES, err));
    return CBM_OK;
}

static bool recognise_nib(const uint8_t *bytes, size_t size)
{
    return cbm_starts_with(bytes, size, NIB_MAGIC);
}

/* Some plain NIBs are of version 2 as well, so the size decides. */
static bool recognise_nb2(const uint8_t *bytes, size_t size)
{
    if (!recognise_nib(bytes, size) || size < NIB_HEADER_BYTES + NB2_ENTRY_BYTES)
        return false;
    size_t entries = count_entries(bytes), data = size - NIB_HEADER_BYTES;
    return data == entries * NB2_ENTRY_BYTES ||
           (bytes[NIB_VERSION_AT] == NB2_VERSION && data > (entries + 1) * NIB_READ_BYTES);
}

static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    out->level = CBM_LEVEL_BITS;
    out->surface.geometry = &cbm_geometry_1541;
    bool nb2 = recognise_nb2(bytes, size);
    size_t entries = size < NIB_HEADER_BYTES ? 0 : count_entries(bytes);
    size_t stride = nb2 ? NB2_ENTRY_BYTES : NIB_READ_BYTES;
    bool harmed = entries == 0 || size < NIB_HEADER_BYTES + entries * stride;
    for (size_t i = 0; i < entries && NIB_HEADER_BYTES + i * stride < size; i++) {
        const uint8_t *entry = bytes + NIB_LIST_AT + 2 * i;
        const uint8_t *raw = bytes + NIB_HEADER_BYTES + i * stride;
        size_t room = CBM_MIN((size_t)(bytes + size - raw), stride);
        int half_track = entry[0] - NIB_FIRST_TRACK_ID;
        if (half_track < 0 || half_track >= 2 * cbm_geometry_1541.max_side_tracks)
            harmed = true;
        else if (!nb2)
            CBM_TRY(add_read(&out->surface, half_track, entry[1], raw, room, err));
        else if (room == stride)
            CBM_TRY(add_nb2_entry(&out->surface, half_track, entry[1], raw, err));
    }
    return harmed ? cbm_report_harm(out, nb2 ? "NB2" : "NIB", err) : CBM_OK;
}

const struct cbm_format cbm_format_nib = {
    .name = "NIB",
    .suffix = "nib",
    .level = CBM_LEVEL_BITS,
    .recognise = recognise_nib,
    .load = load,
    .save = cbm_nib_save,
};

const struct cbm_format cbm_format_nb2 = {
    .name = "NB2",
    .suffix = "nb2",
    .level = CBM_LEVEL_BITS,
    .recognise = recognise_nb2,
    .load = load,
};

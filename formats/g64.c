/* Loading G64 and G71. */
#include "formats/g64.h"

#include <stdio.h>
#include <stdlib.h>

#include "formats/formats.h"
#include "formats/packing.h"

#define FIRST_MFM_SPEED 8
#define LAST_MFM_SPEED 15
#define NIB_DENSITY_BITS 0xF3u /* a zone and NIB's flags, which some converters leave in */

struct g64 {
    const uint8_t *bytes;
    size_t size, slots;
    bool whole_steps; /* a 100 tpi disk */
    bool speeds_are_junk;
    const struct cbm_geometry *geometry;
};

struct track_list {
    char text[400];
};

static size_t tables_end(const struct g64 *file)
{
    return G64_HEADER_BYTES + 8 * file->slots;
}

static size_t offset_at(const struct g64 *file, size_t slot)
{
    return cbm_le32(file->bytes + G64_HEADER_BYTES + 4 * slot);
}

static size_t speed_at(const struct g64 *file, size_t slot)
{
    return offset_at(file, file->slots + slot);
}

static bool is_inside(const struct g64 *file, size_t offset, size_t size)
{
    return offset >= tables_end(file) && offset <= file->size && size <= file->size - offset;
}

/* The length field, or 0 where there is none to read. */
static size_t length_at(const struct g64 *file, size_t slot)
{
    size_t offset = offset_at(file, slot);
    return is_inside(file, offset, 2) ? cbm_le16(file->bytes + offset) : 0;
}

static int zone_by_length(const struct cbm_geometry *geometry, size_t length)
{
    int zone = 0;
    while (zone < CBM_ZONES - 1 && 16 * length > cbm_geometry_turn_bits(geometry, zone) +
                                                     cbm_geometry_turn_bits(geometry, zone + 1))
        zone++;
    return zone;
}

/* How well tables of this many slots explain the file; -1 if they cannot be. */
static int fit_of(struct g64 file, size_t slots)
{
    file.slots = slots;
    if (tables_end(&file) > file.size)
        return -1;
    int fit = 0;
    for (size_t slot = 0; slot < slots; slot++) {
        size_t offset = offset_at(&file, slot), speed = speed_at(&file, slot);
        if (offset && offset < tables_end(&file))
            return -1;
        size_t length = length_at(&file, slot);
        const struct cbm_geometry *geometry =
            speed & G64_100_TPI_SPEED ? &cbm_geometry_8050 : &cbm_geometry_1541;
        if (length)
            fit +=
                1 + (speed < FIRST_MFM_SPEED && (int)speed % 4 == zone_by_length(geometry, length));
    }
    return fit;
}

/* Some writers state a count that is not the one their tables are laid out for. */
static void choose_slot_count(struct g64 *file, struct cbm_notes *notes)
{
    size_t stated = file->slots = file->bytes[G64_SLOT_COUNT_AT];
    int best = fit_of(*file, stated);
    for (size_t slots = G64_SIDE_SLOTS; slots <= 2 * G64_SIDE_SLOTS; slots += G64_SIDE_SLOTS) {
        int fit = fit_of(*file, slots);
        if (fit > best && fit > 0) {
            best = fit;
            file->slots = slots;
        }
    }
    if (file->slots != stated)
        cbm_note(notes, "the header counts %zu slots, but the tables are laid out for %zu", stated,
                 file->slots);
}

static bool is_mfm_speed(size_t speed)
{
    return speed >= FIRST_MFM_SPEED && speed <= LAST_MFM_SPEED;
}

static bool suits_a_zone(const struct cbm_geometry *geometry, size_t length)
{
    return 8 * length > cbm_geometry_turn_bits(geometry, 0) * 15 / 16 &&
           8 * length < cbm_geometry_turn_bits(geometry, CBM_ZONES - 1) * 17 / 16;
}

/* The length decides where it can, so that a wrong speed table does not change the type of disk. */
static bool is_100_tpi(size_t length, size_t speed)
{
    if (is_mfm_speed(speed) || suits_a_zone(&cbm_geometry_1541, length))
        return false;
    return suits_a_zone(&cbm_geometry_8050, length) || speed / G64_100_TPI_SPEED == 1;
}

static void survey_speeds(struct g64 *file)
{
    size_t tracks = 0, fine = 0, junk = 0;
    for (size_t slot = 0; slot < file->slots; slot++) {
        if (length_at(file, slot) == 0)
            continue;
        size_t speed = speed_at(file, slot);
        tracks++;
        fine += is_100_tpi(length_at(file, slot), speed);
        junk += speed > UINT8_MAX && !is_inside(file, speed, 1);
    }
    file->whole_steps = 2 * fine > tracks;
    file->speeds_are_junk = junk > 1 && 2 * junk > tracks;
    file->geometry = file->whole_steps ? &cbm_geometry_8050 : &cbm_geometry_1541;
}

static int half_track_of(const struct g64 *file, size_t slot)
{
    return (int)(slot % G64_SIDE_SLOTS) << file->whole_steps;
}

static double track_number(const struct g64 *file, size_t slot)
{
    return 1 + half_track_of(file, slot) / 2.0 +
           (slot >= G64_SIDE_SLOTS ? file->geometry->side_tracks : 0);
}

static void list_track(struct track_list *list, double track)
{
    size_t used = strlen(list->text);
    snprintf(list->text + used, sizeof list->text - used, "%s%g", used ? ", " : "", track);
}

static enum cbm_status read_map(const uint8_t *map, struct cbm_bits *bits, struct cbm_error *err)
{
    size_t length = bits->count / 8, counts[CBM_ZONES] = {0};
    bits->zone_map = malloc(length);
    if (!bits->zone_map)
        return cbm_fail_nomem(err);
    for (size_t i = 0; i < length; i++) {
        bits->zone_map[i] = map[i / 4] >> (6 - 2 * (i % 4)) & 3;
        counts[bits->zone_map[i]]++;
    }
    for (int zone = 0; zone < CBM_ZONES; zone++)
        if (counts[zone] > counts[bits->zone])
            bits->zone = zone;
    if (counts[bits->zone] == length) {
        free(bits->zone_map);
        bits->zone_map = NULL;
    }
    return CBM_OK;
}

static enum cbm_status read_speed(const struct g64 *file, size_t slot, struct cbm_bits *bits,
                                  struct track_list *odd, struct cbm_error *err)
{
    size_t speed = speed_at(file, slot), length = bits->count / 8;
    if (speed / 4 == file->whole_steps) {
        bits->zone = (int)(speed % 4);
        return CBM_OK;
    }
    if (!file->speeds_are_junk && speed >= tables_end(file)) {
        if (is_inside(file, speed, (length + 3) / 4))
            return read_map(file->bytes + speed, bits, err);
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "the speed map of track %g lies outside the file, which is cut short or "
                        "damaged",
                        track_number(file, slot));
    }
    bits->zone = speed & ~(size_t)NIB_DENSITY_BITS ? zone_by_length(file->geometry, length)
                                                   : (int)(speed % 4);
    list_track(odd, track_number(file, slot));
    return CBM_OK;
}

static enum cbm_status read_track(const struct g64 *file, size_t slot, struct cbm_surface *surface,
                                  struct track_list *odd, struct track_list *mfm,
                                  struct cbm_error *err)
{
    size_t offset = offset_at(file, slot), speed = speed_at(file, slot);
    size_t field = length_at(file, slot), length = field & ~G64_MFM_LENGTH_FLAG;
    if (!is_inside(file, offset, 2 + length))
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "the %s of track %g leads outside the file, which is cut short or damaged",
                        is_inside(file, offset, 2) ? "length" : "offset", track_number(file, slot));
    if (length == 0)
        return CBM_OK;
    if (field != length || is_mfm_speed(speed)) {
        list_track(mfm, track_number(file, slot));
        return CBM_OK;
    }
    struct cbm_bits bits = {.data = malloc(length), .count = 8 * length, .capacity = length};
    if (!bits.data)
        return cbm_fail_nomem(err);
    memcpy(bits.data, file->bytes + offset + 2, length);
    enum cbm_status status = read_speed(file, slot, &bits, odd, err);
    if (status == CBM_OK)
        status =
            cbm_surface_add(surface, half_track_of(file, slot), slot >= G64_SIDE_SLOTS, &bits, err);
    cbm_bits_free(&bits);
    return status;
}

static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    struct g64 file = {.bytes = bytes, .size = size};
    if (size >= G64_HEADER_BYTES)
        choose_slot_count(&file, &out->notes);
    if (size < tables_end(&file))
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "the file is cut short before its first track; copy it again");
    survey_speeds(&file);
    out->level = CBM_LEVEL_BITS;

    struct track_list odd = {0}, mfm = {0};
    for (size_t slot = 0; slot < file.slots; slot++) {
        if (offset_at(&file, slot) == 0)
            continue;
        if (slot < 2 * G64_SIDE_SLOTS)
            CBM_TRY(read_track(&file, slot, &out->surface, &odd, &mfm, err));
        else
            cbm_note(&out->notes, "slots past the two sides' %d are ignored", 2 * G64_SIDE_SLOTS);
    }
    const struct cbm_surface *surface = &out->surface;
    int sides = surface->count ? surface->tracks[surface->count - 1].side + 1 : 1;
    out->surface.geometry = cbm_geometry_with_sides(file.geometry, sides);

    if (odd.text[0])
        cbm_note(&out->notes, "the speed table makes no sense for these tracks: %s", odd.text);
    if (mfm.text[0])
        cbm_note(&out->notes, "these tracks are MFM, not GCR, and are left out: %s", mfm.text);
    if (cbm_starts_with(bytes + tables_end(&file), size - tables_end(&file), "EXT"))
        cbm_note(&out->notes, "the EXT block, with hints for mastering, is not used");
    return CBM_OK;
}

static bool recognise_g64(const uint8_t *bytes, size_t size)
{
    return cbm_starts_with(bytes, size, G64_MAGIC);
}

static bool recognise_g71(const uint8_t *bytes, size_t size)
{
    return cbm_starts_with(bytes, size, G71_MAGIC);
}

const struct cbm_format cbm_format_g64 = {
    .name = "G64",
    .suffix = "g64",
    .level = CBM_LEVEL_BITS,
    .recognise = recognise_g64,
    .load = load,
    .save = cbm_g64_save,
};

const struct cbm_format cbm_format_g71 = {
    .name = "G71",
    .suffix = "g71",
    .level = CBM_LEVEL_BITS,
    .recognise = recognise_g71,
    .load = load,
    .save = cbm_g71_save,
};

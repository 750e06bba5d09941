/* Sector images: 256 bytes for each sector in track order, then optionally one error byte for
 * each. They have no header, so the size tells them apart. */
#include "formats/formats.h"

/* The last track of an image of this size, or -1 if there is no such image. */
static int last_track_by_size(const struct cbm_geometry *geometry, size_t size)
{
    for (int track = cbm_geometry_last_track(geometry); track <= cbm_geometry_max_track(geometry);
         track++) {
        size_t sectors = cbm_geometry_sectors_before(geometry, track + 1);
        if (size == sectors * CBM_SECTOR_SIZE || size == sectors * (CBM_SECTOR_SIZE + 1))
            return track;
    }
    return -1;
}

static bool is_blank(const uint8_t *data)
{
    for (size_t i = 0; i < CBM_SECTOR_SIZE; i++)
        if (data[i])
            return false;
    return true;
}

static enum cbm_status load(const struct cbm_geometry *geometry, const uint8_t *bytes, size_t size,
                            struct cbm_image *out, struct cbm_error *err)
{
    int last_track = last_track_by_size(geometry, size);
    if (last_track < 0)
        return cbm_fail(err, CBM_ERR_FORMAT, "no .%s file has %zu bytes", geometry->suffix, size);
    out->level = CBM_LEVEL_SECTORS;
    struct cbm_disk *disk = out->disk = cbm_disk_new(geometry, last_track);
    if (!disk)
        return cbm_fail_nomem(err);

    const uint8_t *errors = bytes + disk->count * CBM_SECTOR_SIZE;
    out->had_error_bytes = errors < bytes + size;
    size_t zeros = 0, dos_numbers = 0;
    for (size_t i = 0; i < disk->count; i++) {
        struct cbm_sector *sector = &disk->sectors[i];
        uint8_t error = out->had_error_bytes ? errors[i] : CBM_SECTOR_OK;
        cbm_sector_set_by_error(sector, error, bytes + i * CBM_SECTOR_SIZE);
        if (sector->state == CBM_MISSING && is_blank(sector->data))
            sector->has_data = false;
        zeros += error == 0;
        dos_numbers += error != 0 && sector->error != error;
    }
    if (zeros)
        cbm_note(&out->notes,
                 "%zu error bytes are 00, which is taken as good; some tools write it for sectors "
                 "that they skipped",
                 zeros);
    if (dos_numbers)
        cbm_note(&out->notes, "%zu error bytes hold DOS error numbers instead of the usual codes",
                 dos_numbers);
    return CBM_OK;
}

static enum cbm_status save(const struct cbm_geometry *geometry, bool emulators_take_errors,
                            const struct cbm_image *image, const struct cbm_save_options *options,
                            struct cbm_buffer *out, struct cbm_error *err)
{
    const struct cbm_disk *disk = image->disk;
    if (last_track_by_size(geometry, disk->count * CBM_SECTOR_SIZE) != disk->last_track)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "a .%s file cannot hold this %s disk; use .%s",
                        geometry->suffix, disk->geometry->name, disk->geometry->suffix);
    size_t bad = 0;
    for (size_t i = 0; i < disk->count; i++) {
        cbm_buffer_put(out, disk->sectors[i].data, CBM_SECTOR_SIZE);
        bad += disk->sectors[i].error != CBM_SECTOR_OK;
    }
    if (options->error_bytes == CBM_ERROR_BYTES_NEVER && bad)
        cbm_note(options->notes,
                 "without error bytes, the .%s file does not show that %zu of its sectors %s bad",
                 geometry->suffix, bad, bad == 1 ? "is" : "are");
    if (options->error_bytes == CBM_ERROR_BYTES_NEVER ||
        (options->error_bytes == CBM_ERROR_BYTES_AUTO && !bad))
        return CBM_OK;

    for (size_t i = 0; i < disk->count; i++)
        cbm_buffer_put8(out, disk->sectors[i].error);
    if (!emulators_take_errors)
        cbm_note(options->notes,
                 "the VICE emulator refuses a .%s file with error bytes; make a copy for it with "
                 "--error-bytes never",
                 geometry->suffix);
    return CBM_OK;
}

#define SECTOR_FORMAT(ending, title, layout, emulators_take_errors)                                \
    static bool recognise_##ending(const uint8_t *bytes, size_t size)                              \
    {                                                                                              \
        (void)bytes;                                                                               \
        return last_track_by_size(&(layout), size) >= 0;                                           \
    }                                                                                              \
    static enum cbm_status load_##ending(const uint8_t *bytes, size_t size, struct cbm_image *out, \
                                         struct cbm_error *err)                                    \
    {                                                                                              \
        return load(&(layout), bytes, size, out, err);                                             \
    }                                                                                              \
    static enum cbm_status save_##ending(const struct cbm_image *image,                            \
                                         const struct cbm_save_options *options,                   \
                                         struct cbm_buffer *out, struct cbm_error *err)            \
    {                                                                                              \
        return save(&(layout), emulators_take_errors, image, options, out, err);                   \
    }                                                                                              \
    const struct cbm_format cbm_format_##ending = {                                                \
        .name = (title),                                                                           \
        .suffix = #ending,                                                                         \
        .level = CBM_LEVEL_SECTORS,                                                                \
        .geometry = &(layout),                                                                     \
        .recognise = recognise_##ending,                                                           \
        .load = load_##ending,                                                                     \
        .save = save_##ending,                                                                     \
    }

SECTOR_FORMAT(d64, "D64", cbm_geometry_1541, true);
SECTOR_FORMAT(d67, "D67", cbm_geometry_2040, false);
SECTOR_FORMAT(d71, "D71", cbm_geometry_1571, true);
SECTOR_FORMAT(d80, "D80", cbm_geometry_8050, false);
SECTOR_FORMAT(d82, "D82", cbm_geometry_8250, false);
SECTOR_FORMAT(d60, "D60", cbm_geometry_d9060, false);
SECTOR_FORMAT(d90, "D90", cbm_geometry_d9090, false);

#include "tests/fuzz/images.h"

#include <string.h>
#include <zlib.h>

#include "formats/limits.h"
#include "formats/random.h"

/* Bounds on the harness's own work, which keep the runs quick. */
#define MOST_PULSES_CHECKED 200000
#define MOST_PULSES_SAVED 4000
#define MOST_NS_SAVED 10e9
#define MOST_CELLS_SAVED 20000

static const struct cbm_save_options save_options = {0};

static bool save_and_load(const struct cbm_format *format, const struct cbm_image *image,
                          struct cbm_buffer *file, struct cbm_image *again)
{
    if (format->save(image, &save_options, file, NULL) != CBM_OK || file->size == 0)
        return false;
    fuzz_require(cbm_image_parse(file->data, file->size, again, NULL) == CBM_OK);
    return true;
}

struct totals {
    size_t pulses;
    double ns;
};

static struct totals check_capture(const struct cbm_capture *capture)
{
    struct totals totals = {0};
    struct cbm_flux flux = {0};
    fuzz_require(capture->count <= CBM_MAX_READS);
    for (size_t i = 0; i < capture->count && totals.pulses < MOST_PULSES_CHECKED; i++) {
        const struct cbm_capture_read *read = &capture->reads[i];
        fuzz_require(read->cylinder >= 0 && read->cylinder <= CBM_MAX_CYLINDER);
        fuzz_require(read->head == 0 || read->head == 1);
        fuzz_require(cbm_capture_load(capture, i, &flux, NULL) == CBM_OK);
        fuzz_require(flux.tick_ns > 0 && flux.index_count <= CBM_MAX_READ_TURNS + 1);
        for (size_t pulse = 0; pulse < flux.count; pulse++)
            fuzz_require(flux.intervals[pulse] > 0);
        for (size_t mark = 1; mark < flux.index_count; mark++)
            fuzz_require(flux.index[mark] >= flux.index[mark - 1]);
        if (capture->whole_turns)
            fuzz_require(flux.index_count == 2 && cbm_flux_ticks(&flux) <= flux.index[1]);
        totals.pulses += flux.count;
        totals.ns += (double)cbm_flux_ticks(&flux) * flux.tick_ns;
    }
    cbm_flux_free(&flux);
    return totals;
}

static size_t check_surface(const struct cbm_surface *surface)
{
    size_t cells = 0;
    fuzz_require(surface->geometry != NULL);
    for (size_t i = 0; i < surface->count; i++) {
        const struct cbm_bit_track *track = &surface->tracks[i];
        fuzz_require(track->half_track >= 0 && track->half_track < CBM_MAX_HALF_TRACKS);
        fuzz_require(track->bits.count > 0 && track->bits.count <= 8 * track->bits.capacity);
        fuzz_require(track->bits.zone >= 0 && track->bits.zone < CBM_ZONES);
        cells += track->bits.count;
    }
    return cells;
}

static void check_flux_image(const struct cbm_image *image, size_t choice)
{
    struct totals before = check_capture(&image->capture);
    if (before.pulses == 0 || before.pulses > MOST_PULSES_SAVED || before.ns > MOST_NS_SAVED)
        return;
    struct cbm_buffer file = {0};
    struct cbm_image again = {0};
    const struct cbm_format *format = choice % 2 ? &cbm_format_scp : &cbm_format_kryoflux;
    if (image->capture.whole_turns && choice % 256 == 0)
        format = &cbm_format_p64;
    if (save_and_load(format, image, &file, &again)) {
        struct totals after = check_capture(&again.capture);
        fuzz_require(again.notes.count == 0);
        fuzz_require(format != &cbm_format_scp || after.pulses == before.pulses);
    }
    cbm_image_free(&again);
    cbm_buffer_free(&file);
}

static void check_bit_image(const struct cbm_image *image, size_t choice)
{
    size_t cells = check_surface(&image->surface);
    if (cells == 0 || cells > MOST_CELLS_SAVED || image->surface.count > 4)
        return;
    struct cbm_buffer file = {0};
    struct cbm_image again = {0};
    const struct cbm_format *format = choice % 16 == 0   ? &cbm_format_hfe
                                      : choice % 16 == 1 ? &cbm_format_nib
                                                         : &cbm_format_g71;
    if (save_and_load(format, image, &file, &again) && again.level == CBM_LEVEL_BITS)
        check_surface(&again.surface);
    cbm_image_free(&again);
    cbm_buffer_free(&file);
}

static void check_sector_image(const struct cbm_image *image, const uint8_t *data, size_t size)
{
    struct cbm_buffer file = {0};
    size_t data_size = image->disk->count * CBM_SECTOR_SIZE;
    fuzz_require(image->format->save(image, &save_options, &file, NULL) == CBM_OK);
    fuzz_require(image->gzipped || (size >= data_size && memcmp(file.data, data, data_size) == 0));
    cbm_buffer_free(&file);
}

int fuzz_format(const struct cbm_format *format, const uint8_t *data, size_t size)
{
    struct cbm_image image = {.format = format};
    struct cbm_error err = {0};
    if (format)
        format->recognise(data, size);
    enum cbm_status status =
        format ? format->load(data, size, &image, &err) : cbm_image_parse(data, size, &image, &err);
    if (status != CBM_OK)
        fuzz_require(err.status == status && err.message[0]);
    else if (image.level == CBM_LEVEL_FLUX)
        check_flux_image(&image, crc32_z(0, data, size));
    else if (image.level == CBM_LEVEL_BITS)
        check_bit_image(&image, crc32_z(0, data, size));
    else
        check_sector_image(&image, data, size);
    if (status == CBM_OK)
        cbm_image_verify(&image, &image.notes);
    cbm_image_free(&image);
    return 0;
}

/* Variant 0 is whole turns; the others are uncued, and read one place several times. */
static void make_capture(struct cbm_capture *capture, int variant, bool whole_turns)
{
    struct cbm_random random = {(uint64_t)variant};
    capture->tpi = 96;
    for (int read = 0; read < 3; read++) {
        struct cbm_flux flux = {.tick_ns = 25};
        for (int i = 0; i < 40; i++)
            cbm_flux_add(&flux, 130 * (1 + cbm_random_below(&random, i == 20 ? 2000 : 3)));
        bool cued = whole_turns || variant == 0;
        for (int mark = 0; mark < (cued ? 2 : variant); mark++)
            cbm_flux_add_index(&flux, cued ? mark * cbm_flux_ticks(&flux) : 900u + 2000u * mark);
        cbm_capture_add(capture, cued ? read : read / 2, cued && variant % 2, &flux, NULL);
    }
}

static void make_surface(struct cbm_surface *surface, int variant)
{
    surface->geometry = &cbm_geometry_1541;
    for (int track = 0; track <= variant % 2; track++) {
        struct cbm_bits bits = {.zone = variant};
        cbm_bits_put_bytes(&bits, (const uint8_t *)"\x55\x55\xFF\xFF", 4);
        cbm_bits_put_gcr(&bits, (const uint8_t *)"\x08\x01\x00\x01XX\x0F\x0F", 8);
        if (variant == 2) {
            bits.zone_map = calloc(bits.capacity, 1);
            fuzz_require(bits.zone_map);
            bits.zone_map[0] = 3;
        }
        cbm_surface_add(surface, track, 0, &bits, NULL);
    }
}

struct cbm_buffer fuzz_written(const struct cbm_format *format, int variant)
{
    struct cbm_image image = {.level = format->level};
    struct cbm_buffer file = {0};
    if (format->level == CBM_LEVEL_FLUX) {
        make_capture(&image.capture, variant, format->one_turn);
    } else if (format->level == CBM_LEVEL_BITS) {
        make_surface(&image.surface, variant);
    } else {
        image.disk = cbm_disk_new(format->geometry, cbm_geometry_last_track(format->geometry));
        fuzz_require(image.disk);
    }
    struct cbm_save_options options = {.error_bytes = variant % 2 ? CBM_ERROR_BYTES_ALWAYS
                                                                  : CBM_ERROR_BYTES_NEVER};
    fuzz_require(format->save(&image, &options, &file, NULL) == CBM_OK);
    cbm_image_free(&image);
    return file;
}

void fuzz_seed_written(const struct cbm_format *format)
{
    for (int variant = 0; variant < FUZZ_VARIANTS; variant++) {
        struct cbm_buffer file = fuzz_written(format, variant);
        fuzz_seed(file.data, file.size);
        cbm_buffer_free(&file);
    }
}

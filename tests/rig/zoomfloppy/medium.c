#include "tests/rig/zoomfloppy/medium.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dos/fs/medium.h"
#include "formats/file.h"
#include "transcoder/codec/master.h"
#include "transcoder/pipeline/render.h"

#define MAX_INJECTED 32
#define EVERY_SECTOR (-1)
#define FOR_EVER (-1)

struct injected {
    int track, sector;
    uint8_t error;
    long left;
};

struct place {
    struct cbm_bits bits;
    bool made;         /* `bits` is up to date, if only by being empty */
    bool from_sectors; /* the DOS has written here since the file was loaded */
};

struct rig_medium {
    const char *path;
    const struct cbm_geometry *native;
    struct cbm_reading file;
    struct cbm_surface file_bits; /* cut from `file` when first needed */
    bool rendered;

    struct cbm_disk *disk;
    struct place places[2][CBM_MAX_HALF_TRACKS];
    struct cbm_bits spoilt; /* the last track that was given with injected errors */
    bool written, sectors_stale;
    struct injected injected[MAX_INJECTED];
    int injected_count;
};

/* For what can only fail for want of memory, in the middle of the drive's work. */
static _Noreturn void give_up(void)
{
    fputs("rig: out of memory\n", stderr);
    abort();
}
#define require(fine) ((fine) ? (void)0 : give_up())

/* Keeps the pointer, which the DOS holds. NULL makes the disk blank. */
static void set_disk(struct rig_medium *medium, const struct cbm_disk *from)
{
    const struct cbm_geometry *native = medium->native;
    struct cbm_disk *disk = from ? cbm_disk_reshape(from, from->geometry, from->last_track)
                                 : cbm_disk_new(native, cbm_geometry_last_track(native));
    require(disk != NULL);
    for (size_t i = 0; !from && i < disk->count; i++)
        disk->sectors[i].error = CBM_SECTOR_NO_SYNC;
    uint8_t id[2];
    cbm_disk_id(disk, id); /* the headers keep it when the directory is overwritten */
    memcpy(disk->id, id, sizeof id);
    disk->has_id = true;
    if (medium->disk) {
        struct cbm_disk old = *medium->disk;
        *medium->disk = *disk;
        *disk = old;
        cbm_disk_free(disk);
    } else {
        medium->disk = disk;
    }
}

enum cbm_status rig_medium_open(const char *path, const struct cbm_geometry *native,
                                struct rig_medium **out, struct cbm_error *err)
{
    struct rig_medium *medium = *out = calloc(1, sizeof *medium);
    if (!medium)
        return cbm_fail_nomem(err);
    medium->path = path;
    medium->native = native;
    if (cbm_file_exists(path))
        CBM_TRY(cbm_read_files(&path, 1, &(struct cbm_read_options){0}, &medium->file, err));
    const struct cbm_disk *disk = medium->file.disk;
    if (disk && (native->framing ? disk->geometry->tpi != native->tpi : disk->geometry != native))
        cbm_reading_free(&medium->file);
    set_disk(medium, medium->file.disk);
    return CBM_OK;
}

enum cbm_status rig_medium_inject(struct rig_medium *medium, const char *text,
                                  struct cbm_error *err)
{
    struct injected injected = {.sector = EVERY_SECTOR, .left = FOR_EVER};
    char *at = NULL;
    long code = 0;
    injected.track = (int)strtol(text, &at, 10);
    if (strncmp(at, "/*", 2) == 0)
        at += 2;
    else if (*at == '/')
        injected.sector = (int)strtol(at + 1, &at, 10);
    if (*at == ':')
        code = strtol(at + 1, &at, 10);
    if (*at == 'x')
        injected.left = strtol(at + 1, &at, 10);
    injected.error = cbm_error_byte((int)code);
    if (*at || code == 0 || injected.error == CBM_SECTOR_NOT_READY ||
        medium->injected_count == MAX_INJECTED)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "error=%s: expected such as 17/4:23 or 17/*:21x2",
                        text);
    medium->injected[medium->injected_count++] = injected;
    return CBM_OK;
}

static bool spoils_header(uint8_t error)
{
    return error == CBM_SECTOR_NO_HEADER || error == CBM_SECTOR_NO_SYNC ||
           error == CBM_SECTOR_HEADER_CHECKSUM || error == CBM_SECTOR_WRONG_ID;
}

static struct injected *find_injected(struct rig_medium *medium, int track, int sector, bool write)
{
    for (struct injected *one = medium->injected; one < medium->injected + medium->injected_count;
         one++) {
        bool of_writes = one->error == CBM_SECTOR_VERIFY;
        if (one->track == track && (one->sector == sector || one->sector == EVERY_SECTOR) &&
            one->left != 0 && (write ? of_writes || spoils_header(one->error) : !of_writes))
            return one;
    }
    return NULL;
}

uint8_t rig_medium_result(struct rig_medium *medium, int track, int sector, bool write, bool now)
{
    const struct cbm_sector *found = cbm_disk_sector(medium->disk, track, sector);
    uint8_t result = cbm_sector_result(found);
    const struct cbm_sector *first = cbm_disk_sector(medium->disk, track, 0);
    if (!found && first && cbm_sector_result(first) != CBM_SECTOR_NO_SYNC)
        return CBM_SECTOR_NO_HEADER;
    struct injected *injected = find_injected(medium, track, sector, write);
    if (injected && !spoils_header(result)) {
        injected->left -= now && injected->left > 0;
        return injected->error;
    }
    return write && !spoils_header(result) ? CBM_SECTOR_OK : result;
}

void rig_medium_touch(struct rig_medium *medium, int track)
{
    const struct cbm_geometry *geometry = medium->disk->geometry;
    medium->written = true;
    if (!geometry->framing)
        return;
    struct place *place =
        &medium
             ->places[cbm_geometry_side(geometry, track)][cbm_geometry_half_track(geometry, track)];
    place->made = false;
    place->from_sectors = true;
}

/* The disk's track at that place, if it has been formatted; otherwise -1. */
static int track_at(const struct rig_medium *medium, int half_track, int side)
{
    int track = cbm_geometry_track_at(medium->disk->geometry, half_track, side);
    const struct cbm_sector *first = cbm_disk_sector(medium->disk, track, 0);
    return first && first->visited ? track : -1;
}

static const struct cbm_bits *recorded(struct rig_medium *medium, int half_track, int side)
{
    struct place *place = &medium->places[side][half_track];
    if (place->made)
        return place->bits.count ? &place->bits : NULL;
    cbm_bits_free(&place->bits);
    place->made = true;
    if (medium->file.level > CBM_LEVEL_SECTORS && !place->from_sectors) {
        if (!medium->rendered)
            cbm_render_surface(&medium->file, 1, &medium->file_bits, NULL, NULL);
        medium->rendered = true;
        const struct cbm_bits *bits = cbm_surface_find(&medium->file_bits, half_track, side);
        require(!bits || cbm_bits_copy(bits, &place->bits, NULL) == CBM_OK);
    } else if (track_at(medium, half_track, side) >= 0) {
        require(cbm_master_track(medium->disk, track_at(medium, half_track, side), &place->bits,
                                 NULL) == CBM_OK);
    }
    return place->bits.count ? &place->bits : NULL;
}

const struct cbm_bits *rig_medium_track(struct rig_medium *medium, int half_track, int side)
{
    if (half_track < 0 || half_track >= CBM_MAX_HALF_TRACKS)
        return NULL;
    int track = track_at(medium, half_track, side & 1);
    int count = cbm_geometry_sectors(medium->disk->geometry, track);
    struct cbm_sector kept[CBM_MAX_GCR_SECTORS];
    bool spoilt = false;
    for (int i = 0; i < count; i++)
        spoilt |= find_injected(medium, track, i, false) != NULL;
    if (!spoilt)
        return recorded(medium, half_track, side & 1);

    struct cbm_sector *sectors = cbm_disk_sector(rig_medium_disk(medium), track, 0);
    if (!sectors || count != cbm_geometry_sectors(medium->disk->geometry, track))
        return recorded(medium, half_track, side & 1);
    memcpy(kept, sectors, (size_t)count * sizeof *kept);
    for (int i = 0; i < count; i++)
        cbm_sector_set_by_error(&sectors[i], rig_medium_result(medium, track, i, false, true),
                                kept[i].data);
    cbm_bits_free(&medium->spoilt);
    require(cbm_master_track(medium->disk, track, &medium->spoilt, NULL) == CBM_OK);
    memcpy(sectors, kept, (size_t)count * sizeof *kept);
    return &medium->spoilt;
}

void rig_medium_write_track(struct rig_medium *medium, int half_track, int side,
                            struct cbm_bits *bits)
{
    struct place *place = &medium->places[side & 1][half_track];
    cbm_bits_free(&place->bits);
    *place = (struct place){.bits = *bits, .made = true};
    *bits = (struct cbm_bits){0};
    medium->written = medium->sectors_stale = true;
}

static struct cbm_image image_of_bits(struct rig_medium *medium)
{
    struct cbm_image image = {.level = CBM_LEVEL_BITS};
    int sides = 1;
    for (int side = 0; side < 2; side++)
        for (int half_track = 0; half_track < CBM_MAX_HALF_TRACKS; half_track++) {
            const struct cbm_bits *bits = recorded(medium, half_track, side);
            struct cbm_bits copy = {0};
            require(!bits ||
                    (cbm_bits_copy(bits, &copy, NULL) == CBM_OK &&
                     cbm_surface_add(&image.surface, half_track, side, &copy, NULL) == CBM_OK));
            sides = bits ? side + 1 : sides;
        }
    image.surface.geometry = cbm_geometry_with_sides(medium->disk->geometry, sides);
    if (!image.surface.geometry)
        image.surface.geometry = medium->native;
    return image;
}

static enum cbm_status decode_bits(struct rig_medium *medium, struct cbm_reading *out,
                                   struct cbm_error *err)
{
    struct cbm_image image = image_of_bits(medium);
    enum cbm_status status =
        cbm_read_image(&image, &(struct cbm_read_options){.threads = 1}, out, err);
    cbm_image_free(&image);
    return status;
}

struct cbm_disk *rig_medium_disk(struct rig_medium *medium)
{
    if (medium->sectors_stale) {
        struct cbm_reading reading = {0};
        require(decode_bits(medium, &reading, NULL) != CBM_ERR_NOMEM);
        set_disk(medium, reading.disk);
        cbm_reading_free(&reading);
        medium->sectors_stale = false;
    }
    return medium->disk;
}

/* A two-sided drive's disk of which only side 1 was ever formatted is a one-sided disk. */
static enum cbm_status save_sectors(struct rig_medium *medium, const struct cbm_format *format,
                                    const struct cbm_save_options *options, struct cbm_error *err)
{
    const struct cbm_disk *disk = rig_medium_disk(medium);
    const struct cbm_geometry *geometry = disk->geometry;
    const struct cbm_sector *beyond = cbm_disk_sector(disk, geometry->side_tracks + 1, 0);
    bool one_side = geometry->sides == 2 && format->geometry->sides == 1 && !beyond->visited;
    struct cbm_reading reading = {
        .disk = one_side ? cbm_disk_reshape(disk, cbm_geometry_with_sides(geometry, 1),
                                            geometry->side_tracks)
                         : cbm_disk_reshape(disk, geometry, disk->last_track)};
    enum cbm_status status = reading.disk
                                 ? cbm_render_file(&reading, medium->path, format, 1, options, err)
                                 : cbm_fail_nomem(err);
    cbm_reading_free(&reading);
    return status;
}

static enum cbm_status save(struct rig_medium *medium, struct cbm_error *err)
{
    const struct cbm_save_options options = {.replace = true};
    const struct cbm_format *format = NULL;
    struct cbm_reading reading = {0};
    struct cbm_image image = {0};
    enum cbm_status status = CBM_OK;
    CBM_TRY(cbm_format_for_output(medium->path, &format, err));
    if (format->level == CBM_LEVEL_SECTORS || !medium->native->framing)
        return format->geometry ? save_sectors(medium, format, &options, err)
                                : cbm_fail(err, CBM_ERR_UNSUPPORTED, "a hard disk has no GCR");
    if (format->level == CBM_LEVEL_BITS) {
        image = image_of_bits(medium);
        status = cbm_image_save(medium->path, format, &image, &options, err);
    } else if ((status = decode_bits(medium, &reading, err)) == CBM_OK) {
        status = cbm_render_file(&reading, medium->path, format, 1, &options, err);
    }
    cbm_image_free(&image);
    cbm_reading_free(&reading);
    return status;
}

enum cbm_status rig_medium_close(struct rig_medium *medium, struct cbm_error *err)
{
    if (!medium)
        return CBM_OK;
    enum cbm_status status = medium->written ? save(medium, err) : CBM_OK;
    for (int side = 0; side < 2; side++)
        for (int half_track = 0; half_track < CBM_MAX_HALF_TRACKS; half_track++)
            cbm_bits_free(&medium->places[side][half_track].bits);
    cbm_bits_free(&medium->spoilt);
    cbm_surface_free(&medium->file_bits);
    cbm_disk_free(medium->disk);
    cbm_reading_free(&medium->file);
    free(medium);
    return status;
}

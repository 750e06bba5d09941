/* Finding a floppy's ID, its sides and its count of sectors, with as few jobs as will do. */
#include <string.h>

#include "usb/xum1541/sectors/state.h"

#define PLACES 5
#define FORMAT_LETTER_AT 2
#define DOS_2_LETTER 'A'
#define SECOND_BAM_SECTOR 3 /* of an 8050 or 8250, on the track below the directory */
#define THIRD_BAM_SECTOR 6

/* The directory track, then ever further from it, in case it is the part that is damaged. */
static int place(const struct cbm_geometry *geometry, int index)
{
    int directory = geometry->directory_track, last = geometry->side_tracks;
    const int tracks[PLACES] = {directory, directory - 1, (directory + last) / 2, directory / 2, 1};
    return tracks[index];
}

static enum cbm_status look_for_headers(struct cbm_xum_drive *drive, struct cbm_error *err)
{
    for (int i = 0; i < PLACES && !drive->disk.found; i++) {
        uint8_t id[2];
        bool found = false;
        drive->disk.good_track = place(drive->drive.native, i);
        CBM_TRY(cbm_xum_seek(drive, drive->disk.good_track, &found, id, err));
        drive->disk.found = found;
        if (found)
            CBM_TRY(cbm_xum_set_id(drive, id, err));
    }
    return CBM_OK;
}

enum cbm_status cbm_xum_find_disk(struct cbm_xum_drive *drive, struct cbm_error *err)
{
    uint8_t ignored = 0;
    if (drive->disk.sought)
        return CBM_OK;
    CBM_TRY(look_for_headers(drive, err));
    /* The head may lie between tracks or past the last, where only a bump can place it. */
    if (!drive->disk.found) {
        CBM_TRY(cbm_xum_run(drive, CBM_XUM_JOB_BUMP, 1, 0, &ignored, err));
        CBM_TRY(look_for_headers(drive, err));
    }
    drive->disk.sought = true;
    return CBM_OK;
}

static enum cbm_status try_to_read(struct cbm_xum_drive *drive, int track, int sector,
                                   uint8_t *data, bool *good, struct cbm_error *err)
{
    uint8_t error = 0;
    CBM_TRY(cbm_xum_run(drive, CBM_XUM_JOB_READ, track, sector, &error, err));
    *good = error == CBM_SECTOR_OK;
    return *good ? cbm_xum_fetch(drive, 0, data, err) : CBM_OK;
}

/* Headers with another ID on side 2 are left over from an earlier format. */
static enum cbm_status has_second_side(struct cbm_xum_drive *drive, bool *two,
                                       struct cbm_error *err)
{
    const struct cbm_geometry *native = drive->drive.native;
    *two = false;
    if (drive->unit.family->sides) {
        /* Where the BAM goes on to side 2, a dirty head must not pass for a one-sided disk. */
        uint8_t bam[CBM_SECTOR_SIZE];
        int track = native->directory_track - 1;
        CBM_TRY(try_to_read(drive, track, SECOND_BAM_SECTOR, bam, two, err));
        *two = *two && bam[0] == track && bam[1] == THIRD_BAM_SECTOR;
    }
    for (int i = 0; i < PLACES - 1 && !*two; i++) {
        uint8_t id[2];
        CBM_TRY(cbm_xum_seek(drive, native->side_tracks + place(native, i), two, id, err));
        *two = *two && memcmp(id, drive->disk.id, 2) == 0;
    }
    return CBM_OK;
}

/* DOS 1 has a sector more on the tracks from the directory's inwards. */
static enum cbm_status is_of_dos_1(struct cbm_xum_drive *drive, bool *dos_1, struct cbm_error *err)
{
    const struct cbm_geometry *old = &cbm_geometry_2040;
    uint8_t header[CBM_SECTOR_SIZE];
    bool readable = false;
    *dos_1 = false;
    CBM_TRY(try_to_read(drive, old->directory_track, old->header_sector, header, &readable, err));
    if (readable && header[FORMAT_LETTER_AT] == DOS_2_LETTER && drive->drive.native != old)
        return CBM_OK;
    for (int track = old->directory_track; track < old->directory_track + 2 && !*dos_1; track++) {
        uint8_t error = 0;
        CBM_TRY(cbm_xum_run(drive, CBM_XUM_JOB_READ, track, cbm_geometry_sectors(old, track) - 1,
                            &error, err));
        *dos_1 = error == CBM_SECTOR_OK || error == CBM_SECTOR_DATA_CHECKSUM ||
                 error == CBM_SECTOR_NO_DATA;
    }
    return CBM_OK;
}

enum cbm_status cbm_xum_find_layout(struct cbm_xum_drive *drive, const struct cbm_geometry **out,
                                    struct cbm_error *err)
{
    const struct cbm_geometry *native = drive->drive.native;
    bool two_sides = false, dos_1 = false;
    *out = native;
    CBM_TRY(cbm_xum_find_disk(drive, err));
    if (!drive->disk.found)
        return CBM_OK;
    if (native->sides == 2)
        CBM_TRY(has_second_side(drive, &two_sides, err));
    if (two_sides)
        return CBM_OK;
    *out = cbm_geometry_with_sides(native, 1);
    if (native->tpi != cbm_geometry_2040.tpi)
        return CBM_OK;
    CBM_TRY(is_of_dos_1(drive, &dos_1, err));
    if (dos_1)
        *out = &cbm_geometry_2040;
    else if (native == &cbm_geometry_2040)
        *out = &cbm_geometry_4040;
    return CBM_OK;
}

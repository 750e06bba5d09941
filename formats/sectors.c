#include "formats/sectors.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

/* Codes 02 to 0B are DOS errors 20 to 29 in order. */
#define FIRST_DOS_NUMBER 20
#define LAST_DOS_NUMBER 29
#define DOS_NOT_READY 74

struct cbm_disk *cbm_disk_new(const struct cbm_geometry *geometry, int last_track)
{
    size_t count = cbm_geometry_sectors_before(geometry, last_track + 1);
    struct cbm_disk *disk = calloc(1, sizeof *disk);
    struct cbm_sector *sectors = calloc(CBM_MAX(count, 1), sizeof *sectors);
    if (!disk || !sectors) {
        free(disk);
        free(sectors);
        return NULL;
    }
    for (size_t i = 0; i < count; i++)
        sectors[i].error = CBM_SECTOR_NO_HEADER;
    *disk = (struct cbm_disk){
        .geometry = geometry, .last_track = last_track, .count = count, .sectors = sectors};
    return disk;
}

struct cbm_disk *cbm_disk_reshape(const struct cbm_disk *disk, const struct cbm_geometry *geometry,
                                  int last_track)
{
    struct cbm_disk *copy = cbm_disk_new(geometry, last_track);
    if (!copy)
        return NULL;
    copy->has_id = disk->has_id;
    memcpy(copy->id, disk->id, sizeof copy->id);
    for (int track = geometry->first_track; track <= last_track; track++) {
        /* Track 36 of a 1541 is not track 36 of a 1571. */
        if (cbm_geometry_side(geometry, track) != cbm_geometry_side(disk->geometry, track))
            continue;
        for (int sector = 0; sector < cbm_geometry_sectors(geometry, track); sector++) {
            const struct cbm_sector *from = cbm_disk_sector(disk, track, sector);
            struct cbm_sector *to = cbm_disk_sector(copy, track, sector);
            if (from && to)
                *to = *from;
        }
    }
    return copy;
}

void cbm_disk_free(struct cbm_disk *disk)
{
    if (disk)
        free(disk->sectors);
    free(disk);
}

struct cbm_sector *cbm_disk_sector(const struct cbm_disk *disk, int track, int sector)
{
    if (track > disk->last_track || sector < 0 ||
        sector >= cbm_geometry_sectors(disk->geometry, track))
        return NULL;
    return &disk->sectors[cbm_geometry_sectors_before(disk->geometry, track) + (size_t)sector];
}

void cbm_disk_id(const struct cbm_disk *disk, uint8_t id[2])
{
    const struct cbm_geometry *geometry = disk->geometry;
    const struct cbm_sector *header =
        cbm_disk_sector(disk, geometry->directory_track, geometry->header_sector);
    memcpy(id, disk->has_id || !header ? disk->id : header->data + geometry->id_offset, 2);
}

void cbm_disk_count_states(const struct cbm_disk *disk, size_t counts[CBM_STATES])
{
    memset(counts, 0, CBM_STATES * sizeof *counts);
    for (size_t i = 0; i < disk->count; i++)
        counts[disk->sectors[i].state]++;
}

bool cbm_is_filler(const uint8_t *data)
{
    return memcmp(data + 1, data + 2, CBM_SECTOR_SIZE - 2) == 0;
}

void cbm_sector_set(struct cbm_sector *sector, enum cbm_state state, uint8_t error,
                    const uint8_t *data)
{
    if (data)
        memmove(sector->data, data, CBM_SECTOR_SIZE);
    else
        memset(sector->data, 0, CBM_SECTOR_SIZE);
    sector->state = (uint8_t)state;
    sector->error = error;
    sector->has_data = data != NULL;
    sector->visited = true;
}

static enum cbm_state state_by_error(uint8_t error)
{
    switch (error) {
    case CBM_SECTOR_OK:
        return CBM_CLEAN;
    case CBM_SECTOR_NO_HEADER:
    case CBM_SECTOR_NO_SYNC:
    case CBM_SECTOR_NO_DATA:
    case CBM_SECTOR_NOT_READY:
        return CBM_MISSING;
    case CBM_SECTOR_DATA_CHECKSUM:
        return CBM_DOUBTFUL;
    default:
        return CBM_FAULTY;
    }
}

void cbm_sector_set_by_error(struct cbm_sector *sector, uint8_t error, const uint8_t *data)
{
    if (error == 0 || (error >= FIRST_DOS_NUMBER && error <= LAST_DOS_NUMBER) ||
        error == DOS_NOT_READY)
        error = cbm_error_byte(error);
    cbm_sector_set(sector, state_by_error(error), error, data);
}

const char *cbm_state_name(enum cbm_state state)
{
    static const char *const names[CBM_STATES] = {"missing", "doubtful", "faulty", "recovered",
                                                  "clean"};
    return names[state];
}

int cbm_dos_number(uint8_t error)
{
    if (error <= CBM_SECTOR_OK)
        return 0;
    if (error <= CBM_SECTOR_WRONG_ID)
        return error - CBM_SECTOR_NO_HEADER + FIRST_DOS_NUMBER;
    return DOS_NOT_READY;
}

uint8_t cbm_error_byte(int dos_number)
{
    if (dos_number == 0)
        return CBM_SECTOR_OK;
    if (dos_number >= FIRST_DOS_NUMBER && dos_number <= LAST_DOS_NUMBER)
        return (uint8_t)(dos_number - FIRST_DOS_NUMBER + CBM_SECTOR_NO_HEADER);
    return CBM_SECTOR_NOT_READY;
}

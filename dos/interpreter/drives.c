/* The unit's drives: their controller, and what the DOS knows of the disks in them. */
#include <string.h>

#include "dos/interpreter/state.h"

static bool has_drive(const struct cbm_dos *dos, int drive)
{
    return drive >= 0 && drive < dos->model.drives;
}

void cbm_dos_insert(struct cbm_dos *dos, int drive, struct cbm_disk *disk, bool write_protected)
{
    if (!has_drive(dos, drive))
        return;
    cbm_dos_drop_channels(dos, drive, false);
    dos->drives[drive] =
        (struct dos_drive){.dos = dos, .disk = disk, .write_protected = write_protected};
}

bool cbm_dos_changed(const struct cbm_dos *dos, int drive)
{
    return has_drive(dos, drive) && dos->drives[drive].changed;
}

static bool header_is_found(uint8_t result)
{
    return result != CBM_SECTOR_NO_HEADER && result != CBM_SECTOR_NO_SYNC &&
           result != CBM_SECTOR_HEADER_CHECKSUM && result != CBM_SECTOR_WRONG_ID &&
           result != CBM_SECTOR_NOT_READY;
}

static struct cbm_sector *sector_at(const struct cbm_dos *dos, const struct cbm_dos_access *access)
{
    const struct cbm_disk *disk = dos->drives[access->drive].disk;
    return disk ? cbm_disk_sector(disk, access->track, access->sector) : NULL;
}

static uint8_t expected_result(const struct cbm_dos *dos, const struct cbm_dos_access *access)
{
    const struct dos_drive *drive = &dos->drives[access->drive];
    const struct cbm_sector *sector = sector_at(dos, access);
    if (!sector && drive->disk && cbm_disk_sector(drive->disk, access->track, 0))
        return CBM_SECTOR_NO_HEADER;
    uint8_t result = cbm_sector_result(sector);
    if (!access->write || !header_is_found(result))
        return result;
    return drive->write_protected ? CBM_SECTOR_PROTECTED : CBM_SECTOR_OK;
}

uint8_t cbm_dos_job(struct cbm_dos *dos, const struct cbm_dos_access *access,
                    uint8_t data[CBM_SECTOR_SIZE])
{
    if (!has_drive(dos, access->drive))
        return CBM_SECTOR_NOT_READY;
    uint8_t result = expected_result(dos, access);
    if (dos->hooks.access)
        result = dos->hooks.access(dos->hooks.context, access, result);
    struct cbm_sector *sector = sector_at(dos, access);
    if (!sector)
        return result == CBM_SECTOR_OK ? CBM_SECTOR_NO_SYNC : result;

    if (!access->write && header_is_found(result))
        memcpy(data, sector->data, CBM_SECTOR_SIZE);
    if (access->write && result == CBM_SECTOR_OK) {
        cbm_sector_set(sector, CBM_CLEAN, CBM_SECTOR_OK, data);
        dos->drives[access->drive].changed = true;
        if (dos->hooks.written)
            dos->hooks.written(dos->hooks.context, access);
    }
    return result;
}

static uint8_t run_job(void *context, struct cbm_link block, bool write, uint8_t *data)
{
    struct dos_drive *drive = context;
    struct cbm_dos_access access = {(int)(drive - drive->dos->drives), block.track, block.sector,
                                    write};
    return cbm_dos_job(drive->dos, &access, data);
}

struct cbm_medium cbm_dos_medium(struct cbm_dos *dos, int drive)
{
    return (struct cbm_medium){dos->drives[drive].disk, run_job, &dos->drives[drive], &dos->status};
}

enum cbm_status cbm_dos_select(struct cbm_dos *dos, int *drive)
{
    if (*drive < 0)
        *drive = dos->last_drive;
    if (!has_drive(dos, *drive))
        return dos_fail(dos, CBM_DOS_NOT_READY);
    dos->last_drive = *drive;
    return CBM_OK;
}

const struct cbm_geometry *cbm_dos_geometry(const struct cbm_dos *dos)
{
    return cbm_geometry_with_sides(dos->model.geometry, dos->sides);
}

static enum cbm_status read_system_block(struct cbm_dos *dos, int drive, struct cbm_link block,
                                         uint8_t data[CBM_SECTOR_SIZE])
{
    uint8_t result = run_job(&dos->drives[drive], block, false, data);
    if (result != CBM_SECTOR_OK)
        return dos_fail_at(dos, cbm_dos_number(result), block.track, block.sector);
    return CBM_OK;
}

/* An 8250 looks for the BAM of side 2, once, and finds the directory in its place. */
static enum cbm_status read_bam(struct cbm_dos *dos, int drive, const struct cbm_dos_layout *layout)
{
    const struct cbm_geometry *geometry = layout->geometry;
    for (int i = 0; i < cbm_dos_layout_bam_blocks(layout); i++) {
        uint8_t data[CBM_SECTOR_SIZE] = {0};
        CBM_TRY(read_system_block(dos, drive, cbm_dos_layout_bam_block(layout, i), data));
        if (geometry->sides == 1 || data[CBM_BAM_END_TRACK] != geometry->side_tracks + 1)
            continue;
        if (dos->drives[drive].sides_differed)
            break;
        dos->drives[drive].sides_differed = true;
        return dos_fail_at(dos, CBM_DOS_ILLEGAL_BLOCK, geometry->side_tracks + 1, 0);
    }
    return CBM_OK;
}

static struct cbm_link first_system_block(const struct cbm_dos_layout *layout)
{
    return cbm_link_of(layout->bam == CBM_BAM_LINKED ? 0 : layout->geometry->directory_track, 0);
}

enum cbm_status cbm_dos_initialise(struct cbm_dos *dos, int drive)
{
    const struct cbm_dos_layout *layout = cbm_dos_layout_of(cbm_dos_geometry(dos));
    uint8_t header[CBM_SECTOR_SIZE] = {0};
    cbm_dos_drop_channels(dos, drive, true);
    dos->drives[drive].initialised = true;
    CBM_TRY(read_system_block(dos, drive, first_system_block(layout), header));
    cbm_dos_poke(dos, dos->model.board->version_address[drive], header[CBM_HEADER_VERSION]);
    dos->drives[drive].one_sided =
        layout->bam == CBM_BAM_IN_HEADER && !(header[CBM_HEADER_SIDES] & CBM_HEADER_TWO_SIDES);
    return layout->bam == CBM_BAM_IN_BLOCKS ? read_bam(dos, drive, layout) : CBM_OK;
}

/* The DOS takes a directory track without any header for an empty drive. */
static bool is_ready(const struct cbm_dos *dos, int drive)
{
    int track = first_system_block(cbm_dos_layout_of(dos->model.geometry)).track;
    for (int sector = 0; sector < cbm_geometry_sectors(dos->model.geometry, track); sector++) {
        struct cbm_dos_access access = {drive, track, sector, false};
        if (header_is_found(expected_result(dos, &access)))
            return true;
    }
    return false;
}

enum cbm_status cbm_dos_notice_disk(struct cbm_dos *dos, int drive)
{
    if (dos->drives[drive].initialised ||
        cbm_dos_peek(dos, dos->model.board->no_auto_initialise) != 0 || !is_ready(dos, drive))
        return CBM_OK;
    return cbm_dos_initialise(dos, drive);
}

enum cbm_status cbm_dos_check_version(struct cbm_dos *dos, int drive)
{
    uint8_t own = cbm_dos_layout_of(dos->model.geometry)->version;
    uint8_t found = cbm_dos_peek(dos, dos->model.board->version_address[drive]);
    bool checks = dos->model.identity && own; /* DOS 1 and the hard disks do not */
    if (checks && found && found != own && !(dos->extension && found == dos->extension->version))
        return dos_fail(dos, CBM_DOS_VERSION);
    return CBM_OK;
}

enum cbm_status cbm_dos_mount(struct cbm_dos *dos, int drive, bool writing, struct cbm_volume **out)
{
    *out = NULL;
    CBM_TRY(cbm_dos_select(dos, &drive));
    CBM_TRY(cbm_dos_notice_disk(dos, drive));
    if (!is_ready(dos, drive))
        return dos_fail(dos, CBM_DOS_NOT_READY);
    struct cbm_medium medium = cbm_dos_medium(dos, drive);
    CBM_TRY(cbm_volume_mount(&medium, out, NULL));
    struct cbm_link header = (*out)->header.link;
    if ((*out)->header.error != CBM_SECTOR_OK)
        return dos_fail_at(dos, cbm_dos_number((*out)->header.error), header.track, header.sector);
    if (writing && dos->drives[drive].write_protected)
        return dos_fail_at(dos, CBM_DOS_PROTECTED, header.track, header.sector);
    CBM_TRY(cbm_bam_check(&(*out)->bam, NULL));
    return writing ? cbm_dos_check_version(dos, drive) : CBM_OK;
}

/* N, D and V, which work on a whole disk. */
#include <string.h>

#include "dos/fs/format.h"
#include "dos/interpreter/state.h"

static enum cbm_status check_formattable(struct cbm_dos *dos, int drive)
{
    if (!dos->drives[drive].disk)
        return dos_fail(dos, CBM_DOS_NOT_READY);
    return dos->drives[drive].write_protected ? dos_fail(dos, CBM_DOS_PROTECTED) : CBM_OK;
}

/* What the drive does not reach stays on the disk: a second side, or tracks past its last. */
static enum cbm_status make_room(struct cbm_disk *disk, const struct cbm_format_plan *plan)
{
    const struct cbm_geometry *geometry =
        cbm_geometry_with_sides(plan->geometry, disk->geometry->sides);
    if (geometry != disk->geometry || geometry->sides < plan->geometry->sides || plan->extension)
        geometry = plan->geometry;
    int last_track = CBM_MAX(cbm_format_last_track(plan), cbm_geometry_last_track(geometry));
    if (geometry->sides == disk->geometry->sides)
        last_track =
            CBM_MAX(last_track, CBM_MIN(disk->last_track, cbm_geometry_max_track(geometry)));
    if (geometry == disk->geometry && last_track == disk->last_track)
        return CBM_OK;

    struct cbm_disk *shaped = cbm_disk_reshape(disk, geometry, last_track);
    if (!shaped)
        return CBM_ERR_NOMEM;
    struct cbm_disk old = *disk;
    *disk = *shaped;
    *shaped = old;
    cbm_disk_free(shaped);
    return CBM_OK;
}

static enum cbm_status format_surface(struct cbm_dos *dos, int drive,
                                      const struct cbm_format_plan *plan)
{
    CBM_TRY(check_formattable(dos, drive));
    CBM_TRY(make_room(dos->drives[drive].disk, plan));
    cbm_format_surface(dos->drives[drive].disk, plan);
    dos->drives[drive].changed = true;
    if (dos->hooks.formatted)
        dos->hooks.formatted(dos->hooks.context, drive);
    return CBM_OK;
}

/* Plans a file system like the one that is in the drive, with its ID. */
static enum cbm_status plan_like(struct cbm_dos *dos, int drive, struct cbm_format_plan *plan)
{
    struct cbm_volume *volume;
    CBM_TRY(cbm_dos_initialise(dos, drive));
    enum cbm_status status = cbm_dos_mount(dos, drive, false, &volume);
    if (status == CBM_OK) {
        const struct cbm_disk *disk = volume->medium.disk;
        plan->geometry = volume->bam.layout->geometry;
        plan->extension = volume->bam.extension;
        if (cbm_format_last_track(plan) > disk->last_track)
            plan->extension = NULL;
        memcpy(plan->id, disk->has_id ? disk->id : cbm_volume_label(volume) + CBM_LABEL_ID, 2);
        status = cbm_dos_check_version(dos, drive);
    }
    cbm_volume_free(volume);
    return status;
}

/* "N0:NAME,ID"; without an ID it only empties the BAM and the directory. */
enum cbm_status cbm_dos_new_disk(struct cbm_dos *dos, const struct dos_command *command)
{
    const uint8_t *text = command->bytes, *end = text + command->size;
    const uint8_t *colon = memchr(text, ':', command->size);
    if (!colon)
        return dos_fail(dos, CBM_DOS_NO_NAME);
    const uint8_t *comma = memchr(colon, ',', (size_t)(end - colon));
    struct cbm_dos_name name = cbm_dos_name(text, (size_t)((comma ? comma : end) - text));
    CBM_TRY(cbm_dos_select(dos, &name.drive));
    CBM_TRY(check_formattable(dos, name.drive));

    struct cbm_format_plan plan = {.geometry = cbm_dos_geometry(dos), .extension = dos->extension};
    cbm_name_set(plan.name, name.pattern.bytes, name.pattern.size);
    if (comma && comma + 1 < end) {
        memcpy(plan.id, comma + 1, sizeof plan.id);
        CBM_TRY(format_surface(dos, name.drive, &plan));
    } else {
        CBM_TRY(plan_like(dos, name.drive, &plan));
    }
    struct cbm_medium medium = cbm_dos_medium(dos, name.drive);
    CBM_TRY(cbm_format_volume(&medium, &plan, NULL));
    return cbm_dos_initialise(dos, name.drive);
}

/* Reads each sector, and writes it unless `to` is negative. */
static enum cbm_status copy_sectors(struct cbm_dos *dos, const struct cbm_format_plan *plan,
                                    int from, int to)
{
    for (int track = plan->geometry->first_track; track <= cbm_format_last_track(plan); track++) {
        for (int sector = 0; sector < cbm_geometry_sectors(plan->geometry, track); sector++) {
            uint8_t data[CBM_SECTOR_SIZE];
            struct cbm_dos_access read = {from, track, sector, false};
            struct cbm_dos_access write = {to, track, sector, true};
            uint8_t result = cbm_dos_job(dos, &read, data);
            if (result == CBM_SECTOR_OK && to >= 0)
                result = cbm_dos_job(dos, &write, data);
            if (result != CBM_SECTOR_OK)
                return dos_fail_at(dos, cbm_dos_number(result), track, sector);
        }
    }
    return CBM_OK;
}

/* "D1=0". A trial comes first, so that a bad source leaves the other disk as it was. */
enum cbm_status cbm_dos_duplicate(struct cbm_dos *dos, const struct cbm_dos_names *names)
{
    if (dos->model.drives < 2)
        return dos_fail(dos, CBM_DOS_BAD_COMMAND);
    int to = names->list[0].drive, from = names->list[1].drive;
    if (names->targets != 1 || to < 0 || from < 0 || to == from)
        return dos_fail(dos, CBM_DOS_SYNTAX);
    struct cbm_format_plan plan = {0};
    CBM_TRY(cbm_dos_select(dos, &to));
    CBM_TRY(check_formattable(dos, to));
    CBM_TRY(cbm_dos_select(dos, &from));
    CBM_TRY(plan_like(dos, from, &plan));
    CBM_TRY(copy_sectors(dos, &plan, from, -1));
    CBM_TRY(format_surface(dos, to, &plan));
    CBM_TRY(copy_sectors(dos, &plan, from, to));
    return cbm_dos_initialise(dos, to);
}

enum cbm_status cbm_dos_validate(struct cbm_dos *dos, const struct cbm_dos_names *names)
{
    struct cbm_volume *volume;
    int drive = names->list[0].drive;
    CBM_TRY(cbm_dos_select(dos, &drive));
    CBM_TRY(cbm_dos_initialise(dos, drive));
    enum cbm_status status = cbm_dos_mount(dos, drive, true, &volume);
    if (status == CBM_OK)
        status = cbm_volume_validate(volume, NULL);
    cbm_volume_free(volume);
    return status;
}

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "usb/xum1541/sectors/state.h"

#define JOB_PATIENCE 5.0                /* a job keeps a drive off the bus for a second at most */
#define BLOCK_PATIENCE 10.0             /* for a hard disk, with its retries */
#define HARD_DISK_PATIENCE (4 * 3600.0) /* to format it */
#define FORMAT_FAILED 75

/* A controller reads a header and then wants two sectors' notice. A 1541 looks at its queue only
 * every 15 ms, and needs nine more sectors to encode a block. */
#define READ_LEAD 3.0
#define ONE_PROCESSOR_READ_LEAD 4.0
#define ONE_PROCESSOR_WRITE_LEAD 12.0

bool cbm_xum_reads(const struct cbm_geometry *native, const struct cbm_geometry *disk)
{
    return native->framing ? disk->tpi == native->tpi && disk->sides <= native->sides
                           : disk == native;
}

bool cbm_xum_formats(const struct cbm_geometry *native, const struct cbm_geometry *disk)
{
    const struct cbm_geometry *own = cbm_geometry_with_sides(native, disk->sides);
    return own && disk->sides <= native->sides && strcmp(own->suffix, disk->suffix) == 0;
}

static enum cbm_status check_model(const struct cbm_xum_drive *drive, struct cbm_error *err)
{
    if (!drive->unit.model)
        return cbm_fail(
            err, CBM_ERR_UNSUPPORTED,
            "cbmflux cannot image the disks of unit %d (%s); it only takes DOS commands",
            drive->unit.number, drive->unit.name);
    return CBM_OK;
}

/* Only a reset ends a USB command early, and that could cut a sector short as it is written. So
 * while sectors move, a cancel is heeded between them, and every wait is short. */
static void set_working(struct cbm_xum_drive *drive, bool working)
{
    bool jobs = drive->unit.family && drive->unit.family->queue;
    cbm_usb_set_cancel(cbm_xum_usb(drive->bus.xum), working ? NULL : drive->cancel);
    drive->bus.patience = !working ? CBM_XUM_USUAL_PATIENCE : jobs ? JOB_PATIENCE : BLOCK_PATIENCE;
}

/* Once it has succeeded, the drive is working. */
static enum cbm_status get_ready(struct cbm_xum_drive *drive, int sides, struct cbm_error *err)
{
    set_working(drive, true);
    enum cbm_status status = cbm_xum_prepare(drive, err);
    if (status == CBM_OK && sides == 2)
        status = cbm_xum_use_sides(drive, sides, err);
    if (status == CBM_OK)
        status = cbm_xum_claim_buffers(drive, err);
    if (status != CBM_OK)
        set_working(drive, false);
    return status;
}

static enum cbm_status identify(struct cbm_drive *base, const struct cbm_geometry **out,
                                struct cbm_error *err)
{
    struct cbm_xum_drive *drive = (struct cbm_xum_drive *)base;
    enum cbm_status status = CBM_OK;
    CBM_TRY(check_model(drive, err));
    *out = drive->named ? drive->named : base->native;
    if (!drive->named && drive->unit.family->queue) {
        CBM_TRY(get_ready(drive, base->native->sides, err));
        status = cbm_xum_find_layout(drive, out, err);
        set_working(drive, false);
    }
    drive->layout = *out;
    return status;
}

/* Gets ready for that track, and fills `all` with what a NULL `wanted` means. */
static enum cbm_status reach(struct cbm_xum_drive *drive, int track, bool *all,
                             struct cbm_error *err)
{
    CBM_TRY(check_model(drive, err));
    CBM_TRY(cbm_xum_check_cancel(drive, err));
    const struct cbm_geometry *layout = drive->layout;
    if (track < layout->first_track || track > cbm_geometry_last_track(layout))
        return cbm_fail(
            err, CBM_ERR_UNSUPPORTED, "the %s's DOS reaches tracks %d to %d of this disk, not %d",
            drive->unit.name, layout->first_track, cbm_geometry_last_track(layout), track);
    for (int i = 0; i < CBM_MAX_TRACK_SECTORS; i++)
        all[i] = true;
    return get_ready(drive, layout->sides, err);
}

static enum cbm_status read_track(struct cbm_drive *base, int track, const bool *wanted,
                                  struct cbm_sector *sectors, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = (struct cbm_xum_drive *)base;
    bool all[CBM_MAX_TRACK_SECTORS];
    CBM_TRY(reach(drive, track, all, err));
    enum cbm_status status =
        (drive->unit.family->queue ? cbm_xum_floppy_read : cbm_xum_hard_disk_read)(
            drive, track, wanted ? wanted : all, sectors, err);
    set_working(drive, false);
    return status;
}

static enum cbm_status write_track(struct cbm_drive *base, int track, const bool *wanted,
                                   const struct cbm_sector *sectors, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = (struct cbm_xum_drive *)base;
    bool all[CBM_MAX_TRACK_SECTORS];
    CBM_TRY(reach(drive, track, all, err));
    drive->changes.wrote = true;
    enum cbm_status status =
        (drive->unit.family->queue ? cbm_xum_floppy_write : cbm_xum_hard_disk_write)(
            drive, track, wanted ? wanted : all, sectors, err);
    set_working(drive, false);
    return status;
}

static enum cbm_status check_formatted(const struct cbm_dos_status *status, struct cbm_error *err)
{
    if (status->code == CBM_DOS_OK)
        return CBM_OK;
    if (status->code == CBM_DOS_PROTECTED)
        return cbm_xum_fail_protected(err);
    if (status->code == CBM_DOS_NO_SYNC || status->code == CBM_DOS_NOT_READY)
        return cbm_fail(err, CBM_ERR_NO_DISK,
                        "formatting failed with %s; check that a disk is in the drive and that the "
                        "door is closed",
                        status->line);
    return cbm_fail(err, CBM_ERR_DOS, "formatting failed with %s; %s", status->line,
                    status->code == FORMAT_FAILED ? "check the drive's speed" : "try another disk");
}

static enum cbm_status format(struct cbm_drive *base, const struct cbm_geometry *geometry,
                              const uint8_t id[2], struct cbm_error *err)
{
    struct cbm_xum_drive *drive = (struct cbm_xum_drive *)base;
    const uint8_t command[] = {'N', (uint8_t)('0' + base->mechanism), ':', 'X', ',', id[0], id[1]};
    struct cbm_dos_status status;
    CBM_TRY(check_model(drive, err));
    if (!cbm_xum_formats(base->native, geometry))
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "a %s cannot format a %s disk", drive->unit.name,
                        geometry->name);
    drive->disk = (struct cbm_xum_disk){0};
    drive->layout = geometry;
    CBM_TRY(cbm_xum_prepare(drive, err));
    CBM_TRY(cbm_xum_use_sides(drive, geometry->sides, err));
    CBM_TRY(cbm_xum_free_buffers(drive, err));
    CBM_TRY(cbm_bus_send(base->bus, base->unit, command, sizeof command, err));
    CBM_TRY(cbm_bus_status(base->bus, base->unit, &status, err));
    return check_formatted(&status, err);
}

static double seconds(struct cbm_drive *base)
{
    return cbm_xum_seconds(((struct cbm_xum_drive *)base)->bus.xum);
}

/* Where the sensor cannot be read, the format is refused before it writes. */
static enum cbm_status check_writable(struct cbm_drive *base, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = (struct cbm_xum_drive *)base;
    const struct cbm_xum_family *family = drive->unit.family;
    uint8_t sensor = 0;
    CBM_TRY(check_model(drive, err));
    if (!family->protection)
        return CBM_OK;
    CBM_TRY(cbm_xum_peek(drive, family->protection + (unsigned)base->mechanism, &sensor, err));
    bool protected = (sensor & family->protection_mask) == family->protected_value;
    return protected ? cbm_xum_fail_protected(err) : CBM_OK;
}

/* The DOS stops the motor by itself. */
static enum cbm_status rest(struct cbm_drive *base, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = (struct cbm_xum_drive *)base;
    set_working(drive, true);
    enum cbm_status status = cbm_xum_restore(drive, err);
    set_working(drive, false);
    drive->disk = (struct cbm_xum_disk){0};
    drive->layout = drive->expected;
    return status;
}

static enum cbm_status close_drive(struct cbm_drive *base, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = (struct cbm_xum_drive *)base;
    enum cbm_status status = cbm_xum_stuck(drive->bus.xum) ? CBM_OK : rest(base, err);
    enum cbm_status closed = cbm_xum_close(drive->bus.xum, status == CBM_OK ? err : NULL);
    free(drive);
    return status == CBM_OK ? closed : status;
}

enum cbm_status cbm_xum_sector_drive_new(const struct cbm_xum_bus *bus,
                                         const struct cbm_xum_unit *unit, int mechanism,
                                         const struct cbm_drive_options *options,
                                         struct cbm_drive **out, struct cbm_error *err)
{
    static const struct cbm_drive_ops ops = {seconds, check_writable, rest, close_drive};
    static const struct cbm_sector_drive_ops sector_ops = {identify, read_track, format,
                                                           write_track};
    struct cbm_xum_drive *drive = calloc(1, sizeof *drive);
    if (!drive)
        return cbm_fail_nomem(err);
    const struct cbm_geometry *native = unit->model ? unit->model->geometry : NULL;
    const struct cbm_xum_queue *queue = unit->family ? unit->family->queue : NULL;
    bool one_processor = queue && queue->depth == 1;
    bool fits = native && options->geometry && cbm_xum_reads(native, options->geometry);
    *drive = (struct cbm_xum_drive){
        .drive = {.ops = &ops,
                  .sectors = &sector_ops,
                  .native = native,
                  .bus = &drive->bus.bus,
                  .unit = unit->number,
                  .mechanism = mechanism},
        .bus = *bus,
        .unit = *unit,
        .cancel = options->cancel,
        .use = options->use,
        .named = fits && options->use != CBM_USE_WRITE ? options->geometry : NULL,
        .expected = fits ? options->geometry : native,
        .reading = {.lead = one_processor ? ONE_PROCESSOR_READ_LEAD : READ_LEAD},
        .writing = {.lead = one_processor ? ONE_PROCESSOR_WRITE_LEAD : READ_LEAD},
    };
    drive->layout = drive->expected;
    if (unit->family && !queue)
        drive->bus.long_patience = HARD_DISK_PATIENCE;
    snprintf(drive->drive.name, sizeof drive->drive.name, "%s at unit %d%s on a ZoomFloppy",
             unit->name, unit->number, mechanism ? ", drive 1," : "");
    *out = &drive->drive;
    return CBM_OK;
}

/* What is changed in a drive's DOS for the time of our work, and put back afterwards. */
#include "usb/clock.h"
#include "usb/xum1541/sectors/state.h"

#define RETRY_COUNT_ONE 0x01 /* 0 would mean 256 */
#define RESTART_SECONDS 0.2

enum cbm_status cbm_xum_peek(struct cbm_xum_drive *drive, unsigned address, uint8_t *value,
                             struct cbm_error *err)
{
    return cbm_bus_memory_read(&drive->bus.bus, drive->unit.number, address, value, 1, err);
}

enum cbm_status cbm_xum_poke(struct cbm_xum_drive *drive, unsigned address, unsigned value,
                             struct cbm_error *err)
{
    return cbm_bus_memory_write(&drive->bus.bus, drive->unit.number, address,
                                &(uint8_t){(uint8_t)value}, 1, err);
}

static enum cbm_status set_gentle(struct cbm_xum_drive *drive, struct cbm_error *err)
{
    const struct cbm_xum_family *family = drive->unit.family;
    if (!drive->changes.retries_saved)
        return CBM_OK;
    return cbm_xum_poke(drive, family->retries, family->gentle | RETRY_COUNT_ONE, err);
}

/* While this flag is set, the DOS initialises the disk at the next OPEN and closes its channels. */
static enum cbm_status set_changed(struct cbm_xum_drive *drive, bool changed, struct cbm_error *err)
{
    unsigned flags = drive->unit.family->changed;
    return flags ? cbm_xum_poke(drive, flags + (unsigned)drive->drive.mechanism, changed, err)
                 : CBM_OK;
}

enum cbm_status cbm_xum_prepare(struct cbm_xum_drive *drive, struct cbm_error *err)
{
    struct cbm_xum_changes *changes = &drive->changes;
    if (changes->prepared)
        return CBM_OK;
    if (drive->unit.family->retries) {
        CBM_TRY(cbm_xum_peek(drive, drive->unit.family->retries, &changes->retries, err));
        changes->retries_saved = true;
    }
    changes->prepared = true;
    return set_gentle(drive, err);
}

/* For a command at which the DOS reads the disk. Its status does not matter, for that may be blank.
 */
static enum cbm_status command_with_disk(struct cbm_xum_drive *drive, const char *verb, int digit,
                                         struct cbm_error *err)
{
    struct cbm_dos_status ignored;
    double patience = drive->bus.patience;
    drive->bus.patience = CBM_XUM_USUAL_PATIENCE;
    enum cbm_status status =
        cbm_bus_command(&drive->bus.bus, drive->unit.number, &ignored, err, "%s%d", verb, digit);
    drive->bus.patience = patience;
    return status;
}

static enum cbm_status switch_sides(struct cbm_xum_drive *drive, int sides, struct cbm_error *err)
{
    const struct cbm_xum_family *family = drive->unit.family;
    struct cbm_dos_status ignored;
    if (family->mode)
        return command_with_disk(drive, "U0>M", sides - 1, err);
    CBM_TRY(cbm_xum_poke(drive, family->sides, (unsigned)sides, err));
    CBM_TRY(cbm_xum_poke(drive, family->third_bam_track, 0, err));
    CBM_TRY(cbm_bus_command(&drive->bus.bus, drive->unit.number, NULL, err, "U9"));
    cbm_clock_sleep(RESTART_SECONDS);
    return cbm_bus_status(&drive->bus.bus, drive->unit.number, &ignored, err);
}

enum cbm_status cbm_xum_use_sides(struct cbm_xum_drive *drive, int sides, struct cbm_error *err)
{
    const struct cbm_xum_family *family = drive->unit.family;
    struct cbm_xum_changes *changes = &drive->changes;
    if (drive->drive.native->sides == 1)
        return CBM_OK;
    if (changes->sides == 0) {
        uint8_t mode = 0;
        if (family->mode)
            CBM_TRY(cbm_xum_peek(drive, family->mode, &mode, err));
        changes->sides = changes->sides_before =
            (mode & family->mode_mask) || !family->mode ? 2 : 1;
    }
    if (changes->sides == sides)
        return CBM_OK;
    CBM_TRY(cbm_xum_free_buffers(drive, err));
    changes->sides = sides;
    CBM_TRY(switch_sides(drive, sides, err));
    if (drive->disk.found)
        CBM_TRY(cbm_xum_set_id(drive, drive->disk.id, err));
    return set_gentle(drive, err);
}

/* A DOS that initialises a bad disk at OPEN gives up on the channel, but does so only once. */
static enum cbm_status claim_buffer(struct cbm_xum_drive *drive, int buffer, struct cbm_error *err)
{
    struct cbm_bus *bus = &drive->bus.bus;
    const uint8_t name[] = {'#', (uint8_t)('0' + buffer)};
    int channel = CBM_XUM_FIRST_CHANNEL + buffer;
    struct cbm_dos_status status;
    for (int try = 0; try < 2; try++) {
        CBM_TRY(bus->ops->open(bus, drive->unit.number, channel, name, sizeof name, err));
        CBM_TRY(cbm_bus_command(bus, drive->unit.number, &status, err, "B-P:%d 0", channel));
        if (status.code == CBM_DOS_OK)
            return CBM_OK;
    }
    return cbm_fail(err, CBM_ERR_DEVICE,
                    "unit %d will not lend a buffer (%s); switch it off and on", drive->unit.number,
                    status.line);
}

enum cbm_status cbm_xum_claim_buffers(struct cbm_xum_drive *drive, struct cbm_error *err)
{
    const struct cbm_xum_queue *queue = drive->unit.family->queue;
    struct cbm_bus *bus = &drive->bus.bus;
    if (drive->changes.channels)
        return CBM_OK;
    /* This closes whatever an earlier program left open. */
    CBM_TRY(bus->ops->close(bus, drive->unit.number, CBM_COMMAND_CHANNEL, err));
    CBM_TRY(set_changed(drive, false, err));
    drive->changes.channels = queue ? queue->depth : 1;
    double patience = drive->bus.patience;
    enum cbm_status status = CBM_OK;
    if (!drive->unit.family->changed) /* the DOS may initialise the disk */
        drive->bus.patience = CBM_XUM_USUAL_PATIENCE;
    for (int buffer = 0; buffer < drive->changes.channels && status == CBM_OK; buffer++) {
        drive->buffers[buffer].valid = false;
        status = claim_buffer(drive, buffer, err);
    }
    drive->bus.patience = patience;
    return status;
}

enum cbm_status cbm_xum_free_buffers(struct cbm_xum_drive *drive, struct cbm_error *err)
{
    struct cbm_bus *bus = &drive->bus.bus;
    while (drive->changes.channels > 0) {
        int channel = CBM_XUM_FIRST_CHANNEL + --drive->changes.channels;
        CBM_TRY(bus->ops->close(bus, drive->unit.number, channel, err));
    }
    return CBM_OK;
}

static enum cbm_status undo(struct cbm_xum_drive *drive, struct cbm_error *err)
{
    const struct cbm_xum_family *family = drive->unit.family;
    const struct cbm_xum_changes *changes = &drive->changes;
    CBM_TRY(cbm_xum_free_buffers(drive, err));
    /* With the BAM that it remembers from formatting, the DOS would save over the files. */
    if (changes->wrote && !family->changed)
        CBM_TRY(command_with_disk(drive, "I", drive->drive.mechanism, err));
    if (changes->sides != changes->sides_before)
        CBM_TRY(switch_sides(drive, changes->sides_before, err));
    CBM_TRY(set_changed(drive, true, err));
    return changes->retries_saved ? cbm_xum_poke(drive, family->retries, changes->retries, err)
                                  : CBM_OK;
}

enum cbm_status cbm_xum_restore(struct cbm_xum_drive *drive, struct cbm_error *err)
{
    enum cbm_status status = CBM_OK;
    if (cbm_xum_stuck(drive->bus.xum))
        status = cbm_xum_reset(drive->bus.xum, err); /* which gives the DOS its defaults */
    else if (drive->changes.prepared)
        status = undo(drive, err);
    drive->changes = (struct cbm_xum_changes){0};
    return status;
}

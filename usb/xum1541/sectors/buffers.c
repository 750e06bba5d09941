/* Moving a sector's bytes between the host and one of the drive's buffers. */
#include <string.h>

#include "usb/xum1541/sectors/state.h"

static enum cbm_status rewind_buffer(struct cbm_xum_drive *drive, int buffer, struct cbm_error *err)
{
    return cbm_bus_command(&drive->bus.bus, drive->unit.number, NULL, err, "B-P:%d 0",
                           CBM_XUM_FIRST_CHANNEL + buffer);
}

/* M-R goes on working after the DOS has closed our channels because the disk was moved. */
enum cbm_status cbm_xum_fetch(struct cbm_xum_drive *drive, int buffer, uint8_t *data,
                              struct cbm_error *err)
{
    int unit = drive->unit.number;
    drive->buffers[buffer].valid = false;
    if (drive->unit.family->single_byte_reads) {
        CBM_TRY(rewind_buffer(drive, buffer, err));
        return cbm_xum_bus_take(&drive->bus, unit, CBM_XUM_FIRST_CHANNEL + buffer, data,
                                CBM_SECTOR_SIZE, err);
    }
    uint8_t whole_page[] = {'M', '-', 'R', 0, 0, 0};
    cbm_set_le16(whole_page + 3, drive->unit.model->board->buffer_address[buffer]);
    CBM_TRY(cbm_bus_send(&drive->bus.bus, unit, whole_page, sizeof whole_page, err));
    return cbm_xum_bus_take(&drive->bus, unit, CBM_COMMAND_CHANNEL, data, CBM_SECTOR_SIZE, err);
}

/* Unused sectors are all alike, so the buffer often holds the bytes already. */
enum cbm_status cbm_xum_store(struct cbm_xum_drive *drive, int buffer, const uint8_t *data,
                              struct cbm_error *err)
{
    struct cbm_bus *bus = &drive->bus.bus;
    if (drive->buffers[buffer].valid &&
        memcmp(drive->buffers[buffer].data, data, CBM_SECTOR_SIZE) == 0)
        return CBM_OK;
    if (!drive->buffers[buffer].valid) /* or else the pointer has come round to 0 */
        CBM_TRY(rewind_buffer(drive, buffer, err));
    drive->buffers[buffer].valid = false;
    CBM_TRY(bus->ops->write(bus, drive->unit.number, CBM_XUM_FIRST_CHANNEL + buffer, data,
                            CBM_SECTOR_SIZE, err));
    memcpy(drive->buffers[buffer].data, data, CBM_SECTOR_SIZE);
    drive->buffers[buffer].valid = true;
    return CBM_OK;
}

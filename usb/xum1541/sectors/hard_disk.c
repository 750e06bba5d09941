/* A D9060's or D9090's tracks, by the DOS's block commands. It has no head to bump. */
#include "usb/xum1541/sectors/state.h"

#define CONTROLLER_ERROR 76

static enum cbm_status block_command(struct cbm_xum_drive *drive, int user, int track, int sector,
                                     uint8_t *error, struct cbm_error *err)
{
    struct cbm_dos_status status;
    CBM_TRY(cbm_xum_check_cancel(drive, err));
    CBM_TRY(cbm_bus_command(&drive->bus.bus, drive->unit.number, &status, err, "U%d:%d %d %d %d",
                            user, CBM_XUM_FIRST_CHANNEL, drive->drive.mechanism, track, sector));
    *error = cbm_error_byte(status.code);
    if (*error == CBM_SECTOR_PROTECTED)
        return cbm_xum_fail_protected(err);
    if (*error != CBM_SECTOR_NOT_READY || status.code == CONTROLLER_ERROR)
        return CBM_OK;
    return cbm_fail(err, status.code == CBM_DOS_NOT_READY ? CBM_ERR_NO_DISK : CBM_ERR_DEVICE,
                    "the %s says %s; give it a minute to spin up, or switch it off and on",
                    drive->unit.name, status.line);
}

enum cbm_status cbm_xum_hard_disk_read(struct cbm_xum_drive *drive, int track, const bool *wanted,
                                       struct cbm_sector *sectors, struct cbm_error *err)
{
    drive->buffers[0].valid = false;
    for (int sector = 0; sector < cbm_geometry_sectors(drive->layout, track); sector++) {
        uint8_t error = 0, data[CBM_SECTOR_SIZE];
        if (!wanted[sector])
            continue;
        CBM_TRY(block_command(drive, 1, track, sector, &error, err));
        bool has_data = error == CBM_SECTOR_OK || error == CBM_SECTOR_DATA_CHECKSUM;
        if (error == CBM_SECTOR_OK) /* only then has U1 rewound the channel */
            CBM_TRY(cbm_xum_bus_take(&drive->bus, drive->unit.number, CBM_XUM_FIRST_CHANNEL, data,
                                     sizeof data, err));
        else if (has_data)
            CBM_TRY(cbm_xum_fetch(drive, 0, data, err));
        cbm_sector_set_by_error(&sectors[sector], error, has_data ? data : NULL);
    }
    return CBM_OK;
}

enum cbm_status cbm_xum_hard_disk_write(struct cbm_xum_drive *drive, int track, const bool *wanted,
                                        const struct cbm_sector *sectors, struct cbm_error *err)
{
    enum cbm_status status = CBM_OK;
    for (int sector = 0; sector < cbm_geometry_sectors(drive->layout, track); sector++) {
        uint8_t error = 0;
        if (!wanted[sector])
            continue;
        CBM_TRY(cbm_xum_store(drive, 0, sectors[sector].data, err));
        CBM_TRY(block_command(drive, 2, track, sector, &error, err));
        if (error != CBM_SECTOR_OK)
            status = cbm_fail(err, CBM_ERR_DOS, "error %d on writing track %d, sector %d",
                              cbm_dos_number(error), track, sector);
    }
    return status;
}

#include "dos/fs/medium.h"

#include <string.h>

uint8_t cbm_sector_result(const struct cbm_sector *sector)
{
    if (!sector)
        return CBM_SECTOR_NO_SYNC;
    if (cbm_sector_good(sector))
        return CBM_SECTOR_OK;
    return sector->error > CBM_SECTOR_OK ? sector->error : CBM_SECTOR_DATA_CHECKSUM;
}

uint8_t cbm_medium_test(const struct cbm_medium *medium, struct cbm_link block)
{
    if (!medium->job)
        return cbm_sector_result(cbm_medium_sector(medium, block));
    uint8_t data[CBM_SECTOR_SIZE];
    return medium->job(medium->context, block, false, data);
}

void cbm_medium_read(const struct cbm_medium *medium, struct cbm_link block,
                     struct cbm_block_copy *out)
{
    *out = (struct cbm_block_copy){.link = block, .error = cbm_medium_test(medium, block)};
    const struct cbm_sector *sector = cbm_medium_sector(medium, block);
    if (sector)
        memcpy(out->data, sector->data, CBM_SECTOR_SIZE);
}

enum cbm_status cbm_medium_write(const struct cbm_medium *medium, struct cbm_link block,
                                 const uint8_t data[CBM_SECTOR_SIZE], struct cbm_error *err)
{
    struct cbm_sector *sector = cbm_disk_sector(medium->disk, block.track, block.sector);
    uint8_t error = cbm_sector_result(sector);
    if (error == CBM_SECTOR_OK && medium->job) {
        uint8_t copy[CBM_SECTOR_SIZE];
        memcpy(copy, data, sizeof copy);
        error = medium->job(medium->context, block, true, copy);
    } else if (error == CBM_SECTOR_OK) {
        cbm_sector_set(sector, CBM_CLEAN, CBM_SECTOR_OK, data);
    }
    return error == CBM_SECTOR_OK ? CBM_OK
                                  : cbm_refuse_at(medium, cbm_dos_number(error), block, err);
}

void cbm_medium_set_refusal(const struct cbm_medium *medium, int code, struct cbm_link block,
                            struct cbm_error *err)
{
    struct cbm_dos_status status = cbm_dos_status_make(code, NULL, block.track, block.sector);
    if (medium->refusal)
        *medium->refusal = status;
    cbm_error_set(err, CBM_ERR_DOS, "%s (%s)", cbm_dos_meaning(code), status.line);
}

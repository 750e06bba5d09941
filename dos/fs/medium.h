/* The blocks under a file system: a disk, and the drive that it may be in. For one thread. */
#ifndef CBM_DOS_FS_MEDIUM_H
#define CBM_DOS_FS_MEDIUM_H

#include "dos/fs/layout.h"
#include "dos/status.h"
#include "formats/sectors.h"

struct cbm_medium {
    const struct cbm_disk *disk; /* only cbm_medium_write changes its sectors */
    /* A drive's controller, which then does each access and gives an enum cbm_sector_error. */
    uint8_t (*job)(void *context, struct cbm_link block, bool write, uint8_t *data);
    void *context;
    /* Where not NULL, this gets the drive's own answer for each CBM_ERR_DOS. */
    struct cbm_dos_status *refusal;
};

/* A copy of a block. */
struct cbm_block_copy {
    struct cbm_link link;
    uint8_t error; /* enum cbm_sector_error */
    uint8_t data[CBM_SECTOR_SIZE];
};

/* NULL off the disk. */
static inline const struct cbm_sector *cbm_medium_sector(const struct cbm_medium *medium,
                                                         struct cbm_link block)
{
    return cbm_disk_sector(medium->disk, block.track, block.sector);
}

/* For a block that is on the disk: its place in `disk->sectors`, and its bytes. */
static inline size_t cbm_medium_index(const struct cbm_medium *medium, struct cbm_link block)
{
    return cbm_geometry_sectors_before(medium->disk->geometry, block.track) + block.sector;
}

static inline const uint8_t *cbm_medium_data(const struct cbm_medium *medium, struct cbm_link block)
{
    return medium->disk->sectors[cbm_medium_index(medium, block)].data;
}

/* What a drive makes of a sector: CBM_SECTOR_OK only for a good one, CBM_SECTOR_NO_SYNC for NULL.
 */
uint8_t cbm_sector_result(const struct cbm_sector *sector);

/* Gives an enum cbm_sector_error. */
uint8_t cbm_medium_test(const struct cbm_medium *medium, struct cbm_link block);
/* A bad block gives what is known of it; one off the disk gives zeros. */
void cbm_medium_read(const struct cbm_medium *medium, struct cbm_link block,
                     struct cbm_block_copy *out);
/* Refuses a bad block, so that no guess is ever passed off as good. */
enum cbm_status cbm_medium_write(const struct cbm_medium *medium, struct cbm_link block,
                                 const uint8_t data[CBM_SECTOR_SIZE], struct cbm_error *err);

/* Fails as a drive would with that code, naming `block`. */
void cbm_medium_set_refusal(const struct cbm_medium *medium, int code, struct cbm_link block,
                            struct cbm_error *err);
#define cbm_refuse_at(medium, code, block, err)                                                    \
    (cbm_medium_set_refusal(medium, code, block, err), CBM_ERR_DOS)
#define cbm_refuse(medium, code, err) cbm_refuse_at(medium, code, cbm_link_of(0, 0), err)

#endif

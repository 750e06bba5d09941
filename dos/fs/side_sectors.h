/* A REL file's index of its own blocks. For one thread.
 *
 * Side sector:        link, number in its group, record length, the group's 6 links, 120 links
 * Super side sector:  link to the first side sector, FE, links to up to 126 groups */
#ifndef CBM_DOS_FS_SIDE_SECTORS_H
#define CBM_DOS_FS_SIDE_SECTORS_H

#include "dos/fs/chain.h"

#define CBM_SIDE_LINKS 120
#define CBM_SIDE_GROUP 6
#define CBM_MAX_SIDE_SECTORS (1 + 126 * CBM_SIDE_GROUP)

struct cbm_side_plan {
    const struct cbm_link *data, *sides; /* `sides` starts with the super side sector, if any */
    size_t data_count;
    bool super;
    uint8_t record_length;
};

/* How many blocks the index takes. */
size_t cbm_side_sectors_needed(size_t data_blocks, bool super);
/* The bytes of `sides[index]`. */
void cbm_side_sector_make(const struct cbm_side_plan *plan, size_t index,
                          uint8_t data[CBM_SECTOR_SIZE]);

/* Where the index says that a file's block lies; track 0 past its end. */
struct cbm_link cbm_side_sectors_link(const struct cbm_medium *medium,
                                      const struct cbm_chain *sides, size_t block);
/* Whether the index fits the file. If not, `wrong` gets the first block that does not. Both
 * chains are whole. */
bool cbm_side_sectors_agree(const struct cbm_medium *medium, const struct cbm_chain *sides,
                            const struct cbm_chain *data, uint8_t record_length,
                            struct cbm_link *wrong);

#endif

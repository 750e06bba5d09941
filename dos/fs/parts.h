/* The chains that make up a file of any structure. For one thread. */
#ifndef CBM_DOS_FS_PARTS_H
#define CBM_DOS_FS_PARTS_H

#include "dos/fs/volume.h"

#define CBM_VLIR_RECORDS 127

enum cbm_part_role {
    CBM_PART_DATA,
    CBM_PART_SIDE_SECTORS, /* with the super side sector first, if there is one */
    CBM_PART_INFO,         /* a GEOS file's icon and description */
    CBM_PART_INDEX,        /* the links to a VLIR file's records */
    CBM_PART_RECORD,
};

struct cbm_part {
    enum cbm_part_role role;
    int record;
    struct cbm_chain chain;
};

/* DATA; SIDE_SECTORS, DATA; INFO, DATA; or INFO, INDEX and each RECORD that is there. */
struct cbm_parts {
    struct cbm_part list[2 + CBM_VLIR_RECORDS];
    int count;
    size_t blocks;
};

/* Takes the file's blocks for `owner`. Where a REL file's chain breaks, its side sectors lead on;
 * the chain's `end` still names the break. */
void cbm_walk_file(struct cbm_walk *walk, const struct cbm_volume *volume,
                   const struct cbm_entry *entry, uint32_t owner, struct cbm_parts *out);
bool cbm_parts_have_bad_sector(const struct cbm_parts *parts);

#define CBM_PART_TEXT_SIZE 32
/* "the chain", "record 3". Returns `text`. */
const char *cbm_part_name(const struct cbm_part *part, char text[CBM_PART_TEXT_SIZE]);

#endif

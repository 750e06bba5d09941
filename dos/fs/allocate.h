/* Choosing blocks as the drive does: outward from the directory, at its interleave.
 *
 * Unlike the drive it passes over bad sectors, blocks that a file uses though they are marked
 * free, and tracks whose free count disagrees with their bits. For one thread. */
#ifndef CBM_DOS_FS_ALLOCATE_H
#define CBM_DOS_FS_ALLOCATE_H

#include "dos/fs/bam.h"
#include "dos/fs/chain.h"

struct cbm_allocator {
    struct cbm_bam *bam;
    const struct cbm_walk *in_use;
};

/* Each marks the block in the BAM; false if there is none. */

/* A file's first block. */
bool cbm_allocate_first(const struct cbm_allocator *allocator, struct cbm_link *out);
bool cbm_allocate_next(const struct cbm_allocator *allocator, struct cbm_link previous,
                       struct cbm_link *out);
bool cbm_allocate_directory(const struct cbm_allocator *allocator, struct cbm_link previous,
                            struct cbm_link *out);

#endif

/* Giving back the blocks of a file that is being deleted or replaced. For one thread. */
#ifndef CBM_DOS_FS_RELEASE_H
#define CBM_DOS_FS_RELEASE_H

#include "dos/fs/survey.h"

/* Frees, in memory, the file's blocks that nobody owns in `in_use`: a survey made without it.
 * With `reusable` they stay without an owner. */
void cbm_volume_release(struct cbm_volume *volume, struct cbm_walk *in_use,
                        const struct cbm_entry *entry, bool reusable);

#endif

/* Who owns each block of a volume, found in linear time on any disk. For one thread. */
#ifndef CBM_DOS_FS_SURVEY_H
#define CBM_DOS_FS_SURVEY_H

#include "dos/fs/parts.h"

enum cbm_owner {
    CBM_OWNER_HEADER = CBM_NO_OWNER + 1,
    CBM_OWNER_BAM,
    CBM_OWNER_DIRECTORY,
    CBM_OWNER_BAD_BLOCKS, /* a hard disk's list, and the blocks on it */
    CBM_OWNER_FIRST_SLOT, /* and on from here, one for each slot */
};

/* Hears of each file, but not of art, once its blocks are taken. */
struct cbm_survey_listener {
    void (*file)(void *context, const struct cbm_walk *walk, const struct cbm_slot *slot,
                 const struct cbm_parts *parts);
    void *context;
};

/* Begins `walk`, which the caller ends whatever the result, and takes every block in use. Of two
 * files that share blocks, the sounder one gets them. `listener` may be NULL. */
enum cbm_status cbm_survey(const struct cbm_volume *volume,
                           const struct cbm_survey_listener *listener, struct cbm_walk *walk,
                           struct cbm_error *err);

#endif

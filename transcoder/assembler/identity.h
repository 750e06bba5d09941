/* Whether two readings are of one disk. Pure functions. */
#ifndef CBM_ASSEMBLER_IDENTITY_H
#define CBM_ASSEMBLER_IDENTITY_H

#include "formats/sectors.h"

/* Counts only sectors that both hold as good, and that are not mere filler in both. */
struct cbm_likeness {
    size_t same, different;
};

/* Whether a sector could tell one disk from another. */
bool cbm_sector_is_telling(const struct cbm_sector *sector);

/* Compares disks of one geometry. CBM_ERR_MISMATCH, with the evidence, if their IDs or names
 * differ, or more than `tolerated` sectors that are over a fifth of all. `out` may be NULL. */
enum cbm_status cbm_check_same_disk(const struct cbm_disk *a, const char *a_name,
                                    const struct cbm_disk *b, const char *b_name, size_t tolerated,
                                    struct cbm_likeness *out, struct cbm_error *err);

#endif

/* Compares a volume's BAM, chains and side sectors with each other and with its bad sectors,
 * changing nothing. For one thread. */
#ifndef CBM_DOS_CHECK_H
#define CBM_DOS_CHECK_H

#include "dos/fs/volume.h"

enum cbm_flaw_kind {
    CBM_FLAW_BAD_SECTOR,
    CBM_FLAW_BAD_LINK,
    CBM_FLAW_LOOP,
    CBM_FLAW_CROSS_LINK,
    CBM_FLAW_UNCLOSED,
    CBM_FLAW_SIDE_SECTORS,
    CBM_FLAW_MARKED_FREE, /* though in use */
    CBM_FLAW_MARKED_USED, /* though in no file */
    CBM_FLAW_FREE_COUNT,
    /* From here on they are only remarks: no file is at risk. */
    CBM_FLAW_BLOCK_COUNT,
    CBM_FLAW_OUTSIDE_BAM,
    CBM_FLAW_MISPLACED_COUNTS,
};

/* It lasts for the call that reports it. */
struct cbm_flaw {
    enum cbm_flaw_kind kind;
    const char *file; /* UTF-8 without control codes, or NULL */
    const char *text; /* a whole line, with the file's name */
    const struct cbm_link *blocks;
    size_t block_count;
};

struct cbm_check_listener {
    void (*flaw)(void *context, const struct cbm_flaw *flaw);
    void *context;
};

/* Counts the flaws that are faults. `listener` may be NULL. Fails only for lack of memory. */
enum cbm_status cbm_volume_check(const struct cbm_volume *volume,
                                 const struct cbm_check_listener *listener, size_t *faults,
                                 struct cbm_error *err);

/* For scripts: "cross_link". */
const char *cbm_flaw_name(enum cbm_flaw_kind kind);

static inline bool cbm_flaw_is_fault(enum cbm_flaw_kind kind)
{
    return kind < CBM_FLAW_BLOCK_COUNT;
}

#endif

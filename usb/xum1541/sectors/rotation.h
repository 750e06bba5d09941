/* Where a disk is in its turn, going by when its jobs end, and so which sector to ask for next.
 * Times are seconds on the host's clock. Plain data; nothing here touches a device. */
#ifndef CBM_XUM1541_SECTORS_ROTATION_H
#define CBM_XUM1541_SECTORS_ROTATION_H

#include <stdbool.h>

struct cbm_rotation {
    int sectors;
    bool known;     /* false on a new track, since tracks are not aligned with each other */
    double zero_at; /* a moment at which sector 0 began */
    /* How many sectors before its own a job must be posted. Each miss lengthens it, so a drive or
     * host that is slower than we think costs a few turns and not one for each sector. */
    double lead;
};

double cbm_rotation_sector_seconds(const struct cbm_rotation *rotation);
/* The wanted sector that comes first for a job posted at `posted`, while the controller is busy
 * until `busy_until`; -1 if none is wanted. `*passed` is when it will have passed, if `known`. */
int cbm_rotation_next(const struct cbm_rotation *rotation, const bool *wanted, double posted,
                      double busy_until, double *passed);
/* The sector was seen to have passed at `passed`. `expected` is 0 if it had not been foretold.
 * Returns whether it was missed the first time round. */
bool cbm_rotation_observe(struct cbm_rotation *rotation, int sector, double passed,
                          double expected);

#endif

#include "usb/xum1541/sectors/rotation.h"

#include <math.h>

#include "formats/geometry.h"

#define TURN_SECONDS (CBM_TURN_NS * 1e-9)
#define LEAD_STEP 0.5
#define BETWEEN_JOBS                                                                               \
    3.5 /* sectors, in which the controller checks one block and finds the next                    \
         */

double cbm_rotation_sector_seconds(const struct cbm_rotation *rotation)
{
    return TURN_SECONDS / rotation->sectors;
}

int cbm_rotation_next(const struct cbm_rotation *rotation, const bool *wanted, double posted,
                      double busy_until, double *passed)
{
    double each = cbm_rotation_sector_seconds(rotation);
    double earliest = fmax(posted + rotation->lead * each, busy_until + BETWEEN_JOBS * each);
    double first = rotation->known ? ceil((earliest - rotation->zero_at) / each) : 0;
    int start = (int)(first - rotation->sectors * floor(first / rotation->sectors));
    for (int i = 0; i < rotation->sectors; i++) {
        int sector = (start + i) % rotation->sectors;
        if (wanted[sector]) {
            *passed = rotation->known ? rotation->zero_at + (first + i + 1) * each : 0;
            return sector;
        }
    }
    return -1;
}

bool cbm_rotation_observe(struct cbm_rotation *rotation, int sector, double passed, double expected)
{
    bool missed = expected > 0 && passed > expected + TURN_SECONDS / 2;
    if (missed)
        rotation->lead = fmin(rotation->lead + LEAD_STEP, rotation->sectors);
    rotation->zero_at = passed - (sector + 1) * cbm_rotation_sector_seconds(rotation);
    rotation->known = true;
    return missed;
}

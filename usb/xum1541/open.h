/* From the user's options to a drive behind a ZoomFloppy, and the list of what is there. */
#ifndef CBM_XUM1541_OPEN_H
#define CBM_XUM1541_OPEN_H

#include "usb/xum1541/unit.h"

/* `serial` is NULL for the one adapter. A 1541 or 1571 runs our own code where it can, and every
 * other drive is reached through its DOS. Without `options->drive`, the unit with the lowest
 * number is taken. */
enum cbm_status cbm_xum_open_drive(const char *serial, const struct cbm_drive_options *options,
                                   struct cbm_drive **out, struct cbm_error *err);

struct cbm_xum_survey {
    int firmware;
    bool ieee;
    struct cbm_xum_unit units[CBM_XUM_LAST_UNIT - CBM_XUM_FIRST_UNIT + 1];
    size_t count;
};

/* Asks every unit on one adapter's bus what it is; no disk turns for it. Finding none is
 * CBM_ERR_NO_DEVICE, with what to check. `out` holds what was learnt before a failure. */
enum cbm_status cbm_xum_survey(const char *serial, const struct cbm_drive_options *options,
                               struct cbm_xum_survey *out, struct cbm_error *err);

#endif

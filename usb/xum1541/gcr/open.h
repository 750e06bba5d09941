/* Where a 1541 or 1571 passes from its DOS to our own code. */
#ifndef CBM_XUM1541_GCR_OPEN_H
#define CBM_XUM1541_GCR_OPEN_H

#include "usb/xum1541/unit.h"

/* Called for a unit with `serial_6502` whose DOS is idle, unless the use is CBM_USE_DOS or the
 * transfer is "dos"; `options->transfer` is NULL, "serial", "parallel" or "srq".
 *
 * A drive in `*out` owns `xum`, and ends with cbm_xum_close. CBM_OK with a NULL `*out` means that
 * the DOS has to do it (say why in `options->notes`), and leaves the DOS usable. Then, and after a
 * failure, `xum` is still the caller's. */
enum cbm_status cbm_xum_gcr_open(struct cbm_xum *xum, const struct cbm_xum_unit *unit,
                                 const struct cbm_drive_options *options, struct cbm_drive **out,
                                 struct cbm_error *err);

#endif

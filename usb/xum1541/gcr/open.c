#include "usb/xum1541/gcr/open.h"

enum cbm_status cbm_xum_gcr_open(struct cbm_xum *xum, const struct cbm_xum_unit *unit,
                                 const struct cbm_drive_options *options, struct cbm_drive **out,
                                 struct cbm_error *err)
{
    (void)xum;
    (void)unit;
    *out = NULL;
    if (options->transfer)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "this build has only --transfer dos");
    return CBM_OK;
}

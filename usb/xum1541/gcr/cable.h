/* Finding out how a drive that runs our code is wired to the adapter. */
#ifndef CBM_XUM1541_GCR_CABLE_H
#define CBM_XUM1541_GCR_CABLE_H

#include "usb/xum1541/gcr/link.h"

enum cbm_cable {
    CBM_CABLE_SERIAL,
    CBM_CABLE_SRQ,
    CBM_CABLE_PARALLEL,
};

/* The fastest that works, or the one that `transfer` names; CBM_ERR_UNSUPPORTED if that one does
 * not work. Sets the drive's clock to suit it. `notes` is told of a faulty cable. */
enum cbm_status cbm_cable_find(struct cbm_link *link, const char *transfer, enum cbm_cable *out,
                               struct cbm_notes *notes, struct cbm_error *err);

#endif

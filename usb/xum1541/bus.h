/* The serial or IEEE-488 bus behind an xum1541, as the DOS uses it. */
#ifndef CBM_XUM1541_BUS_H
#define CBM_XUM1541_BUS_H

#include "dos/bus.h"
#include "usb/xum1541/adapter.h"

/* Plain data, used by the adapter's thread. */
struct cbm_xum_bus {
    struct cbm_bus bus;
    struct cbm_xum *xum; /* borrowed */
    double patience;     /* how many seconds a drive may stay busy with a command */
};

/* Long enough for a read that fails after all the DOS's own tries. */
#define CBM_XUM_USUAL_PATIENCE 30.0

struct cbm_xum_bus cbm_xum_bus(struct cbm_xum *xum);

#endif

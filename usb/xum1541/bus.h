/* The serial or IEEE-488 bus behind an xum1541, as the DOS uses it. */
#ifndef CBM_XUM1541_BUS_H
#define CBM_XUM1541_BUS_H

#include "dos/bus.h"
#include "dos/status.h"
#include "usb/xum1541/adapter.h"

/* Plain data, used by the adapter's thread. */
struct cbm_xum_bus {
    struct cbm_bus bus;
    struct cbm_xum *xum; /* borrowed */
    /* How many seconds a drive may stay busy: as a rule, and after a command that formats, walks
     * the disk or runs code. */
    double patience, long_patience;
    bool long_command;
    bool keep_state; /* the user may have set the units up, so none is restarted */

    /* A status line that was read for the sake of identifying a unit. It is given once more, if
     * the next call reads that unit's status. */
    uint8_t held[CBM_DOS_LINE_SIZE];
    size_t held_size;
    int held_unit;
};

/* Long enough for a read that fails after all the DOS's own tries, and to format any floppy. */
#define CBM_XUM_USUAL_PATIENCE 30.0
#define CBM_XUM_FLOPPY_PATIENCE 600.0

struct cbm_xum_bus cbm_xum_bus(struct cbm_xum *xum);

/* Whether anybody listens to that number. It leaves the unit's status as it is. */
enum cbm_status cbm_xum_bus_probe(struct cbm_xum_bus *bus, int unit, bool *present,
                                  struct cbm_error *err);
/* Reads exactly `size` bytes from a channel, with fewer USB transfers than the bus's `read`. */
enum cbm_status cbm_xum_bus_take(struct cbm_xum_bus *bus, int unit, int channel, uint8_t *bytes,
                                 size_t size, struct cbm_error *err);

#endif

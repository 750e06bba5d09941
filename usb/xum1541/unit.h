/* Finding the units on an xum1541's bus, and what they are. */
#ifndef CBM_XUM1541_UNIT_H
#define CBM_XUM1541_UNIT_H

#include "dos/model.h"
#include "usb/xum1541/bus.h"
#include "usb/xum1541/family.h"

#define CBM_XUM_FIRST_UNIT 8
#define CBM_XUM_LAST_UNIT 15

/* Plain data. */
struct cbm_xum_unit {
    int number;
    /* The model that it works like (a 1570 is a "1541"); NULL for one that we cannot image. */
    const struct cbm_dos_model *model;
    const struct cbm_xum_family *family; /* NULL along with `model` */
    char name[32];                       /* for people: "1541-II", "1541 with JiffyDOS" */
    char dos[8];                         /* its version, such as "2.6"; empty if unknown */
    bool serial_6502;                    /* a 1540, 1541, 1570 or 1571: it can run our code */
    bool board_1571;                     /* a 1570 or 1571, with a CIA and 2 MHz */
};

/* It is no failure if nobody has that number: `*present` says so. A unit with an unknown ROM is
 * restarted, for the name that it then gives, unless the bus has `keep_state`. */
enum cbm_status cbm_xum_identify(struct cbm_xum_bus *bus, int number, struct cbm_xum_unit *out,
                                 bool *present, struct cbm_error *err);
/* The unit with the lowest number; CBM_ERR_NO_DEVICE, with what to check, if there is none. */
enum cbm_status cbm_xum_first_unit(struct cbm_xum_bus *bus, struct cbm_xum_unit *out,
                                   struct cbm_error *err);
/* Whether no other drive or printer answers on the serial bus. */
enum cbm_status cbm_xum_alone(struct cbm_xum_bus *bus, int number, bool *alone,
                              struct cbm_error *err);

#endif

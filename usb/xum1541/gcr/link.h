/* The conversation with our code in a 1541 or 1571; code/kernel.asm is the other end. One thread
 * uses a link. A call takes a second or two at the most, and is not cut short by a cancel, since
 * only a reset gets the drive out of a half-finished one. */
#ifndef CBM_XUM1541_GCR_LINK_H
#define CBM_XUM1541_GCR_LINK_H

#include "usb/xum1541/unit.h"

/* More than the longest seek with the motor's start. */
#define CBM_LINK_SECONDS 2.5

/* The drive's registers that the host works itself. */
enum cbm_link_register {
    CBM_LINK_PORT_1541 = 0x1801,
    CBM_LINK_PORT_1571 = 0x4001,
    CBM_LINK_DIRECTION = 2, /* from a port */
    CBM_LINK_CONTROL_1571 = 0x180F,
    CBM_LINK_DISK = 0x1C00,
    CBM_LINK_SHIFT_1571 = 0x400C,
};

enum cbm_link_disk_bits {
    CBM_LINK_STEPPER = 0x03,
    CBM_LINK_MOTOR_AND_LED = 0x0C,
    CBM_LINK_UNPROTECTED = 0x10,
    CBM_LINK_ZONE_SHIFT = 5,
};

struct cbm_link {
    struct cbm_xum *xum;
    const atomic_bool *cancel;
    bool board_1571;
    uint8_t control, dos_control; /* a 1571's side and clock: now, and as the DOS had them */
    int reader, writer;           /* the parts that are loaded, or 0 */
    bool broken;                  /* a call has failed: nobody knows what the drive is doing */
};

/* Takes the drive from its idle DOS. The caller ends the link whatever the result. */
enum cbm_status cbm_link_start(struct cbm_link *link, struct cbm_xum *xum,
                               const struct cbm_xum_unit *unit, struct cbm_error *err);
/* Stops the motor and gives the drive back to its DOS, by a reset if need be. `track` is where the
 * head lies, or 0 if that is unknown. */
enum cbm_status cbm_link_end(struct cbm_link *link, int track, struct cbm_error *err);

/* Passes on the result of a call on the adapter, and remembers a failure. */
enum cbm_status cbm_link_check(struct cbm_link *link, enum cbm_status status);
enum cbm_status cbm_link_lines(struct cbm_link *link, unsigned pull, unsigned release,
                               struct cbm_error *err);

enum cbm_status cbm_link_store(struct cbm_link *link, unsigned address, const uint8_t *bytes,
                               size_t size, struct cbm_error *err);
enum cbm_status cbm_link_poke(struct cbm_link *link, unsigned address, unsigned value,
                              struct cbm_error *err);
/* Up to 256 bytes. */
enum cbm_status cbm_link_peek(struct cbm_link *link, unsigned address, uint8_t *bytes, size_t size,
                              struct cbm_error *err);
/* Loads a CODE_PART_ unless it is there. */
enum cbm_status cbm_link_load(struct cbm_link *link, int part, struct cbm_error *err);
/* Starts a command, and takes what it sends. */
enum cbm_status cbm_link_call(struct cbm_link *link, unsigned address, const uint8_t *arguments,
                              size_t count, struct cbm_error *err);
enum cbm_status cbm_link_reply(struct cbm_link *link, uint8_t *bytes, size_t size,
                               struct cbm_error *err);

/* These do nothing on a 1541. */
enum cbm_status cbm_link_set_side(struct cbm_link *link, int side, struct cbm_error *err);
enum cbm_status cbm_link_set_clock(struct cbm_link *link, int megahertz, struct cbm_error *err);

#endif

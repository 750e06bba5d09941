/* An xum1541 adapter, such as the ZoomFloppy. One thread uses it at a time. Timeouts are in
 * seconds.
 *
 * A call that fails in USB (a timeout, a cancel, a stall) may leave the firmware in mid-command.
 * The adapter is then "stuck": further calls fail at once, until cbm_xum_reset has freed it. */
#ifndef CBM_XUM1541_ADAPTER_H
#define CBM_XUM1541_ADAPTER_H

#include "usb/usb.h"
#include "usb/xum1541/protocol.h"

extern const struct cbm_usb_kind cbm_xum_kind;

struct cbm_xum;

/* Opens the one adapter, or the one with that `serial`, and frees it and its drives from whatever
 * an earlier program left them in. Of `options` it takes `trace`, `cancel` and `notes`. */
enum cbm_status cbm_xum_open(const char *serial, const struct cbm_drive_options *options,
                             struct cbm_xum **out, struct cbm_error *err);
/* Resets it if it is stuck, releases every line and frees it whatever the result. Works when
 * cancelled. NULL is harmless. */
enum cbm_status cbm_xum_close(struct cbm_xum *xum, struct cbm_error *err);

/* Abandons the running command, resets every drive on the bus and waits until they are back, or
 * for a few seconds. Works when cancelled. */
enum cbm_status cbm_xum_reset(struct cbm_xum *xum, struct cbm_error *err);
bool cbm_xum_stuck(const struct cbm_xum *xum);
/* Whether the drives were reset so lately that one may not answer yet. */
bool cbm_xum_drives_starting(const struct cbm_xum *xum);

bool cbm_xum_is_ieee(const struct cbm_xum *xum);
int cbm_xum_firmware(const struct cbm_xum *xum);
/* For cbm_usb_set_cancel, the trace and the identity. */
struct cbm_usb *cbm_xum_usb(struct cbm_xum *xum);
/* Seconds since it was opened. */
double cbm_xum_seconds(const struct cbm_xum *xum);

/* Any command but READ and WRITE. `value` (may be NULL) gets the status's word. */
enum cbm_status cbm_xum_command(struct cbm_xum *xum, enum xum_command command, unsigned first,
                                unsigned second, unsigned *value, double timeout,
                                struct cbm_error *err);
/* One READ of 1 to XUM_MAX_TRANSFER bytes. `protocol` may have XUM_NIB_UNTIL_55 added. With a NULL
 * `got`, fewer than `size` bytes are a failure. */
enum cbm_status cbm_xum_read(struct cbm_xum *xum, unsigned protocol, uint8_t *bytes, size_t size,
                             size_t *got, double timeout, struct cbm_error *err);
/* One WRITE of 1 to XUM_MAX_TRANSFER bytes. For XUM_CBM, which may have flags added, it is
 * CBM_ERR_NO_DEVICE if no drive took them. For the others it returns once the adapter has the
 * bytes, of which up to 64 have yet to reach the drive. */
enum cbm_status cbm_xum_write(struct cbm_xum *xum, unsigned protocol, const uint8_t *bytes,
                              size_t size, double timeout, struct cbm_error *err);

#endif

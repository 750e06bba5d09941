/* Opening a Greaseweazle that is attached to this computer. The caller ends with
 * `(*out)->ops->close`. */
#ifndef CBM_GREASEWEAZLE_OPEN_H
#define CBM_GREASEWEAZLE_OPEN_H

#include "usb/drive.h"

/* The one with that serial number, or with NULL the only one. It is reached through libusb, or
 * through its serial port where this user may only open that. */
enum cbm_status cbm_greaseweazle_open(const char *serial, const struct cbm_drive_options *options,
                                      struct cbm_drive **out, struct cbm_error *err);
enum cbm_status cbm_greaseweazle_open_port(const char *path,
                                           const struct cbm_drive_options *options,
                                           struct cbm_drive **out, struct cbm_error *err);

#endif

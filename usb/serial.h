/* A serial port, raw and for this program alone. One thread uses it at a time. Timeouts are in
 * seconds, and failures are as in usb.h. Messages name the path. */
#ifndef CBM_USB_SERIAL_H
#define CBM_USB_SERIAL_H

#include "usb/drive.h"

struct cbm_serial;

enum cbm_status cbm_serial_open(const char *path, struct cbm_serial **out, struct cbm_error *err);
/* NULL is harmless. */
void cbm_serial_close(struct cbm_serial *port);

/* Any rate, standard or not. Drops what has not been sent or read yet. */
enum cbm_status cbm_serial_set_speed(struct cbm_serial *port, unsigned baud, struct cbm_error *err);
enum cbm_status cbm_serial_write(struct cbm_serial *port, const uint8_t *bytes, size_t size,
                                 double timeout, const atomic_bool *cancel, struct cbm_error *err);
/* Waits for at least one byte. */
enum cbm_status cbm_serial_read(struct cbm_serial *port, uint8_t *bytes, size_t capacity,
                                size_t *size, double timeout, const atomic_bool *cancel,
                                struct cbm_error *err);

#endif

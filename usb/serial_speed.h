/* POSIX has no way to set a rate that is not standard, so each system has its own. */
#ifndef CBM_USB_SERIAL_SPEED_H
#define CBM_USB_SERIAL_SPEED_H

#include <stdbool.h>

/* False leaves the cause in errno. */
bool cbm_terminal_set_speed(int fd, unsigned baud);

#endif

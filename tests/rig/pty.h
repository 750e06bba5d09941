/* --pty: the device as a serial port. This plays the kernel's cdc_acm driver behind a
 * pseudo-terminal. The program's own clock stays real. The device's runs at least as fast between
 * commands, but waits for the program within one, so there is no overflow or underflow. */
#ifndef CBM_RIG_PTY_H
#define CBM_RIG_PTY_H

#include <poll.h>

#include "tests/rig/controller.h"

struct rig_pty;

/* Makes `link` a symbolic link to the port, until it is closed. */
enum cbm_status rig_pty_open(struct rig_controller *controller, const char *link,
                             struct rig_pty **out, struct cbm_error *err);
void rig_pty_close(struct rig_pty *pty);
const char *rig_pty_path(const struct rig_pty *pty);

/* Moves some bytes either way. Returns true if there is more to do at once, else fills `wait`. */
bool rig_pty_pump(struct rig_pty *pty, struct pollfd *wait);
/* Returns 0 or negative errno. */
int rig_pty_set_speed(struct rig_pty *pty, uint32_t baud);

#endif

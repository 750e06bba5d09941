/* --pty: the device as a serial port. This plays the kernel's cdc_acm driver behind a
 * pseudo-terminal. Time passes only while the device works and the port keeps up, so a slow
 * program sees no overflow or underflow, and its own clock stays real. */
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

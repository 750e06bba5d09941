/* The simulator as a link for the real Greaseweazle driver. Packets take their time as on a
 * full-speed bus. */
#ifndef CBM_SIMULATOR_LINK_H
#define CBM_SIMULATOR_LINK_H

#include "usb/greaseweazle/link.h"
#include "usb/simulator/firmware.h"

/* Called once, when the link is closed, to dispose of the simulator. */
struct cbm_sim_owner {
    enum cbm_status (*release)(void *context, struct cbm_error *err);
    void *context;
};

/* Of `options` it takes `trace` and `cancel`. `owner.release` may be NULL, and is called on failure
 * too. */
enum cbm_status cbm_sim_link_open(struct cbm_sim *sim, struct cbm_sim_owner owner,
                                  const struct cbm_drive_options *options, struct gw_link **out,
                                  struct cbm_error *err);

#endif

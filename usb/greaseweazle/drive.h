/* A PC drive on a Greaseweazle, as a flux-level cbm_drive. */
#ifndef CBM_GREASEWEAZLE_DRIVE_H
#define CBM_GREASEWEAZLE_DRIVE_H

#include "usb/greaseweazle/link.h"

/* Refuses options that make no sense for it, before any device is touched. */
enum cbm_status cbm_greaseweazle_check(const struct cbm_drive_options *options,
                                       struct cbm_error *err);
/* Takes over `link`, even on failure. */
enum cbm_status cbm_greaseweazle_attach(struct gw_link *link,
                                        const struct cbm_drive_options *options,
                                        struct cbm_drive **out, struct cbm_error *err);

#endif

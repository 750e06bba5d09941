/* What carries the Greaseweazle's bytes: libusb, a serial port, or the simulator. One thread uses a
 * link at a time. Timeouts are in seconds, and failures are as in usb.h. */
#ifndef CBM_GREASEWEAZLE_LINK_H
#define CBM_GREASEWEAZLE_LINK_H

#include "usb/trace.h"
#include "usb/usb.h"

struct gw_link;

struct gw_link_ops {
    enum cbm_status (*send)(struct gw_link *link, const uint8_t *bytes, size_t size, double timeout,
                            struct cbm_error *err);
    /* Whatever comes next, which may be nothing. `*bytes` lasts until the next receive. */
    enum cbm_status (*receive)(struct gw_link *link, const uint8_t **bytes, size_t *size,
                               double timeout, struct cbm_error *err);
    enum cbm_status (*set_speed)(struct gw_link *link, unsigned baud, double timeout,
                                 struct cbm_error *err);
    /* Frees it whatever the result. */
    enum cbm_status (*close)(struct gw_link *link, struct cbm_error *err);

    /* The rest may be NULL. A reset of the USB port. */
    enum cbm_status (*reset)(struct gw_link *link, struct cbm_error *err);
    /* Lets that long pass on a clock of the link's own, and returns its time. */
    double (*pass_time)(struct gw_link *link, double seconds);
};

/* The first member of each link's state. */
struct gw_link {
    const struct gw_link_ops *ops;
    const atomic_bool *cancel;     /* may be changed between calls */
    struct cbm_trace *trace;       /* owned by the link; may be NULL */
    char where[CBM_USB_TEXT_SIZE]; /* for people: a serial number or a port */
};

extern const struct cbm_usb_kind gw_usb_kind;

/* Of `options` these take `trace` and `cancel`. `serial` is NULL for the only device attached. */
enum cbm_status gw_link_open_usb(const char *serial, const struct cbm_drive_options *options,
                                 struct gw_link **out, struct cbm_error *err);
enum cbm_status gw_link_open_port(const char *path, const struct cbm_drive_options *options,
                                  struct gw_link **out, struct cbm_error *err);

#endif

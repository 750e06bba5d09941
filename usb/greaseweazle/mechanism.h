/* The PC drive behind a Greaseweazle: its selection, motor and head. One thread uses it at a time.
 * The delays that the user has set in the device (`gw delays`) are obeyed, and left as found. */
#ifndef CBM_GREASEWEAZLE_MECHANISM_H
#define CBM_GREASEWEAZLE_MECHANISM_H

#include "usb/greaseweazle/session.h"

struct gw_mechanism {
    struct gw_session session;
    enum gw_bus bus;
    uint8_t unit;

    unsigned delays[GW_BASIC_DELAYS]; /* as found */
    bool has_delays;                  /* the device lets them be set */
    unsigned watchdog_ms;             /* as it is now */
    bool delays_changed;
    bool density_high, density_was_high;

    bool used; /* something has to be switched off */
    bool selected, spinning;
    double at_speed;    /* when the spindle is, by gw_seconds */
    int cylinder, head; /* -1 if unknown */
};

/* Takes over a drive once `session` is in step and `bus` and `unit` are set. */
enum cbm_status gw_mechanism_start(struct gw_mechanism *mechanism, struct cbm_error *err);
enum cbm_status gw_select(struct gw_mechanism *mechanism, struct cbm_error *err);
/* Starts the motor and steps, without waiting for the spindle. It does not know the reach. */
enum cbm_status gw_seek(struct gw_mechanism *mechanism, int cylinder, struct cbm_error *err);
/* Does all that must come before a flux command that takes up to `seconds`. */
enum cbm_status gw_prepare(struct gw_mechanism *mechanism, int cylinder, int head, double seconds,
                           struct cbm_error *err);
enum cbm_status gw_set_density(struct gw_mechanism *mechanism, bool high, struct cbm_error *err);
/* Leaves `*high` as it is on a device that cannot read that pin. */
enum cbm_status gw_read_pin(struct gw_mechanism *mechanism, enum gw_pin pin, bool *high,
                            struct cbm_error *err);
/* Stops the motor and deselects, also when cancelled. `for_good` puts back what was changed. */
enum cbm_status gw_stop(struct gw_mechanism *mechanism, bool for_good, struct cbm_error *err);

#endif

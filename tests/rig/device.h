/* How an emulated USB device plugs into the rig.
 *
 * The device lives in the rig's own process, on its one thread, for the whole of COMMAND. The rig
 * plays the kernel and the host controller: it cuts transfers into packets, offers each until the
 * device takes it, and lets the device run in between.
 *
 * Time is virtual. It passes only while a program waits for the device or sleeps, and for each
 * packet and transfer on the wire. A process that has started libusb sees it as CLOCK_MONOTONIC,
 * so timeouts, pauses and measured times are the drive's own and cost no real time. */
#ifndef CBM_RIG_DEVICE_H
#define CBM_RIG_DEVICE_H

#include "usb/usb.h"

/* Answers to a packet or a control request, beside a length from 0 up. */
enum {
    RIG_NAK = -1, /* not yet: it is offered again after the device has run */
    RIG_STALL = -2,
};

struct rig_device;

struct rig_device_ops {
    /* Every request but GET_DESCRIPTOR, GET_CONFIGURATION and GET_STATUS; so SET_CONFIGURATION,
     * SET_INTERFACE and CLEAR_FEATURE too. `data` holds `setup->length` bytes. Returns how many
     * it filled or took. */
    int (*control)(struct rig_device *device, const struct cbm_usb_setup *setup, uint8_t *data);
    /* One bulk packet from the host. Returns 0 if it was taken. */
    int (*packet_out)(struct rig_device *device, int endpoint, const uint8_t *data, size_t size);
    /* Fills one bulk packet and returns its length. A short one ends the host's transfer. */
    int (*packet_in)(struct rig_device *device, int endpoint, uint8_t *data);
    /* Works on until `now_ns` reaches `until_ns` (a little past is fine). It must return earlier,
     * with `now_ns` at that moment, when an answer that was RIG_NAK may have changed. */
    void (*run)(struct rig_device *device, uint64_t until_ns);
    /* One of the adapter's own `faults` strikes now. `value` follows its '=', or is "". */
    void (*fault)(struct rig_device *device, const char *name, const char *value);
    /* COMMAND has ended: saves what was written, and frees the device whatever the result. */
    enum cbm_status (*close)(struct rig_device *device, struct cbm_error *err);

    /* The rest may be NULL. A reset of its port; SET_CONFIGURATION follows. */
    void (*reset)(struct rig_device *device);
    /* Allows --pty. Whether it has work to finish that needs nothing more from the host. */
    bool (*working)(const struct rig_device *device);
};

/* The first member of each device's state. */
struct rig_device {
    const struct rig_device_ops *ops;
    /* As on the wire: the device descriptor, then the whole of the one configuration. Packet
     * sizes are taken from here. */
    const uint8_t *descriptors;
    size_t descriptors_size;
    const char *strings[4];    /* by string index; 0 is unused */
    const char *kernel_driver; /* bound until a program detaches it; NULL for none */
    uint64_t turnaround_ns;    /* from a transfer's submission to its first packet */

    uint64_t now_ns; /* the virtual clock; only `run` moves it, and only forward */
    /* Set by the device when it reboots. The rig clears it, and the host's open handles die as
     * after an unplugging; the device can be found and opened again. */
    bool rebooted;
};

/* The command line; NULL where absent. */
struct rig_options {
    const char *model, *cable, *disk;
    const char *const *settings; /* each --set KEY=VALUE, for the adapter to parse */
    size_t setting_count;
};

struct rig_adapter {
    const char *name; /* --adapter */
    /* Names for --fault NAME[=VALUE][@SECONDS], separated by spaces. The rig itself has: absent,
     * forbidden, busy, unplug, stall (both bulk endpoints, each until its halt is cleared), silence
     * (NAK for ever), hiccup (the host is late by VALUE ms) and interrupt (SIGINT to the process
     * that holds the device). */
    const char *faults;
    const char *help; /* lines for --help: its models, cables, settings and faults */
    /* CBM_ERR_ARGUMENT for an option that it does not know. */
    enum cbm_status (*create)(const struct rig_options *options, struct rig_device **out,
                              struct cbm_error *err);
};

/* The table is in main.c. */
extern const struct rig_adapter rig_greaseweazle, rig_zoomfloppy;

#endif

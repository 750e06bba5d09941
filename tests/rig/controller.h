/* The host controller with its one device: transfers become packets, time passes, faults strike. */
#ifndef CBM_RIG_CONTROLLER_H
#define CBM_RIG_CONTROLLER_H

#include "tests/rig/device.h"

#define RIG_MAX_FAULTS 32
#define RIG_ENDPOINTS 256

struct rig_fault {
    const char *name, *value;
    uint64_t at_ns;
};

/* A transfer. On endpoint 0 `data` starts with the setup packet, which `size` and `moved` omit. */
struct rig_urb {
    struct rig_urb *next;
    int handle, endpoint;
    void *name;
    bool zero_packet, ended;
    int status; /* 0 or negative errno */
    uint64_t ready_ns;
    size_t size, moved;
    uint8_t data[];
};

struct rig_endpoint {
    size_t packet_size; /* 0 if the device has no such endpoint */
    int interface;
    bool bulk, halted;
};

struct rig_controller {
    struct rig_device *device;
    struct rig_endpoint endpoints[RIG_ENDPOINTS]; /* by address */
    int interfaces, megabits;
    int address; /* 0 while unplugged; each reboot gives a new one */
    int configuration;
    struct rig_urb *urbs; /* in order of submission, until they are taken */
    uint64_t events;      /* counts what ends a wait */
    uint64_t last_packet_ns;

    struct rig_fault faults[RIG_MAX_FAULTS]; /* those still to come */
    size_t fault_count;
    uint64_t hiccup_end_ns; /* until then the host offers no packet */
    bool forbidden, busy, silent, interrupt;
};

/* Attaches and configures the device. `faults` is filled beforehand. */
void rig_controller_start(struct rig_controller *controller, struct rig_device *device);
/* Lets time pass; with `until_event`, only until a transfer ends or the device goes. */
void rig_controller_run(struct rig_controller *controller, uint64_t span_ns, bool until_event);

/* The caller fills `data` before time passes. Exits without memory. */
struct rig_urb *rig_submit(struct rig_controller *controller, int handle, int endpoint,
                           size_t size);
void rig_end(struct rig_controller *controller, struct rig_urb *urb, int status);
void rig_remove(struct rig_controller *controller, struct rig_urb *urb);
bool rig_urb_is_in(const struct rig_urb *urb);
uint8_t *rig_urb_payload(struct rig_urb *urb);

/* A control request of the kernel's own, with `setup->length` bytes going out. These wait, and
 * return 0 or negative errno. */
int rig_control(struct rig_controller *controller, const struct cbm_usb_setup *setup,
                const uint8_t *data);
int rig_configure(struct rig_controller *controller, int configuration);

/* The endpoint's address, or 0 if there is none. */
int rig_find_bulk_endpoint(const struct rig_controller *controller, bool in);

#endif

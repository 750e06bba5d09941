/* Replaces libusb and the clock within one process. That is many times faster than the rig, so a
 * driver can be fuzzed, or run on whole disks and with a fault at every moment. One thread at a
 * time may use the device. */
#ifndef CBM_TESTS_STAND_IN_H
#define CBM_TESTS_STAND_IN_H

#include "tests/rig/controller.h"

struct stand_in_transfer {
    int endpoint;
    const struct cbm_usb_setup *setup; /* on endpoint 0 */
    uint8_t *data;
    size_t size, moved;
    double timeout;
    const atomic_bool *cancel;
};

struct stand_in {
    enum cbm_status (*transfer)(struct stand_in *self, struct stand_in_transfer *transfer);
    double (*seconds)(struct stand_in *self);
    void (*sleep)(struct stand_in *self, double seconds);
};

/* From now on this is the one USB device, and the clock. */
void stand_in_use(struct stand_in *stand_in);

/* One of the rig's devices as a stand-in. */
struct stand_in_rig {
    struct stand_in stand_in;
    struct rig_controller controller; /* the caller may fill its `faults` before starting */
    atomic_bool cancel;               /* set by the fault `interrupt` */
};

/* Starts it and puts it to use. The caller ends with the device's `close`. */
enum cbm_status stand_in_rig_start(struct stand_in_rig *rig, const struct rig_adapter *adapter,
                                   const struct rig_options *options, struct cbm_error *err);

#endif

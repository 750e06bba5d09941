/* USB devices through libusb. One thread uses a device at a time; nothing runs behind its back.
 *
 * A transfer fails with CBM_ERR_TIMEOUT, CBM_ERR_NO_DEVICE (unplugged), CBM_ERR_CANCELLED (within
 * 50 ms of the flag) or CBM_ERR_DEVICE (a stall, or a fault on the wire). It is then no longer
 * pending, and part of it may have moved. Timeouts are in seconds. Messages name the device. */
#ifndef CBM_USB_USB_H
#define CBM_USB_USB_H

#include "usb/drive.h"

#define CBM_USB_MAX_FOUND 16
#define CBM_USB_MAX_QUEUED 8
#define CBM_USB_TEXT_SIZE 64

struct cbm_usb_kind {
    const char *name; /* for people: "Greaseweazle" */
    uint16_t vendor, product;
    int interfaces; /* 0 to this - 1 are taken from the kernel's driver and claimed */
};

struct cbm_usb_found {
    int bus, address;
    unsigned release; /* bcdDevice */
    /* Printable ASCII; empty where the device cannot be opened. */
    char serial[CBM_USB_TEXT_SIZE], product[CBM_USB_TEXT_SIZE];
    bool forbidden; /* this user may not open it */
};

struct cbm_usb_list {
    struct cbm_usb_found devices[CBM_USB_MAX_FOUND];
    size_t count;
};

/* Every attached device of that kind. A host without USB has none. */
void cbm_usb_find(const struct cbm_usb_kind *kind, struct cbm_usb_list *out);

struct cbm_usb;

/* Opens the one device of that kind, or the one with that `serial` (NULL for any), in its first
 * configuration. Of `options` it takes `trace` and `cancel`. Fails with CBM_ERR_NO_DEVICE,
 * CBM_ERR_PERMISSION, CBM_ERR_DEVICE (in use) or CBM_ERR_ARGUMENT (several, which it lists). */
enum cbm_status cbm_usb_open(const struct cbm_usb_kind *kind, const char *serial,
                             const struct cbm_drive_options *options, struct cbm_usb **out,
                             struct cbm_error *err);
/* Frees it whatever the result; only a trace that was cut short is a failure. NULL is harmless. */
enum cbm_status cbm_usb_close(struct cbm_usb *usb, struct cbm_error *err);

const struct cbm_usb_found *cbm_usb_identity(const struct cbm_usb *usb);
/* For cbm_trace_note; may be NULL. */
struct cbm_trace *cbm_usb_trace(struct cbm_usb *usb);
/* Sets the flag that cancels transfers and returns the old one. NULL lets a clean-up run. */
const atomic_bool *cbm_usb_set_cancel(struct cbm_usb *usb, const atomic_bool *cancel);
/* Whether the last failure was a stall. */
bool cbm_usb_stalled(const struct cbm_usb *usb);
enum cbm_status cbm_usb_clear_halt(struct cbm_usb *usb, int endpoint, struct cbm_error *err);
/* Resets the device's port, as a last resort. It stays open and claimed. */
enum cbm_status cbm_usb_reset(struct cbm_usb *usb, struct cbm_error *err);

struct cbm_usb_setup {
    uint8_t type, request; /* bit 7 of `type` means in */
    uint16_t value, index, length;
};

/* `data` holds `setup->length` bytes. `moved` may be NULL. */
enum cbm_status cbm_usb_control(struct cbm_usb *usb, const struct cbm_usb_setup *setup,
                                uint8_t *data, size_t *moved, double timeout,
                                struct cbm_error *err);
/* One bulk transfer, with no zero-length packet after it. */
enum cbm_status cbm_usb_write(struct cbm_usb *usb, int endpoint, const uint8_t *bytes, size_t size,
                              double timeout, struct cbm_error *err);
/* One bulk transfer, ended by `capacity` or a short packet. `*size` is set after a failure too. */
enum cbm_status cbm_usb_read(struct cbm_usb *usb, int endpoint, uint8_t *bytes, size_t capacity,
                             size_t *size, double timeout, struct cbm_error *err);

/* Reads that are posted ahead, for a device that cannot wait for the host. Up to
 * CBM_USB_MAX_QUEUED may be pending, also during writes and control transfers. */
enum cbm_status cbm_usb_queue_read(struct cbm_usb *usb, int endpoint, size_t capacity,
                                   struct cbm_error *err);
size_t cbm_usb_queued(const struct cbm_usb *usb);
/* Waits for the oldest. `*bytes` lasts until the next read is queued. A failure drops them all. */
enum cbm_status cbm_usb_collect(struct cbm_usb *usb, const uint8_t **bytes, size_t *size,
                                double timeout, struct cbm_error *err);
/* Withdraws the queued reads, and what they hold. */
void cbm_usb_drop_reads(struct cbm_usb *usb);

#endif

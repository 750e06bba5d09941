/* An open USB device, shared by usb_open.c and usb_transfer.c alone. */
#ifndef CBM_USB_USB_HANDLE_H
#define CBM_USB_USB_HANDLE_H

#include <libusb.h>

#include "usb/usb.h"

/* A transfer with a buffer of its own, so that libusb never holds a caller's memory. */
struct cbm_usb_slot {
    struct libusb_transfer *transfer;
    uint8_t *buffer;
    size_t capacity;
    int idle; /* libusb does not hold it */
};

struct cbm_usb {
    const struct cbm_usb_kind *kind;
    libusb_context *context;
    libusb_device_handle *handle;
    int claimed; /* interfaces */
    struct cbm_usb_found identity;
    struct cbm_trace *trace;
    const atomic_bool *cancel;
    bool stalled;
    bool wedged; /* the system never gave a transfer back, so nothing may be reused or freed */

    struct cbm_usb_slot single, queue[CBM_USB_MAX_QUEUED];
    size_t oldest, queued;
};

/* Words one of libusb's error codes. */
enum cbm_status cbm_usb_fail(struct cbm_usb *usb, int code, struct cbm_error *err);
void cbm_usb_free_slots(struct cbm_usb *usb);

#endif

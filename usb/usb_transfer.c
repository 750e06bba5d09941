/* Transfers on an open USB device. All are asynchronous, so that a wait can be cancelled. */
#include <stdlib.h>
#include <string.h>

#include "usb/clock.h"
#include "usb/trace.h"
#include "usb/usb_handle.h"

#define CANCEL_CHECK_SECONDS 0.04
#define WITHDRAW_SECONDS 5.0

enum cbm_status cbm_usb_fail(struct cbm_usb *usb, int code, struct cbm_error *err)
{
    const char *name = usb->kind->name;
    usb->stalled = code == LIBUSB_ERROR_PIPE;
    cbm_trace_note(usb->trace, "%s", libusb_error_name(code));
    switch (code) {
    case LIBUSB_ERROR_NO_MEM:
        return cbm_fail_nomem(err);
    case LIBUSB_ERROR_INTERRUPTED:
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    case LIBUSB_ERROR_ACCESS:
        return cbm_fail(err, CBM_ERR_PERMISSION,
                        "no permission to open the %s; copy cbmflux's udev rules "
                        "(60-cbmflux.rules) to /etc/udev/rules.d and plug it in again",
                        name);
    case LIBUSB_ERROR_BUSY:
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "the %s is in use by another program; close that and try again", name);
    case LIBUSB_ERROR_NO_DEVICE:
        return cbm_fail(err, CBM_ERR_NO_DEVICE,
                        "the %s was unplugged or lost power; check its USB cable", name);
    case LIBUSB_ERROR_TIMEOUT:
        return cbm_fail(err, CBM_ERR_TIMEOUT,
                        "the %s stopped answering; unplug it and plug it in again", name);
    case LIBUSB_ERROR_PIPE:
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "the %s stalled a USB transfer; unplug it and plug it in again", name);
    default:
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "USB fault at the %s (%s); try another cable or port, without a hub", name,
                        libusb_strerror(code));
    }
}

const atomic_bool *cbm_usb_set_cancel(struct cbm_usb *usb, const atomic_bool *cancel)
{
    const atomic_bool *old = usb->cancel;
    usb->cancel = cancel;
    return old;
}

bool cbm_usb_stalled(const struct cbm_usb *usb)
{
    return usb->stalled;
}

enum cbm_status cbm_usb_clear_halt(struct cbm_usb *usb, int endpoint, struct cbm_error *err)
{
    cbm_trace_note(usb->trace, "clear halt %02x", (unsigned)endpoint);
    int code = libusb_clear_halt(usb->handle, (unsigned char)endpoint);
    return code == 0 ? CBM_OK : cbm_usb_fail(usb, code, err);
}

enum cbm_status cbm_usb_reset(struct cbm_usb *usb, struct cbm_error *err)
{
    cbm_usb_drop_reads(usb);
    cbm_trace_note(usb->trace, "port reset");
    int code = libusb_reset_device(usb->handle);
    if (code == LIBUSB_ERROR_NOT_FOUND)
        code = LIBUSB_ERROR_NO_DEVICE;
    return code == 0 ? CBM_OK : cbm_usb_fail(usb, code, err);
}

static void free_slot(struct cbm_usb_slot *slot)
{
    libusb_free_transfer(slot->transfer);
    free(slot->buffer);
}

void cbm_usb_free_slots(struct cbm_usb *usb)
{
    free_slot(&usb->single);
    for (size_t i = 0; i < CBM_USB_MAX_QUEUED; i++)
        free_slot(&usb->queue[i]);
}

/* From here down, an int is one of libusb's error codes. */

static int prepare(const struct cbm_usb *usb, struct cbm_usb_slot *slot, size_t size)
{
    if (usb->wedged)
        return LIBUSB_ERROR_IO;
    if (cbm_cancelled(usb->cancel))
        return LIBUSB_ERROR_INTERRUPTED;
    if (size > INT32_MAX)
        return LIBUSB_ERROR_INVALID_PARAM;
    if (!slot->transfer)
        slot->transfer = libusb_alloc_transfer(0);
    if (!slot->transfer || !cbm_grow(&slot->buffer, &slot->capacity, size + 1, 1))
        return LIBUSB_ERROR_NO_MEM;
    return 0;
}

static void LIBUSB_CALL on_completion(struct libusb_transfer *transfer)
{
    struct cbm_usb_slot *slot = transfer->user_data;
    slot->idle = 1;
}

static int submit(struct cbm_usb_slot *slot)
{
    slot->transfer->actual_length = 0;
    int code = libusb_submit_transfer(slot->transfer);
    slot->idle = code != 0;
    return code;
}

static int submit_bulk(struct cbm_usb *usb, struct cbm_usb_slot *slot, int endpoint, size_t size)
{
    libusb_fill_bulk_transfer(slot->transfer, usb->handle, (unsigned char)endpoint, slot->buffer,
                              (int)size, on_completion, slot, 0);
    return submit(slot);
}

static int await(struct cbm_usb *usb, struct cbm_usb_slot *slot, double timeout,
                 const atomic_bool *cancel)
{
    /* Summed by slice, so that time spent suspended (Ctrl-Z, a closed lid) is no timeout. */
    for (double waited = 0; !slot->idle;) {
        if (cbm_cancelled(cancel))
            return LIBUSB_ERROR_INTERRUPTED;
        if (waited >= timeout)
            return LIBUSB_ERROR_TIMEOUT;
        double start = cbm_clock_seconds();
        double seconds = CBM_MIN(timeout - waited, CANCEL_CHECK_SECONDS);
        struct timeval slice = {.tv_usec = (long)(seconds * 1e6) + 1};
        int code = libusb_handle_events_timeout_completed(usb->context, &slice, &slot->idle);
        if (code != 0 && code != LIBUSB_ERROR_INTERRUPTED)
            return code;
        double spent = cbm_clock_seconds() - start;
        waited += CBM_MIN(spent, 2 * CANCEL_CHECK_SECONDS);
    }
    return 0;
}

static void withdraw(struct cbm_usb *usb, struct cbm_usb_slot *slot)
{
    if (slot->idle || usb->wedged)
        return;
    libusb_cancel_transfer(slot->transfer);
    usb->wedged = await(usb, slot, WITHDRAW_SECONDS, NULL) != 0;
}

static int finish(struct cbm_usb *usb, struct cbm_usb_slot *slot, double timeout)
{
    int code = await(usb, slot, timeout, usb->cancel);
    withdraw(usb, slot);
    if (usb->wedged)
        return LIBUSB_ERROR_IO;
    switch (slot->transfer->status) {
    case LIBUSB_TRANSFER_COMPLETED:
        return 0;
    case LIBUSB_TRANSFER_CANCELLED:
        return code ? code : LIBUSB_ERROR_IO;
    case LIBUSB_TRANSFER_STALL:
        return LIBUSB_ERROR_PIPE;
    case LIBUSB_TRANSFER_NO_DEVICE:
        return LIBUSB_ERROR_NO_DEVICE;
    case LIBUSB_TRANSFER_OVERFLOW:
        return LIBUSB_ERROR_OVERFLOW;
    default:
        return LIBUSB_ERROR_IO;
    }
}

static size_t moved_by(const struct cbm_usb_slot *slot)
{
    return (size_t)slot->transfer->actual_length;
}

enum cbm_status cbm_usb_control(struct cbm_usb *usb, const struct cbm_usb_setup *setup,
                                uint8_t *data, size_t *moved, double timeout, struct cbm_error *err)
{
    struct cbm_usb_slot *slot = &usb->single;
    bool in = setup->type & LIBUSB_ENDPOINT_IN;
    if (moved)
        *moved = 0;
    int code = prepare(usb, slot, LIBUSB_CONTROL_SETUP_SIZE + setup->length);
    if (code != 0)
        return cbm_usb_fail(usb, code, err);

    uint8_t *stage = slot->buffer + LIBUSB_CONTROL_SETUP_SIZE;
    libusb_fill_control_setup(slot->buffer, setup->type, setup->request, setup->value, setup->index,
                              setup->length);
    cbm_trace_bytes(usb->trace, "setup", 0, slot->buffer, LIBUSB_CONTROL_SETUP_SIZE);
    if (!in && setup->length) {
        memcpy(stage, data, setup->length);
        cbm_trace_bytes(usb->trace, "out", 0, data, setup->length);
    }
    libusb_fill_control_transfer(slot->transfer, usb->handle, slot->buffer, on_completion, slot, 0);
    code = submit(slot);
    if (code == 0)
        code = finish(usb, slot, timeout);
    size_t size = CBM_MIN(moved_by(slot), setup->length);
    if (in && size) {
        memcpy(data, stage, size);
        cbm_trace_bytes(usb->trace, "in", 0, data, size);
    }
    if (moved)
        *moved = size;
    return code == 0 ? CBM_OK : cbm_usb_fail(usb, code, err);
}

enum cbm_status cbm_usb_write(struct cbm_usb *usb, int endpoint, const uint8_t *bytes, size_t size,
                              double timeout, struct cbm_error *err)
{
    struct cbm_usb_slot *slot = &usb->single;
    int code = prepare(usb, slot, size);
    if (code != 0)
        return cbm_usb_fail(usb, code, err);
    if (size)
        memcpy(slot->buffer, bytes, size);
    cbm_trace_bytes(usb->trace, "out", endpoint, bytes, size);
    code = submit_bulk(usb, slot, endpoint, size);
    if (code == 0)
        code = finish(usb, slot, timeout);
    if (code == 0)
        return CBM_OK;
    cbm_trace_note(usb->trace, "%zu of those bytes were taken", moved_by(slot));
    return cbm_usb_fail(usb, code, err);
}

static int finish_read(struct cbm_usb *usb, struct cbm_usb_slot *slot, size_t *size, double timeout)
{
    int code = finish(usb, slot, timeout);
    *size = moved_by(slot);
    if (*size || code == 0)
        cbm_trace_bytes(usb->trace, "in", slot->transfer->endpoint, slot->buffer, *size);
    return code;
}

enum cbm_status cbm_usb_read(struct cbm_usb *usb, int endpoint, uint8_t *bytes, size_t capacity,
                             size_t *size, double timeout, struct cbm_error *err)
{
    struct cbm_usb_slot *slot = &usb->single;
    *size = 0;
    int code = prepare(usb, slot, capacity);
    if (code == 0)
        code = submit_bulk(usb, slot, endpoint, capacity);
    if (code == 0)
        code = finish_read(usb, slot, size, timeout);
    if (*size)
        memcpy(bytes, slot->buffer, *size);
    return code == 0 ? CBM_OK : cbm_usb_fail(usb, code, err);
}

static struct cbm_usb_slot *queued_slot(struct cbm_usb *usb, size_t age)
{
    return &usb->queue[(usb->oldest + age) % CBM_USB_MAX_QUEUED];
}

enum cbm_status cbm_usb_queue_read(struct cbm_usb *usb, int endpoint, size_t capacity,
                                   struct cbm_error *err)
{
    struct cbm_usb_slot *slot = queued_slot(usb, usb->queued);
    int code = usb->queued < CBM_USB_MAX_QUEUED ? prepare(usb, slot, capacity)
                                                : LIBUSB_ERROR_INVALID_PARAM;
    if (code == 0)
        code = submit_bulk(usb, slot, endpoint, capacity);
    if (code != 0)
        return cbm_usb_fail(usb, code, err);
    usb->queued++;
    return CBM_OK;
}

size_t cbm_usb_queued(const struct cbm_usb *usb)
{
    return usb->queued;
}

enum cbm_status cbm_usb_collect(struct cbm_usb *usb, const uint8_t **bytes, size_t *size,
                                double timeout, struct cbm_error *err)
{
    struct cbm_usb_slot *slot = queued_slot(usb, 0);
    *bytes = slot->buffer;
    *size = 0;
    if (!usb->queued)
        return cbm_usb_fail(usb, LIBUSB_ERROR_INVALID_PARAM, err);
    usb->oldest++;
    usb->queued--;
    int code = finish_read(usb, slot, size, timeout);
    if (code == 0)
        return CBM_OK;
    cbm_usb_drop_reads(usb);
    return cbm_usb_fail(usb, code, err);
}

void cbm_usb_drop_reads(struct cbm_usb *usb)
{
    /* All at once and newest first, so that none takes over from one that was just cancelled. */
    for (size_t age = usb->queued; age-- > 0;)
        if (!queued_slot(usb, age)->idle)
            libusb_cancel_transfer(queued_slot(usb, age)->transfer);
    for (; usb->queued; usb->queued--, usb->oldest++)
        withdraw(usb, queued_slot(usb, 0));
}

#include "tests/stand_in/stand_in.h"

#include <libusb.h>

#include "usb/clock.h"

/* The linker leads every call of cbm_NAME to what this defines. */
#define REPLACE(name) __typeof__(cbm_##name) replace_##name __asm__("__wrap_cbm_" #name)
REPLACE(usb_open);
REPLACE(usb_close);
REPLACE(usb_trace);
REPLACE(usb_set_cancel);
REPLACE(usb_clear_halt);
REPLACE(usb_control);
REPLACE(usb_write);
REPLACE(usb_read);
REPLACE(clock_seconds);
REPLACE(clock_sleep);

#define CLEAR_HALT_SECONDS 5.0

struct cbm_usb {
    struct stand_in *stand_in;
    const atomic_bool *cancel;
};

static struct cbm_usb device;

void stand_in_use(struct stand_in *stand_in)
{
    device = (struct cbm_usb){.stand_in = stand_in};
}

enum cbm_status replace_usb_open(const struct cbm_usb_kind *kind, const char *serial,
                                 const struct cbm_drive_options *options, struct cbm_usb **out,
                                 struct cbm_error *err)
{
    (void)kind, (void)serial, (void)err;
    device.cancel = options->cancel;
    *out = &device;
    return CBM_OK;
}

enum cbm_status replace_usb_close(struct cbm_usb *usb, struct cbm_error *err)
{
    (void)usb, (void)err;
    return CBM_OK;
}

struct cbm_trace *replace_usb_trace(struct cbm_usb *usb)
{
    (void)usb;
    return NULL;
}

const atomic_bool *replace_usb_set_cancel(struct cbm_usb *usb, const atomic_bool *cancel)
{
    const atomic_bool *old = usb->cancel;
    usb->cancel = cancel;
    return old;
}

static enum cbm_status move(struct cbm_usb *usb, struct stand_in_transfer transfer, size_t *moved,
                            struct cbm_error *err)
{
    transfer.cancel = usb->cancel;
    enum cbm_status status = cbm_cancelled(usb->cancel)
                                 ? CBM_ERR_CANCELLED
                                 : usb->stand_in->transfer(usb->stand_in, &transfer);
    if (moved)
        *moved = transfer.moved;
    return status == CBM_OK ? CBM_OK : cbm_fail(err, status, "the transfer failed");
}

enum cbm_status replace_usb_control(struct cbm_usb *usb, const struct cbm_usb_setup *setup,
                                    uint8_t *data, size_t *moved, double timeout,
                                    struct cbm_error *err)
{
    return move(usb,
                (struct stand_in_transfer){
                    .setup = setup, .data = data, .size = setup->length, .timeout = timeout},
                moved, err);
}

enum cbm_status replace_usb_clear_halt(struct cbm_usb *usb, int endpoint, struct cbm_error *err)
{
    struct cbm_usb_setup setup = {.type = LIBUSB_RECIPIENT_ENDPOINT,
                                  .request = LIBUSB_REQUEST_CLEAR_FEATURE,
                                  .index = (uint16_t)endpoint};
    return replace_usb_control(usb, &setup, NULL, NULL, CLEAR_HALT_SECONDS, err);
}

enum cbm_status replace_usb_write(struct cbm_usb *usb, int endpoint, const uint8_t *bytes,
                                  size_t size, double timeout, struct cbm_error *err)
{
    return move(
        usb,
        (struct stand_in_transfer){
            .endpoint = endpoint, .data = (uint8_t *)bytes, .size = size, .timeout = timeout},
        NULL, err);
}

enum cbm_status replace_usb_read(struct cbm_usb *usb, int endpoint, uint8_t *bytes, size_t capacity,
                                 size_t *size, double timeout, struct cbm_error *err)
{
    return move(usb,
                (struct stand_in_transfer){
                    .endpoint = endpoint, .data = bytes, .size = capacity, .timeout = timeout},
                size, err);
}

double replace_clock_seconds(void)
{
    return device.stand_in->seconds(device.stand_in);
}

void replace_clock_sleep(double seconds)
{
    device.stand_in->sleep(device.stand_in, seconds);
}

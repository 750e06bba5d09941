/* The link over libusb. Reads are always posted ahead, because the disk does not wait. */
#include <stdlib.h>
#include <string.h>

#include "usb/greaseweazle/link.h"
#include "usb/greaseweazle/protocol.h"

/* Together they hold more than a turn of any Commodore disk. */
#define READ_SIZE 16384

const struct cbm_usb_kind gw_usb_kind = {"Greaseweazle", GW_VENDOR, GW_PRODUCT, GW_INTERFACES};

struct usb_link {
    struct gw_link link;
    struct cbm_usb *usb;
};

static struct cbm_usb *usb_of(struct gw_link *link)
{
    struct cbm_usb *usb = ((struct usb_link *)link)->usb;
    cbm_usb_set_cancel(usb, link->cancel);
    return usb;
}

static enum cbm_status send_bytes(struct gw_link *link, const uint8_t *bytes, size_t size,
                                  double timeout, struct cbm_error *err)
{
    return cbm_usb_write(usb_of(link), GW_ENDPOINT_OUT, bytes, size, timeout, err);
}

static enum cbm_status receive_bytes(struct gw_link *link, const uint8_t **bytes, size_t *size,
                                     double timeout, struct cbm_error *err)
{
    struct cbm_usb *usb = usb_of(link);
    while (cbm_usb_queued(usb) < CBM_USB_MAX_QUEUED)
        CBM_TRY(cbm_usb_queue_read(usb, GW_ENDPOINT_IN, READ_SIZE, err));
    return cbm_usb_collect(usb, bytes, size, timeout, err);
}

static enum cbm_status set_speed(struct gw_link *link, unsigned baud, double timeout,
                                 struct cbm_error *err)
{
    uint8_t coding[GW_CDC_LINE_CODING_SIZE] = {[6] = 8};
    struct cbm_usb_setup setup = {
        .type = GW_CDC_REQUEST_OUT, .request = GW_CDC_SET_LINE_CODING, .length = sizeof coding};
    cbm_set_le32(coding, baud);
    return cbm_usb_control(usb_of(link), &setup, coding, NULL, timeout, err);
}

static enum cbm_status reset_port(struct gw_link *link, struct cbm_error *err)
{
    return cbm_usb_reset(usb_of(link), err);
}

static enum cbm_status close_link(struct gw_link *link, struct cbm_error *err)
{
    enum cbm_status status = cbm_usb_close(usb_of(link), err);
    free(link);
    return status;
}

enum cbm_status gw_link_open_usb(const char *serial, const struct cbm_drive_options *options,
                                 struct gw_link **out, struct cbm_error *err)
{
    static const struct gw_link_ops ops = {.send = send_bytes,
                                           .receive = receive_bytes,
                                           .set_speed = set_speed,
                                           .close = close_link,
                                           .reset = reset_port};
    struct cbm_usb *usb;
    CBM_TRY(cbm_usb_open(&gw_usb_kind, serial, options, &usb, err));
    struct usb_link *self = malloc(sizeof *self);
    if (!self) {
        cbm_usb_close(usb, NULL);
        return cbm_fail_nomem(err);
    }
    *self = (struct usb_link){
        .link = {.ops = &ops, .cancel = options->cancel, .trace = cbm_usb_trace(usb)}, .usb = usb};
    memcpy(self->link.where, cbm_usb_identity(usb)->serial, sizeof self->link.where);
    *out = &self->link;
    return CBM_OK;
}

/* The link over the system's serial port, for where libusb may not take the device. */
#include <stdio.h>
#include <stdlib.h>

#include "usb/greaseweazle/link.h"
#include "usb/serial.h"

struct port_link {
    struct gw_link link;
    struct cbm_serial *port;
    uint8_t input[16384];
};

static struct cbm_serial *port_of(struct gw_link *link)
{
    return ((struct port_link *)link)->port;
}

static enum cbm_status send_bytes(struct gw_link *link, const uint8_t *bytes, size_t size,
                                  double timeout, struct cbm_error *err)
{
    cbm_trace_bytes(link->trace, "out", 0, bytes, size);
    return cbm_serial_write(port_of(link), bytes, size, timeout, link->cancel, err);
}

static enum cbm_status receive_bytes(struct gw_link *link, const uint8_t **bytes, size_t *size,
                                     double timeout, struct cbm_error *err)
{
    struct port_link *self = (struct port_link *)link;
    *bytes = self->input;
    CBM_TRY(cbm_serial_read(self->port, self->input, sizeof self->input, size, timeout,
                            link->cancel, err));
    cbm_trace_bytes(link->trace, "in", 0, *bytes, *size);
    return CBM_OK;
}

static enum cbm_status set_speed(struct gw_link *link, unsigned baud, double timeout,
                                 struct cbm_error *err)
{
    (void)timeout; /* the system has its own */
    cbm_trace_note(link->trace, "%u baud", baud);
    return cbm_serial_set_speed(port_of(link), baud, err);
}

static enum cbm_status close_link(struct gw_link *link, struct cbm_error *err)
{
    enum cbm_status status = cbm_trace_close(link->trace, err);
    cbm_serial_close(port_of(link));
    free(link);
    return status;
}

enum cbm_status gw_link_open_port(const char *path, const struct cbm_drive_options *options,
                                  struct gw_link **out, struct cbm_error *err)
{
    static const struct gw_link_ops ops = {
        .send = send_bytes, .receive = receive_bytes, .set_speed = set_speed, .close = close_link};
    struct port_link *self = calloc(1, sizeof *self);
    if (!self)
        return cbm_fail_nomem(err);
    self->link = (struct gw_link){.ops = &ops, .cancel = options->cancel};
    snprintf(self->link.where, sizeof self->link.where, "%s", path);
    enum cbm_status status = cbm_serial_open(path, &self->port, err);
    if (status == CBM_OK)
        status = cbm_trace_open(options->trace, &self->link.trace, err);
    if (status != CBM_OK) {
        close_link(&self->link, NULL);
        return status;
    }
    *out = &self->link;
    return CBM_OK;
}

/* Finding, opening and closing USB devices. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "usb/trace.h"
#include "usb/usb_handle.h"

#define CONFIGURATION 1

struct candidates {
    libusb_device **all; /* libusb's list, which keeps `devices` alive */
    libusb_device *devices[CBM_USB_MAX_FOUND];
    struct cbm_usb_list list;
};

static void read_text(libusb_device_handle *handle, uint8_t index, char text[CBM_USB_TEXT_SIZE])
{
    unsigned char raw[CBM_USB_TEXT_SIZE];
    int size = index ? libusb_get_string_descriptor_ascii(handle, index, raw, sizeof raw) : 0;
    size = CBM_MAX(0, CBM_MIN(size, CBM_USB_TEXT_SIZE - 1));
    for (int i = 0; i < size; i++)
        text[i] = raw[i] >= ' ' && raw[i] <= '~' ? (char)raw[i] : '?';
    text[size] = '\0';
}

static void describe(libusb_device *device, const struct libusb_device_descriptor *descriptor,
                     struct cbm_usb_found *out)
{
    *out = (struct cbm_usb_found){.bus = libusb_get_bus_number(device),
                                  .address = libusb_get_device_address(device),
                                  .release = descriptor->bcdDevice};
    libusb_device_handle *handle = NULL;
    int code = libusb_open(device, &handle);
    out->forbidden = code == LIBUSB_ERROR_ACCESS;
    if (code != 0)
        return;
    read_text(handle, descriptor->iSerialNumber, out->serial);
    read_text(handle, descriptor->iProduct, out->product);
    libusb_close(handle);
}

/* The caller frees `out->all`. */
static void gather(libusb_context *context, const struct cbm_usb_kind *kind, struct candidates *out)
{
    *out = (struct candidates){0};
    ssize_t count = libusb_get_device_list(context, &out->all);
    for (ssize_t i = 0; i < count && out->list.count < CBM_USB_MAX_FOUND; i++) {
        struct libusb_device_descriptor descriptor;
        if (libusb_get_device_descriptor(out->all[i], &descriptor) != 0 ||
            descriptor.idVendor != kind->vendor || descriptor.idProduct != kind->product)
            continue;
        out->devices[out->list.count] = out->all[i];
        describe(out->all[i], &descriptor, &out->list.devices[out->list.count++]);
    }
}

void cbm_usb_find(const struct cbm_usb_kind *kind, struct cbm_usb_list *out)
{
    libusb_context *context = NULL;
    *out = (struct cbm_usb_list){0};
    if (libusb_init(&context) != 0)
        return;
    struct candidates found;
    gather(context, kind, &found);
    *out = found.list;
    libusb_free_device_list(found.all, 1);
    libusb_exit(context);
}

static enum cbm_status fail_absent(const struct cbm_usb_kind *kind, struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_NO_DEVICE,
                    "no %s is attached; plug it in, with a USB cable that carries data",
                    kind->name);
}

static void list_serials(const struct cbm_usb_list *list, char *text, size_t size)
{
    size_t used = 0;
    text[0] = '\0';
    for (size_t i = 0; i < list->count && used < size; i++) {
        const char *serial = list->devices[i].serial;
        used += (size_t)snprintf(text + used, size - used, "%s%s", i ? ", " : "",
                                 serial[0] ? serial : "one without a readable serial number");
    }
}

static enum cbm_status choose(struct cbm_usb *usb, const struct cbm_usb_list *list,
                              const char *serial, size_t *chosen, struct cbm_error *err)
{
    size_t matches = 0;
    bool forbidden = false;
    if (!list->count)
        return fail_absent(usb->kind, err);
    for (size_t i = 0; i < list->count; i++) {
        forbidden |= list->devices[i].forbidden;
        if (!serial || strcasecmp(serial, list->devices[i].serial) == 0) {
            *chosen = i;
            matches++;
        }
    }
    if (matches == 1)
        return CBM_OK;
    if (forbidden)
        return cbm_usb_fail(usb, LIBUSB_ERROR_ACCESS, err);
    char serials[320];
    list_serials(list, serials, sizeof serials);
    if (!matches)
        return cbm_fail(err, CBM_ERR_NO_DEVICE, "no %s has the serial number %s; attached: %s",
                        usb->kind->name, serial, serials);
    return cbm_fail(err, CBM_ERR_ARGUMENT,
                    "more than one %s is attached; add a colon and one of these serial numbers to "
                    "--device: %s",
                    usb->kind->name, serials);
}

static int claim(struct cbm_usb *usb)
{
    int configuration = 0, code = libusb_get_configuration(usb->handle, &configuration);
    /* Setting it again would reset the device's endpoints, and fails under a kernel driver. */
    if (code == 0 && configuration != CONFIGURATION)
        code = libusb_set_configuration(usb->handle, CONFIGURATION);
    /* Not every system can detach; there the claim says what is wrong. */
    libusb_set_auto_detach_kernel_driver(usb->handle, 1);
    while (code == 0 && usb->claimed < usb->kind->interfaces) {
        code = libusb_claim_interface(usb->handle, usb->claimed);
        usb->claimed += code == 0;
    }
    return code;
}

static enum cbm_status attach(struct cbm_usb *usb, const char *serial, struct cbm_error *err)
{
    if (libusb_init(&usb->context) != 0) {
        usb->context = NULL;
        return fail_absent(usb->kind, err);
    }
    struct candidates found;
    size_t chosen = 0;
    gather(usb->context, usb->kind, &found);
    enum cbm_status status = choose(usb, &found.list, serial, &chosen, err);
    if (status == CBM_OK) {
        usb->identity = found.list.devices[chosen];
        int code = libusb_open(found.devices[chosen], &usb->handle);
        if (code == 0)
            code = claim(usb);
        if (code != 0)
            status = cbm_usb_fail(usb, code, err);
    }
    libusb_free_device_list(found.all, 1);
    return status;
}

enum cbm_status cbm_usb_open(const struct cbm_usb_kind *kind, const char *serial,
                             const struct cbm_drive_options *options, struct cbm_usb **out,
                             struct cbm_error *err)
{
    struct cbm_usb *usb = calloc(1, sizeof *usb);
    *out = NULL;
    if (!usb)
        return cbm_fail_nomem(err);
    usb->kind = kind;
    usb->cancel = options->cancel;
    enum cbm_status status = cbm_trace_open(options->trace, &usb->trace, err);
    if (status == CBM_OK)
        status = attach(usb, serial, err);
    if (status != CBM_OK) {
        cbm_usb_close(usb, NULL);
        return status;
    }
    cbm_trace_note(usb->trace, "%s %04x:%04x release %04x, product \"%s\", serial \"%s\"",
                   kind->name, kind->vendor, kind->product, usb->identity.release,
                   usb->identity.product, usb->identity.serial);
    *out = usb;
    return CBM_OK;
}

enum cbm_status cbm_usb_close(struct cbm_usb *usb, struct cbm_error *err)
{
    if (!usb)
        return CBM_OK;
    cbm_usb_drop_reads(usb);
    enum cbm_status status = cbm_trace_close(usb->trace, err);
    if (usb->wedged)
        return status;
    cbm_usb_free_slots(usb);
    /* Last first: the kernel's serial driver binds to interface 0 and needs the next one free. */
    while (usb->claimed > 0)
        libusb_release_interface(usb->handle, --usb->claimed);
    if (usb->handle)
        libusb_close(usb->handle);
    if (usb->context)
        libusb_exit(usb->context);
    free(usb);
    return status;
}

const struct cbm_usb_found *cbm_usb_identity(const struct cbm_usb *usb)
{
    return &usb->identity;
}

struct cbm_trace *cbm_usb_trace(struct cbm_usb *usb)
{
    return usb->trace;
}

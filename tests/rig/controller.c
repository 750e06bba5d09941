#include "tests/rig/controller.h"

#include <errno.h>
#include <libusb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/rig/wire.h"

#define FIRST_ADDRESS 2
#define LAST_ADDRESS 127
#define LARGEST_PACKET 1024
#define PACKET_OVERHEAD_BYTES 15 /* token, handshake and gaps: 19 packets of 64 fill a frame */
#define KERNEL_TIMEOUT_NS 5000000000u
#define DEFAULT_HICCUP_MS 10
#define KERNEL_HANDLE (-1)

static void read_descriptors(struct rig_controller *controller)
{
    const struct rig_device *device = controller->device;
    const uint8_t *end = device->descriptors + device->descriptors_size;
    int interface = 0;
    controller->megabits = 12;
    for (const uint8_t *item = device->descriptors; item < end && item[0]; item += item[0]) {
        if (item[1] == LIBUSB_DT_INTERFACE) {
            interface = item[2];
            controller->interfaces = CBM_MAX(controller->interfaces, interface + 1);
        } else if (item[1] == LIBUSB_DT_ENDPOINT) {
            controller->endpoints[item[2]] = (struct rig_endpoint){
                .packet_size = CBM_MIN(cbm_le16(item + 4), LARGEST_PACKET),
                .interface = interface,
                .bulk = (item[3] & LIBUSB_TRANSFER_TYPE_MASK) == LIBUSB_TRANSFER_TYPE_BULK};
            if (cbm_le16(item + 4) > 64)
                controller->megabits = 480;
        }
    }
}

int rig_find_bulk_endpoint(const struct rig_controller *controller, bool in)
{
    for (int address = 1; address < RIG_ENDPOINTS; address++)
        if (controller->endpoints[address].bulk && (address >= LIBUSB_ENDPOINT_IN) == in)
            return address;
    return 0;
}

struct rig_urb *rig_submit(struct rig_controller *controller, int handle, int endpoint, size_t size)
{
    struct rig_urb *urb = malloc(sizeof *urb + RIG_SETUP_SIZE + size), **last = &controller->urbs;
    if (!urb) {
        fputs("rig: out of memory\n", stderr);
        exit(1);
    }
    const struct rig_device *device = controller->device;
    *urb = (struct rig_urb){.handle = handle,
                            .endpoint = endpoint,
                            .size = size,
                            .ready_ns = device->now_ns + device->turnaround_ns};
    while (*last)
        last = &(*last)->next;
    *last = urb;
    if (!controller->address)
        rig_end(controller, urb, -ESHUTDOWN);
    else if (endpoint &&
             !(controller->endpoints[endpoint].packet_size && controller->configuration))
        rig_end(controller, urb, -EPROTO);
    return urb;
}

void rig_end(struct rig_controller *controller, struct rig_urb *urb, int status)
{
    if (urb->ended)
        return;
    urb->ended = true;
    urb->status = status;
    controller->events++;
}

void rig_remove(struct rig_controller *controller, struct rig_urb *urb)
{
    struct rig_urb **link = &controller->urbs;
    while (*link != urb)
        link = &(*link)->next;
    *link = urb->next;
    free(urb);
}

bool rig_urb_is_in(const struct rig_urb *urb)
{
    return (urb->endpoint ? urb->endpoint : urb->data[0]) & LIBUSB_ENDPOINT_IN;
}

uint8_t *rig_urb_payload(struct rig_urb *urb)
{
    return urb->data + (urb->endpoint ? 0 : RIG_SETUP_SIZE);
}

static void halt_bulk_endpoints(struct rig_controller *controller, bool halted)
{
    for (int address = 0; address < RIG_ENDPOINTS; address++)
        controller->endpoints[address].halted = halted && controller->endpoints[address].bulk;
}

static void disconnect(struct rig_controller *controller)
{
    for (struct rig_urb *urb = controller->urbs; urb; urb = urb->next)
        rig_end(controller, urb, -ESHUTDOWN);
    controller->address = 0;
    controller->events++;
}

/* What the kernel does for a new device, which takes none of the drive's time. */
static void enumerate(struct rig_controller *controller, int address)
{
    struct cbm_usb_setup setup = {.request = LIBUSB_REQUEST_SET_CONFIGURATION, .value = 1};
    uint8_t none;
    controller->device->ops->control(controller->device, &setup, &none);
    controller->address = address;
    controller->configuration = 1;
    halt_bulk_endpoints(controller, false);
}

static void notice_reboot(struct rig_controller *controller)
{
    int address = controller->address;
    if (!controller->device->rebooted)
        return;
    controller->device->rebooted = false;
    disconnect(controller);
    if (address)
        enumerate(controller, address < LAST_ADDRESS ? address + 1 : FIRST_ADDRESS);
}

static void strike(struct rig_controller *controller, const struct rig_fault *fault)
{
    if (strcmp(fault->name, "absent") == 0 || strcmp(fault->name, "unplug") == 0) {
        disconnect(controller);
    } else if (strcmp(fault->name, "forbidden") == 0) {
        controller->forbidden = true;
    } else if (strcmp(fault->name, "busy") == 0) {
        controller->busy = true;
    } else if (strcmp(fault->name, "stall") == 0) {
        halt_bulk_endpoints(controller, true);
    } else if (strcmp(fault->name, "silence") == 0) {
        controller->silent = true;
    } else if (strcmp(fault->name, "hiccup") == 0) {
        double ms = *fault->value ? strtod(fault->value, NULL) : DEFAULT_HICCUP_MS;
        controller->hiccup_end_ns = fault->at_ns + (ms > 0 && ms < 1e9 ? (uint64_t)(ms * 1e6) : 0);
    } else if (strcmp(fault->name, "interrupt") == 0) {
        controller->interrupt = true;
        controller->events++;
    } else {
        controller->device->ops->fault(controller->device, fault->name, fault->value);
    }
}

/* Strikes those that are due, and returns the time of the next. */
static uint64_t strike_faults(struct rig_controller *controller)
{
    uint64_t next_ns = UINT64_MAX;
    size_t kept = 0;
    for (size_t i = 0; i < controller->fault_count; i++) {
        struct rig_fault fault = controller->faults[i];
        if (fault.at_ns <= controller->device->now_ns) {
            strike(controller, &fault);
        } else {
            controller->faults[kept++] = fault;
            next_ns = CBM_MIN(next_ns, fault.at_ns);
        }
    }
    controller->fault_count = kept;
    return next_ns;
}

void rig_controller_start(struct rig_controller *controller, struct rig_device *device)
{
    controller->device = device;
    read_descriptors(controller);
    enumerate(controller, FIRST_ADDRESS);
    strike_faults(controller);
}

static int copy_answer(const struct cbm_usb_setup *setup, uint8_t *data, const void *answer,
                       size_t size)
{
    size = CBM_MIN(size, setup->length);
    memcpy(data, answer, size);
    return (int)size;
}

static int get_descriptor(const struct rig_device *device, const struct cbm_usb_setup *setup,
                          uint8_t *data)
{
    size_t type = setup->value >> 8, index = setup->value & 0xFF;
    if (type == LIBUSB_DT_DEVICE)
        return copy_answer(setup, data, device->descriptors, LIBUSB_DT_DEVICE_SIZE);
    if (type == LIBUSB_DT_CONFIG && index == 0)
        return copy_answer(setup, data, device->descriptors + LIBUSB_DT_DEVICE_SIZE,
                           device->descriptors_size - LIBUSB_DT_DEVICE_SIZE);
    if (type != LIBUSB_DT_STRING || index >= CBM_COUNT(device->strings) ||
        (index && !device->strings[index]))
        return RIG_STALL;
    uint8_t text[254] = {4, LIBUSB_DT_STRING, 0x09, 0x04}; /* string 0: US English */
    if (index) {
        size_t count = CBM_MIN(strlen(device->strings[index]), sizeof text / 2 - 1);
        text[0] = (uint8_t)(2 + 2 * count);
        for (size_t i = 0; i < count; i++)
            cbm_set_le16(text + 2 + 2 * i, (uint8_t)device->strings[index][i]);
    }
    return copy_answer(setup, data, text, text[0]);
}

static int answer_control(struct rig_controller *controller, const struct cbm_usb_setup *setup,
                          uint8_t *data)
{
    bool standard = (setup->type & 0x60) == LIBUSB_REQUEST_TYPE_STANDARD;
    struct rig_endpoint *endpoint = NULL;
    if ((setup->type & 0x1F) == LIBUSB_RECIPIENT_ENDPOINT)
        endpoint = &controller->endpoints[setup->index & 0xFF];
    if (standard && setup->request == LIBUSB_REQUEST_GET_DESCRIPTOR)
        return get_descriptor(controller->device, setup, data);
    if (standard && setup->request == LIBUSB_REQUEST_GET_CONFIGURATION)
        return copy_answer(setup, data, (uint8_t[]){(uint8_t)controller->configuration}, 1);
    if (standard && setup->request == LIBUSB_REQUEST_GET_STATUS)
        return copy_answer(setup, data, (uint8_t[]){endpoint && endpoint->halted, 0}, 2);

    int answer = controller->device->ops->control(controller->device, setup, data);
    if (answer < 0 || !standard)
        return answer;
    if (setup->request == LIBUSB_REQUEST_CLEAR_FEATURE && endpoint)
        endpoint->halted = false;
    if (setup->request == LIBUSB_REQUEST_SET_CONFIGURATION) {
        controller->configuration = setup->value;
        halt_bulk_endpoints(controller, false);
    }
    return answer;
}

/* These three offer one packet, and return its size or a refusal. */

static int offer_control(struct rig_controller *controller, struct rig_urb *urb)
{
    struct cbm_usb_setup setup = {urb->data[0], urb->data[1], cbm_le16(urb->data + 2),
                                  cbm_le16(urb->data + 4), cbm_le16(urb->data + 6)};
    if (setup.length > urb->size)
        return RIG_STALL;
    int size = answer_control(controller, &setup, rig_urb_payload(urb));
    if (size < 0)
        return size;
    urb->moved = rig_urb_is_in(urb) ? CBM_MIN((size_t)size, setup.length) : setup.length;
    rig_end(controller, urb, 0);
    return (int)urb->moved + RIG_SETUP_SIZE + 2 * PACKET_OVERHEAD_BYTES;
}

static int offer_in(struct rig_controller *controller, struct rig_urb *urb, size_t packet_size)
{
    uint8_t packet[LARGEST_PACKET];
    int size = controller->device->ops->packet_in(controller->device, urb->endpoint, packet);
    if (size < 0)
        return size;
    size_t kept = CBM_MIN((size_t)size, urb->size - urb->moved);
    memcpy(urb->data + urb->moved, packet, kept);
    urb->moved += kept;
    if (kept < packet_size || urb->moved == urb->size)
        rig_end(controller, urb, kept < (size_t)size ? -EOVERFLOW : 0);
    return size;
}

static int offer_out(struct rig_controller *controller, struct rig_urb *urb, size_t packet_size)
{
    size_t size = CBM_MIN(packet_size, urb->size - urb->moved);
    int answer = controller->device->ops->packet_out(controller->device, urb->endpoint,
                                                     urb->data + urb->moved, size);
    if (answer < 0)
        return answer;
    urb->moved += size;
    if (urb->moved == urb->size && (size < packet_size || !urb->zero_packet))
        rig_end(controller, urb, 0);
    return (int)size;
}

/* Whether anything happened. A packet takes its time on the wire. */
static bool offer(struct rig_controller *controller, struct rig_urb *urb)
{
    struct rig_device *device = controller->device;
    const struct rig_endpoint *endpoint = &controller->endpoints[urb->endpoint];
    if (controller->silent || (urb->endpoint && !endpoint->bulk))
        return false;
    int size = endpoint->halted     ? RIG_STALL
               : !urb->endpoint     ? offer_control(controller, urb)
               : rig_urb_is_in(urb) ? offer_in(controller, urb, endpoint->packet_size)
                                    : offer_out(controller, urb, endpoint->packet_size);
    if (size == RIG_NAK)
        return false;
    if (size == RIG_STALL) {
        rig_end(controller, urb, -EPIPE);
        size = 0;
    }
    uint64_t end_ns = device->now_ns + (size + PACKET_OVERHEAD_BYTES) * 8000 / controller->megabits;
    while (device->now_ns < end_ns && !device->rebooted)
        device->ops->run(device, end_ns);
    controller->last_packet_ns = device->now_ns;
    notice_reboot(controller);
    return true;
}

static bool first_in_line(const struct rig_controller *controller, const struct rig_urb *urb)
{
    for (const struct rig_urb *other = controller->urbs; other != urb; other = other->next)
        if (!other->ended && other->endpoint == urb->endpoint)
            return false;
    return !urb->ended;
}

void rig_controller_run(struct rig_controller *controller, uint64_t span_ns, bool until_event)
{
    struct rig_device *device = controller->device;
    uint64_t end_ns = device->now_ns + span_ns, events = controller->events;
    while (device->now_ns < end_ns) {
        uint64_t fault_ns = strike_faults(controller), next_ns = CBM_MIN(end_ns, fault_ns);
        if (until_event && controller->events != events)
            return;
        bool moved = false;
        for (struct rig_urb *urb = controller->urbs; urb; urb = urb->next) {
            if (!first_in_line(controller, urb))
                continue;
            uint64_t ready_ns = CBM_MAX(urb->ready_ns, controller->hiccup_end_ns);
            if (ready_ns > device->now_ns)
                next_ns = CBM_MIN(next_ns, ready_ns);
            else
                moved |= offer(controller, urb);
        }
        if (!moved)
            device->ops->run(device, next_ns);
        notice_reboot(controller);
    }
}

int rig_control(struct rig_controller *controller, const struct cbm_usb_setup *setup,
                const uint8_t *data)
{
    struct rig_urb *urb = rig_submit(controller, KERNEL_HANDLE, 0, setup->length);
    urb->data[0] = setup->type;
    urb->data[1] = setup->request;
    cbm_set_le16(urb->data + 2, setup->value);
    cbm_set_le16(urb->data + 4, setup->index);
    cbm_set_le16(urb->data + 6, setup->length);
    if (setup->length)
        memcpy(rig_urb_payload(urb), data, setup->length);
    uint64_t end_ns = controller->device->now_ns + KERNEL_TIMEOUT_NS;
    while (!urb->ended && controller->device->now_ns < end_ns)
        rig_controller_run(controller, end_ns - controller->device->now_ns, true);
    int status = !urb->ended ? -ETIMEDOUT : urb->status == -ESHUTDOWN ? -ENODEV : urb->status;
    rig_remove(controller, urb);
    return status;
}

int rig_configure(struct rig_controller *controller, int configuration)
{
    struct cbm_usb_setup setup = {.request = LIBUSB_REQUEST_SET_CONFIGURATION,
                                  .value = (uint16_t)configuration};
    return rig_control(controller, &setup, NULL);
}

#include "tests/rig/kernel.h"

#include <errno.h>
#include <libusb.h>
#include <string.h>

#include "tests/rig/pty.h"

#define HANG_NS 1800000000000u /* far longer than any format or validate */

enum {
    HELD_BY_NOBODY = -1,
    HELD_BY_DRIVER = -2,
    HELD_BY_STRANGER = -3, /* the fault "busy" */
};

static void bind_driver(struct rig_kernel *kernel)
{
    for (int i = 0; i < RIG_MAX_INTERFACES; i++)
        kernel->holders[i] =
            kernel->controller.device->kernel_driver ? HELD_BY_DRIVER : HELD_BY_NOBODY;
}

static int holder(const struct rig_kernel *kernel, int interface)
{
    int held_by = kernel->holders[interface];
    return kernel->controller.busy && held_by < 0 ? HELD_BY_STRANGER : held_by;
}

static int open_handle(struct rig_kernel *kernel, const struct rig_process *process, int address)
{
    if (!address || address != kernel->controller.address)
        return -ENOENT;
    if (kernel->controller.forbidden)
        return -EACCES;
    for (int i = 0; i < RIG_MAX_HANDLES; i++) {
        if (!kernel->handles[i].process) {
            kernel->handles[i] = (struct rig_handle){process, address};
            return i;
        }
    }
    return -EMFILE;
}

static void close_handle(struct rig_kernel *kernel, int handle)
{
    for (struct rig_urb *urb = kernel->controller.urbs, *next; urb; urb = next) {
        next = urb->next;
        if (urb->handle == handle)
            rig_remove(&kernel->controller, urb);
    }
    for (int i = 0; i < RIG_MAX_INTERFACES; i++)
        if (kernel->holders[i] == handle)
            kernel->holders[i] = HELD_BY_NOBODY;
    kernel->handles[handle].process = NULL;
}

void rig_forget(struct rig_kernel *kernel, const struct rig_process *process)
{
    for (int i = 0; i < RIG_MAX_HANDLES; i++)
        if (kernel->handles[i].process == process)
            close_handle(kernel, i);
}

static int claim(struct rig_kernel *kernel, int handle, int interface)
{
    if (holder(kernel, interface) != HELD_BY_NOBODY && holder(kernel, interface) != handle)
        return -EBUSY;
    kernel->holders[interface] = handle;
    return 0;
}

/* The kernel's driver takes and leaves all of a device's interfaces together, as cdc_acm does. */
static int detach(struct rig_kernel *kernel, int interface)
{
    if (holder(kernel, interface) != HELD_BY_DRIVER)
        return -ENODATA;
    for (int i = 0; i < RIG_MAX_INTERFACES; i++)
        kernel->holders[i] = HELD_BY_NOBODY;
    return 0;
}

static bool any_held(const struct rig_kernel *kernel)
{
    for (int i = 0; i < kernel->controller.interfaces; i++)
        if (holder(kernel, i) != HELD_BY_NOBODY)
            return true;
    return false;
}

static int name_driver(struct rig_kernel *kernel, int interface)
{
    int held_by = holder(kernel, interface);
    if (held_by == HELD_BY_NOBODY)
        return -ENODATA;
    const char *name =
        held_by == HELD_BY_DRIVER ? kernel->controller.device->kernel_driver : "usbfs";
    cbm_buffer_put(&kernel->reply, name, strlen(name) + 1);
    return 0;
}

static int set_interface(struct rig_kernel *kernel, int interface, int setting)
{
    struct cbm_usb_setup setup = {.type = LIBUSB_RECIPIENT_INTERFACE,
                                  .request = LIBUSB_REQUEST_SET_INTERFACE,
                                  .index = (uint16_t)interface};
    int status = setting ? -EINVAL : rig_control(&kernel->controller, &setup, NULL);
    /* A device may refuse to choose its only setting. */
    return status == -EPIPE ? 0 : status;
}

static int serve_interface(struct rig_kernel *kernel, const struct rig_request *request)
{
    int interface = (int)(request->value & 0xFF);
    if (interface >= CBM_MIN(kernel->controller.interfaces, RIG_MAX_INTERFACES) ||
        !kernel->controller.configuration)
        return request->call == RIG_DRIVER ? -ENODATA : -ENOENT;
    switch (request->call) {
    case RIG_DRIVER:
        return name_driver(kernel, interface);
    case RIG_DETACH_AND_CLAIM:
        detach(kernel, interface);
        return claim(kernel, request->handle, interface);
    case RIG_CLAIM:
        return claim(kernel, request->handle, interface);
    case RIG_RELEASE:
        if (holder(kernel, interface) != request->handle)
            return -EINVAL;
        kernel->holders[interface] = HELD_BY_NOBODY;
        return 0;
    case RIG_DETACH:
        return detach(kernel, interface);
    case RIG_ATTACH:
        if (holder(kernel, interface) != HELD_BY_NOBODY)
            return -EBUSY;
        if (interface == 0 && !any_held(kernel))
            bind_driver(kernel);
        return holder(kernel, interface) == HELD_BY_DRIVER;
    case RIG_SET_INTERFACE:
        return set_interface(kernel, interface, (int)(request->value >> 8));
    default:
        return -ENOTTY;
    }
}

static int discard(struct rig_kernel *kernel, const struct rig_request *request)
{
    for (struct rig_urb *urb = kernel->controller.urbs; urb; urb = urb->next) {
        if (urb->handle == request->handle && urb->name == request->urb && !urb->ended) {
            rig_end(&kernel->controller, urb, -ENOENT);
            return 0;
        }
    }
    return -EINVAL;
}

static int reset(struct rig_controller *controller)
{
    if (controller->silent)
        return -ENODEV;
    for (struct rig_urb *urb = controller->urbs; urb; urb = urb->next)
        rig_end(controller, urb, -ENOENT);
    if (controller->device->ops->reset)
        controller->device->ops->reset(controller->device);
    return rig_configure(controller, 1);
}

static bool owns(const struct rig_kernel *kernel, const struct rig_process *process, int handle)
{
    return handle >= 0 && handle < RIG_MAX_HANDLES && kernel->handles[handle].process == process;
}

static int serve_handle(struct rig_kernel *kernel, const struct rig_request *request)
{
    struct rig_controller *controller = &kernel->controller;
    if (request->call == RIG_CLOSE) {
        close_handle(kernel, request->handle);
        return 0;
    }
    if (kernel->handles[request->handle].address != controller->address)
        return -ENODEV;
    switch (request->call) {
    case RIG_DISCARD:
        return discard(kernel, request);
    case RIG_RESET:
        return reset(controller);
    case RIG_SET_CONFIGURATION:
        if (any_held(kernel))
            return -EBUSY;
        return request->value > 1 ? -EINVAL : rig_configure(controller, request->value == 1);
    case RIG_CLEAR_HALT:
        if (!controller->endpoints[request->value & 0xFF].packet_size)
            return -ENOENT;
        return rig_control(controller,
                           &(struct cbm_usb_setup){.type = LIBUSB_RECIPIENT_ENDPOINT,
                                                   .request = LIBUSB_REQUEST_CLEAR_FEATURE,
                                                   .index = (uint16_t)request->value},
                           NULL);
    default:
        return serve_interface(kernel, request);
    }
}

static bool has_ended_transfer(const struct rig_kernel *kernel, const struct rig_process *process)
{
    for (const struct rig_urb *urb = kernel->controller.urbs; urb; urb = urb->next)
        if (urb->ended && owns(kernel, process, urb->handle))
            return true;
    return false;
}

static int serve_call(struct rig_kernel *kernel, const struct rig_process *process,
                      const struct rig_request *request)
{
    struct rig_controller *controller = &kernel->controller;
    const struct rig_device *device = controller->device;
    uint64_t span_ns = (uint64_t)CBM_MAX(request->value, 0);
    switch (request->call) {
    case RIG_ADDRESS:
        return kernel->pty ? 0 : controller->address;
    case RIG_DESCRIPTORS:
        cbm_buffer_put(&kernel->reply, device->descriptors, device->descriptors_size);
        return (int)device->descriptors_size;
    case RIG_CONFIGURATION:
        return controller->configuration;
    case RIG_SPEED:
        return controller->megabits;
    case RIG_WAIT:
        if (!has_ended_transfer(kernel, process) && !controller->interrupt)
            rig_controller_run(controller, CBM_MAX(span_ns, 1), true);
        return 0;
    case RIG_SLEEP:
        for (uint64_t end_ns = device->now_ns + span_ns;
             device->now_ns < end_ns && !controller->interrupt;)
            rig_controller_run(controller, end_ns - device->now_ns, true);
        controller->last_packet_ns = device->now_ns;
        return 0;
    case RIG_LINE_SPEED:
        return kernel->pty ? rig_pty_set_speed(kernel->pty, (uint32_t)request->value) : -ENOTTY;
    case RIG_OPEN:
        return open_handle(kernel, process, (int)request->value);
    default:
        return owns(kernel, process, request->handle) ? serve_handle(kernel, request) : -EBADF;
    }
}

static bool submit(struct rig_kernel *kernel, struct rig_process *process,
                   const struct rig_request *request)
{
    struct rig_controller *controller = &kernel->controller;
    int64_t setup_size = request->endpoint ? 0 : RIG_SETUP_SIZE;
    if (!owns(kernel, process, request->handle) || request->endpoint >= RIG_ENDPOINTS ||
        request->value > RIG_MAX_TRANSFER || request->size > request->value ||
        request->size < setup_size)
        return false;
    struct rig_urb *urb = rig_submit(controller, request->handle, request->endpoint,
                                     (size_t)(request->value - setup_size));
    urb->name = request->urb;
    urb->zero_packet = request->zero_packet;
    if (kernel->handles[request->handle].address != controller->address)
        rig_end(controller, urb, -ESHUTDOWN);
    else if (request->endpoint &&
             claim(kernel, request->handle, controller->endpoints[request->endpoint].interface))
        rig_end(controller, urb, -EBUSY);
    return rig_receive(&process->reader, urb->data, request->size);
}

static uint32_t hand_over_transfers(struct rig_kernel *kernel, const struct rig_process *process)
{
    uint32_t count = 0;
    for (struct rig_urb *urb = kernel->controller.urbs, *next; urb; urb = next) {
        next = urb->next;
        if (!urb->ended || !owns(kernel, process, urb->handle))
            continue;
        struct rig_ended ended = {urb->name, urb->handle, urb->status, (uint32_t)urb->moved,
                                  rig_urb_is_in(urb) ? (uint32_t)urb->moved : 0};
        cbm_buffer_put(&kernel->reply, &ended, sizeof ended);
        cbm_buffer_put(&kernel->reply, rig_urb_payload(urb), ended.size);
        rig_remove(&kernel->controller, urb);
        count++;
    }
    return count;
}

static bool answer(struct rig_kernel *kernel, struct rig_process *process,
                   const struct rig_request *request)
{
    struct rig_controller *controller = &kernel->controller;
    struct rig_reply reply = {0};
    kernel->reply.size = 0;
    cbm_buffer_put(&kernel->reply, &reply, sizeof reply);
    reply.result = serve_call(kernel, process, request);
    reply.size = (uint32_t)(kernel->reply.size - sizeof reply);
    reply.ended = hand_over_transfers(kernel, process);
    reply.now_ns = controller->device->now_ns;
    reply.address = (uint16_t)controller->address;
    if (request->call == RIG_WAIT || request->call == RIG_SLEEP) {
        reply.interrupted = controller->interrupt;
        controller->interrupt = false;
    }
    if (kernel->reply.failed)
        return false;
    memcpy(kernel->reply.data, &reply, sizeof reply);
    return rig_send(process->reader.socket, kernel->reply.data, kernel->reply.size);
}

bool rig_serve(struct rig_kernel *kernel, struct rig_process *process, bool *hangs)
{
    const struct rig_controller *controller = &kernel->controller;
    do {
        struct rig_request request;
        if (!rig_receive(&process->reader, &request, sizeof request))
            return false;
        if (kernel->address != controller->address) {
            kernel->address = controller->address;
            bind_driver(kernel);
        }
        *hangs = request.call == RIG_WAIT &&
                 controller->device->now_ns - controller->last_packet_ns > HANG_NS;
        if (*hangs || !(request.call == RIG_SUBMIT ? submit : answer)(kernel, process, &request))
            return false;
    } while (process->reader.at < process->reader.size);
    return true;
}

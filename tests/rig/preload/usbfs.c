/* The open device node: usbfs's ioctls, and poll. Virtual time stands still until the process
 * waits, so submissions can travel with that wait, and a transfer costs one exchange. */
#include "tests/rig/preload/preload.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define MAX_HANDLES 8
#define MAX_URBS 256
#define NS_PER_MS 1000000
#define LONGEST_WAIT_MS 60000

struct handle {
    atomic_int fd_plus_one; /* 0 for a free entry; read without the lock */
    int id, address;
    size_t pending, ended_count;
    struct usbdevfs_urb *ended[MAX_URBS];
};

static struct handle handles[MAX_HANDLES];

static struct handle *handle_of(int fd)
{
    for (size_t i = 0; i < MAX_HANDLES && fd >= 0; i++)
        if (handles[i].fd_plus_one == fd + 1)
            return &handles[i];
    return NULL;
}

static bool dead(const struct handle *handle)
{
    return handle->address != rig_address();
}

static int to_errno(int result)
{
    if (result >= 0)
        return result;
    errno = -result;
    return -1;
}

static int call(const struct handle *handle, enum rig_call what, int64_t value)
{
    return rig_call(&(struct rig_request){.call = what, .handle = handle->id, .value = value}, NULL,
                    0);
}

int rig_open_node(int address)
{
    int fd = eventfd(0, EFD_CLOEXEC), id = -EMFILE;
    if (fd < 0)
        return -1;
    rig_lock();
    for (struct handle *handle = handles; handle < handles + MAX_HANDLES; handle++) {
        if (handle->fd_plus_one)
            continue;
        id = handle->id = call(handle, RIG_OPEN, address);
        handle->address = address;
        handle->pending = handle->ended_count = 0;
        handle->fd_plus_one = id < 0 ? 0 : fd + 1;
        break;
    }
    rig_unlock();
    if (id < 0)
        close(fd);
    return to_errno(id < 0 ? id : fd);
}

void rig_forget_handles(void)
{
    for (size_t i = 0; i < MAX_HANDLES; i++)
        handles[i].fd_plus_one = 0;
}

RIG_EXPORT int close(int fd)
{
    struct handle *handle = handle_of(fd);
    if (handle) {
        rig_lock();
        handle->fd_plus_one = 0;
        call(handle, RIG_CLOSE, 0);
        rig_unlock();
    }
    return RIG_NEXT(close)(fd);
}

bool rig_end_transfer(const struct rig_ended *ended, struct rig_reader *reader)
{
    for (struct handle *handle = handles; handle < handles + MAX_HANDLES; handle++) {
        if (!handle->fd_plus_one || handle->id != ended->handle)
            continue;
        struct usbdevfs_urb *urb = ended->urb;
        size_t skip = urb->type == USBDEVFS_URB_TYPE_CONTROL ? RIG_SETUP_SIZE : 0;
        urb->status = ended->status;
        urb->actual_length = (int)ended->moved;
        handle->pending--;
        handle->ended[handle->ended_count++] = urb;
        return !ended->size || rig_receive(reader, (uint8_t *)urb->buffer + skip, ended->size);
    }
    return rig_receive(reader, NULL, ended->size);
}

static int submit(struct handle *handle, struct usbdevfs_urb *urb)
{
    bool control = urb->type == USBDEVFS_URB_TYPE_CONTROL;
    if (urb->type == USBDEVFS_URB_TYPE_ISO || urb->buffer_length < (control ? RIG_SETUP_SIZE : 0))
        return -EINVAL;
    if (urb->buffer_length > RIG_MAX_TRANSFER || handle->pending + handle->ended_count == MAX_URBS)
        return -ENOMEM;
    bool in = (control ? *(const uint8_t *)urb->buffer : urb->endpoint) & 0x80;
    struct rig_request request = {
        .call = RIG_SUBMIT,
        .size = in ? control * RIG_SETUP_SIZE : urb->buffer_length,
        .handle = handle->id,
        .endpoint = control ? 0 : urb->endpoint,
        .zero_packet = (urb->flags & USBDEVFS_URB_ZERO_PACKET) != 0,
        .value = urb->buffer_length,
        .urb = urb,
    };
    rig_post(&request, urb->buffer);
    handle->pending++;
    return 0;
}

static int reap(struct handle *handle, struct usbdevfs_urb **out)
{
    if (!handle->ended_count)
        return dead(handle) ? -ENODEV : -EAGAIN;
    *out = handle->ended[0];
    handle->ended_count--;
    for (size_t i = 0; i < handle->ended_count; i++)
        handle->ended[i] = handle->ended[i + 1];
    return 0;
}

static int control_node(struct handle *handle, unsigned long command, void *argument)
{
    struct rig_request request = {.handle = handle->id};
    if (command == USBDEVFS_REAPURBNDELAY)
        return reap(handle, argument);
    if (dead(handle))
        return -ENODEV;
    switch (command) {
    case USBDEVFS_GET_CAPABILITIES:
        *(uint32_t *)argument = USBDEVFS_CAP_ZERO_PACKET | USBDEVFS_CAP_NO_PACKET_SIZE_LIM |
                                USBDEVFS_CAP_BULK_SCATTER_GATHER |
                                USBDEVFS_CAP_REAP_AFTER_DISCONNECT;
        return 0;
    case USBDEVFS_SUBMITURB:
        return submit(handle, argument);
    case USBDEVFS_DISCARDURB:
        request.call = RIG_DISCARD;
        request.urb = argument;
        return rig_call(&request, NULL, 0);
    case USBDEVFS_GETDRIVER: {
        struct usbdevfs_getdriver *driver = argument;
        request.call = RIG_DRIVER;
        request.value = driver->interface;
        return rig_call(&request, driver->driver, sizeof driver->driver);
    }
    case USBDEVFS_IOCTL: {
        const struct usbdevfs_ioctl *inner = argument;
        bool detach = inner->ioctl_code == USBDEVFS_DISCONNECT;
        if (!detach && inner->ioctl_code != USBDEVFS_CONNECT)
            return -ENOTTY;
        return call(handle, detach ? RIG_DETACH : RIG_ATTACH, inner->ifno);
    }
    case USBDEVFS_SETINTERFACE: {
        const struct usbdevfs_setinterface *setting = argument;
        return call(handle, RIG_SET_INTERFACE, 256 * setting->altsetting + setting->interface);
    }
    case USBDEVFS_DISCONNECT_CLAIM:
        return call(handle, RIG_DETACH_AND_CLAIM,
                    ((struct usbdevfs_disconnect_claim *)argument)->interface);
    case USBDEVFS_CLAIMINTERFACE:
        return call(handle, RIG_CLAIM, *(unsigned *)argument);
    case USBDEVFS_RELEASEINTERFACE:
        return call(handle, RIG_RELEASE, *(unsigned *)argument);
    case USBDEVFS_SETCONFIGURATION:
        return call(handle, RIG_SET_CONFIGURATION, *(int *)argument);
    case USBDEVFS_CLEAR_HALT:
        return call(handle, RIG_CLEAR_HALT, *(unsigned *)argument);
    case USBDEVFS_RESET:
        return call(handle, RIG_RESET, 0);
    default:
        return -ENOTTY;
    }
}

RIG_EXPORT int ioctl(int fd, unsigned long command, ...)
{
    va_list args;
    va_start(args, command);
    void *argument = va_arg(args, void *);
    va_end(args);
    struct handle *handle = handle_of(fd);
    if (!handle) {
        int result = RIG_NEXT(ioctl)(fd, command, argument);
        if (result == 0 && rig_sets_terminal(command))
            rig_terminal_changed(fd);
        return result;
    }
    rig_adopt_thread();
    rig_lock();
    int result = control_node(handle, command, argument);
    rig_unlock();
    return to_errno(result);
}

/* Sets the nodes' events and returns how many have any. With the lock held. */
static int poll_nodes(struct pollfd *fds, nfds_t count, bool *pending)
{
    int ready = 0;
    *pending = false;
    for (struct pollfd *entry = fds; entry < fds + count; entry++) {
        const struct handle *handle = handle_of(entry->fd);
        if (!handle)
            continue;
        entry->revents = (short)((handle->ended_count ? entry->events & POLLOUT : 0) |
                                 (dead(handle) ? POLLERR | POLLHUP : 0));
        ready += entry->revents != 0;
        *pending |= handle->pending > 0;
    }
    return ready;
}

/* The real poll, on all but the nodes: it skips negative descriptors. */
static int poll_others(struct pollfd *fds, nfds_t count, int timeout_ms)
{
    for (nfds_t i = 0; i < count; i++)
        if (handle_of(fds[i].fd))
            fds[i].fd = -2 - fds[i].fd;
    int ready = RIG_NEXT(poll)(fds, count, timeout_ms);
    for (nfds_t i = 0; i < count; i++)
        if (fds[i].fd < -1 && handle_of(-2 - fds[i].fd))
            fds[i].fd = -2 - fds[i].fd;
    return ready;
}

RIG_EXPORT int poll(struct pollfd *fds, nfds_t count, int timeout_ms)
{
    bool has_node = false, pending = true;
    for (nfds_t i = 0; i < count; i++)
        has_node |= handle_of(fds[i].fd) != NULL;
    if (!has_node)
        return RIG_NEXT(poll)(fds, count, timeout_ms);
    rig_adopt_thread();

    for (int64_t left_ms = timeout_ms < 0 ? INT64_MAX : timeout_ms;;) {
        /* With no transfer pending only another thread can end the wait, so time is real. */
        int others = poll_others(fds, count, pending ? 0 : 1);
        if (others < 0)
            return -1;
        rig_lock();
        int nodes = poll_nodes(fds, count, &pending);
        if (!others && !nodes) {
            int64_t most_ms = pending ? LONGEST_WAIT_MS : 1;
            int64_t ms = left_ms < most_ms ? left_ms : most_ms;
            rig_call(&(struct rig_request){.call = RIG_WAIT, .value = ms * NS_PER_MS}, NULL, 0);
            left_ms -= ms;
            nodes = poll_nodes(fds, count, &pending);
        }
        rig_unlock();
        if (rig_deliver_interrupt())
            return to_errno(-EINTR);
        if (others || nodes || !left_ms)
            return others + nodes;
    }
}

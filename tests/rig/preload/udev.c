/* As much of libudev as libusb uses, on a bus that holds the emulated device alone. libudev's own
 * header is not needed: every object is opaque to the caller. */
#include "tests/rig/preload/preload.h"

#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct object {
    int fd;      /* a monitor's, which never becomes ready: libusb also asks at each listing */
    int address; /* a device's; the last that a monitor announced; what a scan found */
    const char *action;
    char node[32];
};

static struct object *new_object(int address, const char *action)
{
    struct object *object = malloc(sizeof *object);
    if (!object)
        return NULL;
    *object = (struct object){.fd = -1, .address = address, .action = action};
    snprintf(object->node, sizeof object->node, RIG_NODE_FOLDER "%03d", address);
    return object;
}

static struct object *new_at_present_address(void)
{
    rig_adopt_thread();
    return new_object(rig_ask(RIG_ADDRESS, 0, NULL, 0), NULL);
}

static void *release(struct object *object)
{
    if (object && object->fd >= 0)
        close(object->fd);
    free(object);
    return NULL;
}

#pragma GCC diagnostic ignored "-Wmissing-prototypes"
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC visibility push(default)

struct object *udev_new(void)
{
    return new_at_present_address();
}

void *udev_unref(struct object *udev)
{
    return release(udev);
}

struct object *udev_enumerate_new(struct object *udev)
{
    return new_at_present_address();
}

int udev_enumerate_add_match_subsystem(struct object *scan, const char *subsystem)
{
    return 0;
}

int udev_enumerate_add_match_property(struct object *scan, const char *name, const char *value)
{
    return 0;
}

int udev_enumerate_scan_devices(struct object *scan)
{
    return 0;
}

struct object *udev_enumerate_get_list_entry(struct object *scan)
{
    return scan->address ? scan : NULL;
}

void *udev_enumerate_unref(struct object *scan)
{
    return release(scan);
}

const char *udev_list_entry_get_name(struct object *entry)
{
    return "/sys/bus/usb/devices/" RIG_SYSFS_NAME;
}

struct object *udev_list_entry_get_next(struct object *entry)
{
    return NULL;
}

struct object *udev_device_new_from_syspath(struct object *udev, const char *path)
{
    return new_at_present_address();
}

const char *udev_device_get_action(struct object *device)
{
    return device->action;
}

const char *udev_device_get_devnode(struct object *device)
{
    return device->node;
}

const char *udev_device_get_sysname(struct object *device)
{
    return RIG_SYSFS_NAME;
}

void *udev_device_unref(struct object *device)
{
    return release(device);
}

struct object *udev_monitor_new_from_netlink(struct object *udev, const char *name)
{
    struct object *monitor = new_at_present_address();
    if (monitor)
        monitor->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return monitor;
}

int udev_monitor_filter_add_match_subsystem_devtype(struct object *monitor, const char *subsystem,
                                                    const char *type)
{
    return 0;
}

int udev_monitor_enable_receiving(struct object *monitor)
{
    return 0;
}

int udev_monitor_get_fd(struct object *monitor)
{
    return monitor->fd;
}

struct object *udev_monitor_receive_device(struct object *monitor)
{
    int before = monitor->address, present = rig_ask(RIG_ADDRESS, 0, NULL, 0);
    if (present == before)
        return NULL;
    monitor->address = before ? 0 : present;
    return before ? new_object(before, "remove") : new_object(present, "add");
}

void *udev_monitor_unref(struct object *monitor)
{
    return release(monitor);
}

#pragma GCC visibility pop

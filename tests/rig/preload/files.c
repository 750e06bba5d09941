/* The device's node and its files in sysfs. Real USB devices are hidden. */
#include "tests/rig/preload/preload.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#define SYSFS_DEVICES "/sys/bus/usb/devices/"
#define SERIAL_PORTS "/dev/serial/"
#define USB_NODES "/dev/bus/usb/"

/* What follows `prefix`, or NULL. */
static const char *after(const char *prefix, const char *path)
{
    return strncmp(path, prefix, strlen(prefix)) == 0 ? path + strlen(prefix) : NULL;
}

static int open_bytes(const void *bytes, int size)
{
    int fd = memfd_create("rig", MFD_CLOEXEC);
    if (fd >= 0 && pwrite(fd, bytes, (size_t)size, 0) != size) {
        close(fd);
        return -1;
    }
    return fd;
}

static int open_number(int number)
{
    char text[16];
    return open_bytes(text, snprintf(text, sizeof text, "%d\n", number));
}

static int open_emulated(const char *path)
{
    const char *node = after(RIG_NODE_FOLDER, path);
    if (node)
        return rig_open_node((int)strtol(node, NULL, 10));
    const char *name = after(SYSFS_DEVICES RIG_SYSFS_NAME "/", path);
    int address = name ? rig_ask(RIG_ADDRESS, 0, NULL, 0) : 0;
    if (address) {
        uint8_t descriptors[1024];
        if (strcmp(name, "descriptors") == 0)
            return open_bytes(descriptors,
                              rig_ask(RIG_DESCRIPTORS, 0, descriptors, sizeof descriptors));
        if (strcmp(name, "busnum") == 0)
            return open_number(1);
        if (strcmp(name, "devnum") == 0)
            return open_number(address);
        if (strcmp(name, "speed") == 0)
            return open_number(rig_ask(RIG_SPEED, 0, NULL, 0));
        if (strcmp(name, "bConfigurationValue") == 0)
            return open_number(rig_ask(RIG_CONFIGURATION, 0, NULL, 0));
    }
    errno = ENOENT;
    return -1;
}

static int open_with(int (*next)(const char *, int, ...), const char *path, int flags, va_list args)
{
    if (after(SYSFS_DEVICES, path) || after(USB_NODES, path) || after(SERIAL_PORTS, path))
        return open_emulated(path);
    bool has_mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    return next(path, flags, has_mode ? va_arg(args, mode_t) : 0);
}

RIG_EXPORT int open(const char *path, int flags, ...)
{
    va_list args;
    va_start(args, flags);
    int fd = open_with(RIG_NEXT(open), path, flags, args);
    va_end(args);
    return fd;
}

RIG_EXPORT int open64(const char *path, int flags, ...)
{
    va_list args;
    va_start(args, flags);
    int fd = open_with(RIG_NEXT(open64), path, flags, args);
    va_end(args);
    return fd;
}

/* What _FORTIFY_SOURCE makes of those two. */
RIG_EXPORT int rig_checked_open(const char *path, int flags) __asm__("__open_2");
RIG_EXPORT int rig_checked_open64(const char *path, int flags) __asm__("__open64_2");

int rig_checked_open(const char *path, int flags)
{
    return open(path, flags);
}

int rig_checked_open64(const char *path, int flags)
{
    return open64(path, flags);
}

/* libusb looks for sysfs before it uses it, and a container may have none. */
RIG_EXPORT int statfs(const char *path, struct statfs *out)
{
    if (strcmp(path, "/sys") != 0)
        return RIG_NEXT(statfs)(path, out);
    *out = (struct statfs){.f_type = SYSFS_MAGIC};
    return 0;
}

RIG_EXPORT int statfs64(const char *path, struct statfs64 *out)
{
    if (strcmp(path, "/sys") != 0)
        return RIG_NEXT(statfs64)(path, out);
    *out = (struct statfs64){.f_type = SYSFS_MAGIC};
    return 0;
}

#include "usb/serial.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include "usb/serial_speed.h"

#define CANCEL_CHECK_MS 20

struct cbm_serial {
    int fd;
    char path[];
};

static enum cbm_status fail_open(const char *path, int cause, struct cbm_error *err)
{
    switch (cause) {
    case EACCES:
    case EPERM:
        return cbm_fail(err, CBM_ERR_PERMISSION,
                        "no permission to open %s; copy cbmflux's udev rules (60-cbmflux.rules) to "
                        "/etc/udev/rules.d and plug the device in again, or join the port's group",
                        path);
    case EBUSY:
    case EWOULDBLOCK:
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "%s is in use by another program; close that and try again", path);
    case ENOTTY:
        return cbm_fail(err, CBM_ERR_NO_DEVICE,
                        "%s is not a serial port; to put an image in the simulated drive, use "
                        "--device sim:%s",
                        path, path);
    default:
        return cbm_fail(err, CBM_ERR_NO_DEVICE,
                        "cannot open the serial port %s: %s; 'cbmflux devices' lists what is "
                        "attached",
                        path, strerror(cause));
    }
}

static bool take_over(int fd)
{
    struct termios settings;
    if (tcgetattr(fd, &settings) != 0 || flock(fd, LOCK_EX | LOCK_NB) != 0)
        return false;
    cfmakeraw(&settings);
    settings.c_iflag &= ~(tcflag_t)IXOFF;
    settings.c_cflag |= CLOCAL | CREAD;
    settings.c_cc[VMIN] = 1;
    settings.c_cc[VTIME] = 0;
    return tcsetattr(fd, TCSANOW, &settings) == 0;
}

enum cbm_status cbm_serial_open(const char *path, struct cbm_serial **out, struct cbm_error *err)
{
    struct stat info;
    *out = NULL;
    if (stat(path, &info) == 0 && !S_ISCHR(info.st_mode))
        return fail_open(path, ENOTTY, err);
    size_t size = strlen(path) + 1;
    struct cbm_serial *port = malloc(sizeof *port + size);
    if (!port)
        return cbm_fail_nomem(err);
    memcpy(port->path, path, size);
    port->fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port->fd >= 0 && take_over(port->fd)) {
        *out = port;
        return CBM_OK;
    }
    int cause = errno;
    if (port->fd >= 0)
        close(port->fd);
    free(port);
    return fail_open(path, cause, err);
}

void cbm_serial_close(struct cbm_serial *port)
{
    if (!port)
        return;
    /* Closing would wait for a dead device to take what is unsent. */
    tcflush(port->fd, TCIOFLUSH);
    close(port->fd);
    free(port);
}

static enum cbm_status fail_gone(const struct cbm_serial *port, struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_NO_DEVICE,
                    "the device at %s was unplugged or lost power; check its USB cable",
                    port->path);
}

enum cbm_status cbm_serial_set_speed(struct cbm_serial *port, unsigned baud, struct cbm_error *err)
{
    if (tcflush(port->fd, TCIOFLUSH) == 0 && cbm_terminal_set_speed(port->fd, baud))
        return CBM_OK;
    if (errno == EIO || errno == ENXIO || errno == ENODEV)
        return fail_gone(port, err);
    return cbm_fail(err, CBM_ERR_DEVICE, "%s cannot be set to %u baud: %s; is it the right port?",
                    port->path, baud, strerror(errno));
}

/* Counts `*timeout` down by slice, so that time spent suspended is not held against the device. */
static enum cbm_status await(const struct cbm_serial *port, short event, double *timeout,
                             const atomic_bool *cancel, struct cbm_error *err)
{
    for (;;) {
        if (cbm_cancelled(cancel))
            return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
        if (*timeout <= 0)
            return cbm_fail(err, CBM_ERR_TIMEOUT,
                            "the device at %s does not answer; check that it is the right port, "
                            "or unplug it and plug it in again",
                            port->path);
        struct pollfd wait = {.fd = port->fd, .events = event};
        if (poll(&wait, 1, CANCEL_CHECK_MS) > 0)
            return wait.revents & event ? CBM_OK : fail_gone(port, err);
        *timeout -= CANCEL_CHECK_MS * 1e-3;
    }
}

static bool broke(ssize_t result)
{
    return result == 0 || (result < 0 && errno != EAGAIN && errno != EINTR);
}

enum cbm_status cbm_serial_write(struct cbm_serial *port, const uint8_t *bytes, size_t size,
                                 double timeout, const atomic_bool *cancel, struct cbm_error *err)
{
    for (size_t done = 0; done < size;) {
        CBM_TRY(await(port, POLLOUT, &timeout, cancel, err));
        ssize_t written = write(port->fd, bytes + done, size - done);
        if (broke(written))
            return fail_gone(port, err);
        done += written > 0 ? (size_t)written : 0;
    }
    return CBM_OK;
}

enum cbm_status cbm_serial_read(struct cbm_serial *port, uint8_t *bytes, size_t capacity,
                                size_t *size, double timeout, const atomic_bool *cancel,
                                struct cbm_error *err)
{
    for (*size = 0; !*size;) {
        CBM_TRY(await(port, POLLIN, &timeout, cancel, err));
        ssize_t got = read(port->fd, bytes, capacity);
        if (broke(got))
            return fail_gone(port, err);
        *size = got > 0 ? (size_t)got : 0;
    }
    return CBM_OK;
}

#include "tests/rig/pty.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "usb/clock.h"

#define DRIVER_HANDLE (-2)
#define CHUNK 2048
#define SLICE_NS 10000000
#define CDC_CLASS_OUT 0x21
#define CDC_SET_LINE_CODING 0x20

struct rig_pty {
    struct rig_controller *controller;
    const char *link;
    char path[64];
    int master, slave; /* the slave is kept open, so that a program may close and reopen it */
    struct rig_urb *in, *out;
    size_t passed; /* of `in`, to the program */
    uint32_t baud;
    bool answered; /* the device spoke last, so it is not in the middle of taking a stream */
    double real_mark;
    uint64_t virtual_mark_ns;
};

static bool open_pair(struct rig_pty *pty)
{
    struct termios settings;
    pty->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (pty->master < 0 || grantpt(pty->master) != 0 || unlockpt(pty->master) != 0)
        return false;
    snprintf(pty->path, sizeof pty->path, "%s", ptsname(pty->master));
    pty->slave = open(pty->path, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (pty->slave < 0 || tcgetattr(pty->slave, &settings) != 0)
        return false;
    cfmakeraw(&settings);
    return tcsetattr(pty->slave, TCSANOW, &settings) == 0;
}

enum cbm_status rig_pty_open(struct rig_controller *controller, const char *link,
                             struct rig_pty **out, struct cbm_error *err)
{
    if (!controller->device->ops->working)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "this adapter has no serial port for --pty");
    struct rig_pty *pty = malloc(sizeof *pty);
    if (!pty)
        return cbm_fail_nomem(err);
    *pty = (struct rig_pty){
        .controller = controller, .master = -1, .slave = -1, .real_mark = cbm_clock_seconds()};
    if (!open_pair(pty) || symlink(pty->path, link) != 0) {
        cbm_error_set(err, CBM_ERR_IO, "cannot make the port %s: %s", link, strerror(errno));
        rig_pty_close(pty);
        return CBM_ERR_IO;
    }
    pty->link = link;
    *out = pty;
    return CBM_OK;
}

static void hang_up(struct rig_pty *pty)
{
    if (pty->master >= 0)
        close(pty->master);
    pty->master = -1;
}

static void drop(struct rig_pty *pty, struct rig_urb **urb)
{
    if (*urb)
        rig_remove(pty->controller, *urb);
    *urb = NULL;
}

void rig_pty_close(struct rig_pty *pty)
{
    if (!pty)
        return;
    hang_up(pty);
    drop(pty, &pty->in);
    drop(pty, &pty->out);
    if (pty->slave >= 0)
        close(pty->slave);
    if (pty->link)
        unlink(pty->link);
    free(pty);
}

const char *rig_pty_path(const struct rig_pty *pty)
{
    return pty->path;
}

static struct rig_urb *submit(struct rig_pty *pty, bool in, size_t size)
{
    struct rig_controller *controller = pty->controller;
    struct rig_urb *urb =
        rig_submit(controller, DRIVER_HANDLE, rig_find_bulk_endpoint(controller, in), size);
    /* The driver has several transfers posted, so none waits for its turn. */
    urb->ready_ns = controller->device->now_ns;
    return urb;
}

/* False while the program is behind with its reading. */
static bool pass_on_input(struct rig_pty *pty)
{
    if (pty->in && pty->passed < pty->in->moved) {
        ssize_t size =
            write(pty->master, pty->in->data + pty->passed, pty->in->moved - pty->passed);
        pty->answered = true;
        pty->passed += size > 0 ? (size_t)size : 0;
        if (pty->passed < pty->in->moved)
            return false;
    }
    if (!pty->in || pty->in->ended) {
        drop(pty, &pty->in);
        pty->in = submit(pty, true, CHUNK);
        pty->passed = 0;
    }
    return true;
}

/* A program may count on real time passing between its commands, such as for a motor to start. */
static void catch_up(struct rig_pty *pty)
{
    const struct rig_device *device = pty->controller->device;
    double real = cbm_clock_seconds();
    uint64_t due_ns = pty->virtual_mark_ns + (uint64_t)((real - pty->real_mark) * 1e9);
    if (pty->answered && due_ns > device->now_ns && !device->ops->working(device))
        rig_controller_run(pty->controller, due_ns - device->now_ns, false);
    pty->answered = false;
    pty->real_mark = real;
    pty->virtual_mark_ns = device->now_ns;
}

static void take_output(struct rig_pty *pty)
{
    uint8_t bytes[CHUNK];
    if (pty->out && !pty->out->ended)
        return;
    drop(pty, &pty->out);
    ssize_t size = read(pty->master, bytes, sizeof bytes);
    if (size <= 0)
        return;
    catch_up(pty);
    pty->out = submit(pty, false, (size_t)size);
    memcpy(pty->out->data, bytes, (size_t)size);
}

bool rig_pty_pump(struct rig_pty *pty, struct pollfd *wait)
{
    struct rig_controller *controller = pty->controller;
    if (!controller->address)
        hang_up(pty);
    *wait = (struct pollfd){.fd = pty->master, .events = POLLOUT};
    if (controller->silent ||
        controller->endpoints[rig_find_bulk_endpoint(controller, true)].halted)
        wait->fd = -1;
    if (wait->fd < 0 || !pass_on_input(pty))
        return false;
    take_output(pty);
    wait->events = POLLIN;
    if (!pty->out && !controller->device->ops->working(controller->device))
        return false;
    rig_controller_run(controller, SLICE_NS, true);
    return true;
}

int rig_pty_set_speed(struct rig_pty *pty, uint32_t baud)
{
    uint8_t coding[7] = {[6] = 8}; /* 8 data bits, no parity, one stop bit */
    struct cbm_usb_setup setup = {
        .type = CDC_CLASS_OUT, .request = CDC_SET_LINE_CODING, .length = sizeof coding};
    if (baud == pty->baud)
        return 0;
    pty->baud = baud;
    cbm_set_le32(coding, baud);
    /* Programs flush the port around a change of speed, which cannot reach what is held here. */
    drop(pty, &pty->out);
    drop(pty, &pty->in);
    tcflush(pty->master, TCIFLUSH);
    pty->in = submit(pty, true, CHUNK);
    int status = rig_control(pty->controller, &setup, coding);
    drop(pty, &pty->in);
    return status;
}

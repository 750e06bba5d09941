#include "usb/xum1541/adapter.h"

#include <stdlib.h>

#include "usb/clock.h"
#include "usb/trace.h"

#define CONTROL_SECONDS 4.0    /* a request that resets the drives takes up to 2.4 s */
#define IDLE_REPLY_SECONDS 0.5 /* for a command that does not wait for a drive */
#define UNWIND_SECONDS 0.02    /* for the firmware to leave an abandoned command */
#define DRIVE_START_SECONDS 4.0

const struct cbm_usb_kind cbm_xum_kind = {"ZoomFloppy", XUM_VENDOR, XUM_PRODUCT, 1};

struct cbm_xum {
    struct cbm_usb *usb;
    int firmware;
    unsigned state; /* enum xum_state, from the last INIT */
    bool stuck;
    double opened_at, drives_ready_at;
};

static enum cbm_status broke_protocol(struct cbm_xum *xum, struct cbm_error *err)
{
    xum->stuck = true;
    return cbm_fail(err, CBM_ERR_DEVICE,
                    "the ZoomFloppy gave a reply that makes no sense; plug it in again");
}

/* Notes that a transfer failed, and blames a timeout on the drive, for which the firmware waits. */
static enum cbm_status moved(struct cbm_xum *xum, enum cbm_status status, double timeout,
                             struct cbm_error *err)
{
    xum->stuck |= status != CBM_OK;
    if (status == CBM_ERR_TIMEOUT)
        return cbm_fail(err, CBM_ERR_TIMEOUT,
                        "the drive behind the ZoomFloppy did not answer within %.3g s; check that "
                        "it is switched on and connected, or else plug the adapter in again",
                        timeout);
    return status;
}

static enum cbm_status send_bytes(struct cbm_xum *xum, const uint8_t *bytes, size_t size,
                                  double timeout, struct cbm_error *err)
{
    if (xum->stuck)
        return cbm_fail(err, CBM_ERR_DEVICE, "the ZoomFloppy is still in a command that failed");
    return moved(xum, cbm_usb_write(xum->usb, XUM_ENDPOINT_OUT, bytes, size, timeout, err), timeout,
                 err);
}

static enum cbm_status send_command(struct cbm_xum *xum, enum xum_command command, unsigned first,
                                    unsigned word, double timeout, struct cbm_error *err)
{
    uint8_t block[XUM_COMMAND_SIZE] = {(uint8_t)command, (uint8_t)first};
    cbm_set_le16(block + 2, word);
    return send_bytes(xum, block, sizeof block, timeout, err);
}

static enum cbm_status receive_status(struct cbm_xum *xum, unsigned *value, double timeout,
                                      struct cbm_error *err)
{
    double deadline = cbm_clock_seconds() + timeout;
    double left = timeout;
    while (left > 0) {
        uint8_t reply[XUM_PACKET_SIZE]; /* room for stray data, which is then seen for what it is */
        size_t size = 0;
        CBM_TRY(moved(
            xum, cbm_usb_read(xum->usb, XUM_ENDPOINT_IN, reply, sizeof reply, &size, left, err),
            timeout, err));
        if (size != XUM_STATUS_SIZE || (reply[0] != XUM_READY && reply[0] != XUM_BUSY))
            return broke_protocol(xum, err);
        if (reply[0] == XUM_READY) {
            if (value)
                *value = cbm_le16(reply + 1);
            return CBM_OK;
        }
        left = deadline - cbm_clock_seconds();
    }
    return moved(xum, CBM_ERR_TIMEOUT, timeout, err);
}

enum cbm_status cbm_xum_command(struct cbm_xum *xum, enum xum_command command, unsigned first,
                                unsigned second, unsigned *value, double timeout,
                                struct cbm_error *err)
{
    CBM_TRY(send_command(xum, command, first, second, timeout, err));
    return receive_status(xum, value, timeout, err);
}

static enum cbm_status check_length(size_t size, struct cbm_error *err)
{
    if (size == 0 || size > XUM_MAX_TRANSFER)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "a ZoomFloppy moves 1 to %d bytes at a time",
                        XUM_MAX_TRANSFER);
    return CBM_OK;
}

enum cbm_status cbm_xum_read(struct cbm_xum *xum, unsigned protocol, uint8_t *bytes, size_t size,
                             size_t *got, double timeout, struct cbm_error *err)
{
    size_t count = 0;
    if (got)
        *got = 0;
    CBM_TRY(check_length(size, err));
    CBM_TRY(send_command(xum, XUM_READ, protocol & XUM_PROTOCOL_MASK,
                         (unsigned)size | (protocol & XUM_NIB_UNTIL_55), timeout, err));
    CBM_TRY(moved(xum, cbm_usb_read(xum->usb, XUM_ENDPOINT_IN, bytes, size, &count, timeout, err),
                  timeout, err));
    if (got)
        *got = count;
    else if (count < size)
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "the drive sent %zu of %zu bytes; check that it is switched on and "
                        "connected",
                        count, size);
    return CBM_OK;
}

enum cbm_status cbm_xum_write(struct cbm_xum *xum, unsigned protocol, const uint8_t *bytes,
                              size_t size, double timeout, struct cbm_error *err)
{
    unsigned taken = 0;
    CBM_TRY(check_length(size, err));
    CBM_TRY(send_command(xum, XUM_WRITE, protocol, (unsigned)size, timeout, err));
    CBM_TRY(send_bytes(xum, bytes, size, timeout, err));
    if ((protocol & XUM_PROTOCOL_MASK) != XUM_CBM)
        return CBM_OK;
    CBM_TRY(receive_status(xum, &taken, timeout, err));
    if (taken == 0)
        return cbm_fail(err, CBM_ERR_NO_DEVICE,
                        "the drive does not answer; check that it is switched on and connected");
    return taken == size ? CBM_OK : broke_protocol(xum, err);
}

static enum cbm_status request_out(struct cbm_xum *xum, enum xum_request request,
                                   struct cbm_error *err)
{
    struct cbm_usb_setup setup = {.type = XUM_REQUEST_TYPE_OUT, .request = (uint8_t)request};
    return cbm_usb_control(xum->usb, &setup, NULL, NULL, CONTROL_SECONDS, err);
}

/* Clearing a halt also empties the endpoint, and brings its data toggle in step with the host's. */
static enum cbm_status initialise(struct cbm_xum *xum, struct cbm_error *err)
{
    struct cbm_usb_setup setup = {
        .type = XUM_REQUEST_TYPE_IN, .request = XUM_INIT, .length = XUM_INFO_SIZE};
    uint8_t info[XUM_INFO_SIZE] = {0};
    size_t size = 0;
    xum->stuck = true;
    CBM_TRY(cbm_usb_control(xum->usb, &setup, info, &size, CONTROL_SECONDS, err));
    if (size < 3)
        return broke_protocol(xum, err);
    xum->firmware = info[0];
    xum->state = info[2];
    if (xum->state & XUM_STATE_WAS_RESET) {
        cbm_clock_sleep(UNWIND_SECONDS);
        xum->drives_ready_at = cbm_clock_seconds() + DRIVE_START_SECONDS;
    }
    CBM_TRY(cbm_usb_clear_halt(xum->usb, XUM_ENDPOINT_IN, err));
    CBM_TRY(cbm_usb_clear_halt(xum->usb, XUM_ENDPOINT_OUT, err));
    xum->stuck = false;
    return CBM_OK;
}

/* On IEEE-488 an abandoned command lasts until the drive has started and let go of the bus. */
static enum cbm_status check_idle(struct cbm_xum *xum, struct cbm_error *err)
{
    double timeout = cbm_xum_drives_starting(xum) ? DRIVE_START_SECONDS : IDLE_REPLY_SECONDS;
    enum cbm_status status = cbm_xum_command(xum, XUM_CLEAR_EOI, 0, 0, NULL, timeout, err);
    if (status == CBM_ERR_TIMEOUT)
        return cbm_fail(err, CBM_ERR_TIMEOUT, "the ZoomFloppy does not answer; plug it in again");
    return status;
}

/* Such a command goes on to address the drive, once that has started. */
static enum cbm_status dismiss_ieee_drives(struct cbm_xum *xum, struct cbm_error *err)
{
    static const uint8_t bytes[] = {XUM_UNTALK, XUM_UNLISTEN};
    unsigned lines = 0;
    CBM_TRY(cbm_xum_command(xum, XUM_POLL, 0, 0, &lines, IDLE_REPLY_SECONDS, err));
    for (size_t i = 0; i < sizeof bytes && (lines & (XUM_NDAC | XUM_IFC)) == XUM_NDAC; i++)
        CBM_TRY(
            cbm_xum_write(xum, XUM_CBM | XUM_WRITE_ATN, bytes + i, 1, DRIVE_START_SECONDS, err));
    return CBM_OK;
}

/* The firmware takes the unsent data of an abandoned write for commands, which may hang it anew. */
static enum cbm_status reset(struct cbm_xum *xum, struct cbm_error *err)
{
    CBM_TRY(initialise(xum, err));
    enum cbm_status status = check_idle(xum, err);
    if (status == CBM_ERR_DEVICE || (status == CBM_ERR_TIMEOUT && !cbm_xum_is_ieee(xum))) {
        CBM_TRY(initialise(xum, err));
        status = check_idle(xum, err);
    }
    return status == CBM_OK && cbm_xum_is_ieee(xum) ? dismiss_ieee_drives(xum, err) : status;
}

enum cbm_status cbm_xum_reset(struct cbm_xum *xum, struct cbm_error *err)
{
    const atomic_bool *cancel = cbm_usb_set_cancel(xum->usb, NULL);
    cbm_trace_note(cbm_usb_trace(xum->usb), "resetting the adapter and its drives");
    enum cbm_status status = reset(xum, err);
    cbm_usb_set_cancel(xum->usb, cancel);
    return status;
}

static enum cbm_status start(struct cbm_xum *xum, struct cbm_notes *notes, struct cbm_error *err)
{
    CBM_TRY(initialise(xum, err));
    if (xum->firmware < XUM_OLDEST_FIRMWARE)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "the ZoomFloppy has firmware %d; update it to %d with OpenCBM's xum1541cfg",
                        xum->firmware, XUM_NEWEST_FIRMWARE);
    if (xum->state & XUM_STATE_TAPE)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "the ZoomFloppy is in tape mode; take the tape drive off and plug the "
                        "adapter in again");
    /* A program may have signed off while the firmware was still waiting for a drive. */
    enum cbm_status status = check_idle(xum, err);
    if (status == CBM_ERR_TIMEOUT || status == CBM_ERR_DEVICE)
        status = cbm_xum_reset(xum, err);
    if (status == CBM_OK && (xum->state & XUM_STATE_WAS_RESET))
        cbm_note(notes, "An earlier program left the ZoomFloppy in mid-command, so its drives "
                        "were reset.");
    return status;
}

enum cbm_status cbm_xum_open(const char *serial, const struct cbm_drive_options *options,
                             struct cbm_xum **out, struct cbm_error *err)
{
    struct cbm_xum *xum = calloc(1, sizeof *xum);
    *out = NULL;
    if (!xum)
        return cbm_fail_nomem(err);
    xum->opened_at = cbm_clock_seconds();
    enum cbm_status status = cbm_usb_open(&cbm_xum_kind, serial, options, &xum->usb, err);
    if (status == CBM_OK) { /* it is brief, and cutting it short would leave a session open */
        cbm_usb_set_cancel(xum->usb, NULL);
        status = start(xum, options->notes, err);
        cbm_usb_set_cancel(xum->usb, options->cancel);
    }
    if (status == CBM_OK) {
        *out = xum;
        return CBM_OK;
    }
    if (status == CBM_ERR_UNSUPPORTED)
        request_out(xum, XUM_SHUTDOWN, NULL);
    cbm_usb_close(xum->usb, NULL);
    free(xum);
    return status;
}

/* Without its SHUTDOWN, the next program's INIT does the reset that failed here. */
static enum cbm_status sign_off(struct cbm_xum *xum, struct cbm_error *err)
{
    cbm_usb_set_cancel(xum->usb, NULL);
    if (xum->stuck || cbm_xum_command(xum, XUM_SET_RELEASE, 0, XUM_ALL_LINES, NULL,
                                      IDLE_REPLY_SECONDS, NULL) != CBM_OK)
        CBM_TRY(cbm_xum_reset(xum, err));
    return request_out(xum, XUM_SHUTDOWN, err);
}

enum cbm_status cbm_xum_close(struct cbm_xum *xum, struct cbm_error *err)
{
    if (!xum)
        return CBM_OK;
    enum cbm_status status = sign_off(xum, err);
    enum cbm_status closed = cbm_usb_close(xum->usb, status == CBM_OK ? err : NULL);
    free(xum);
    return status == CBM_OK ? closed : status;
}

bool cbm_xum_stuck(const struct cbm_xum *xum)
{
    return xum->stuck;
}

bool cbm_xum_drives_starting(const struct cbm_xum *xum)
{
    return cbm_clock_seconds() < xum->drives_ready_at;
}

bool cbm_xum_is_ieee(const struct cbm_xum *xum)
{
    return xum->state & XUM_STATE_IEEE;
}

int cbm_xum_firmware(const struct cbm_xum *xum)
{
    return xum->firmware;
}

struct cbm_usb *cbm_xum_usb(struct cbm_xum *xum)
{
    return xum->usb;
}

double cbm_xum_seconds(const struct cbm_xum *xum)
{
    return cbm_clock_seconds() - xum->opened_at;
}

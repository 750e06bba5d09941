#include "usb/greaseweazle/session.h"

#include <string.h>

#include "usb/clock.h"

#define SYNCHRONISE_TRIES 3
/* The device takes no control request while it looks for cylinder 0. */
#define CONTROL_SECONDS 3.0
#define QUIET_SECONDS 0.02
#define MOST_STALE_BYTES ((size_t)1 << 20)
#define MOST_EMPTY_TRANSFERS 16
#define CANCEL_CHECK_SECONDS 0.02
/* A drive's erase heads trail the write head, and stay on this long. Firmware before 1.6 would step
 * meanwhile, and any would read. */
#define AFTER_WRITE_SECONDS 0.0012
/* Several times what the noisiest drive can give. */
#define MOST_STREAM_BYTES_PER_SECOND 4e6

double gw_seconds(struct gw_session *session)
{
    struct gw_link *link = session->link;
    return link->ops->pass_time ? link->ops->pass_time(link, 0) : cbm_clock_seconds();
}

enum cbm_status gw_wait_until(struct gw_session *session, double seconds, struct cbm_error *err)
{
    struct gw_link *link = session->link;
    for (double left; (left = seconds - gw_seconds(session)) > 1e-6;) {
        if (cbm_cancelled(link->cancel))
            return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
        if (link->ops->pass_time)
            link->ops->pass_time(link, CBM_MIN(left, CANCEL_CHECK_SECONDS));
        else
            cbm_clock_sleep(CBM_MIN(left, CANCEL_CHECK_SECONDS));
    }
    return CBM_OK;
}

static enum cbm_status fail_garbled(struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_DEVICE,
                    "the Greaseweazle's answer makes no sense; close other programs that use it, "
                    "or try another USB cable or port");
}

enum cbm_status gw_fail_protected(struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_PROTECTED,
                    "the disk is write-protected; uncover its notch, or take another disk");
}

static enum cbm_status fail_refused(struct gw_session *session, enum gw_opcode opcode, int ack,
                                    struct cbm_error *err)
{
    session->refusal = ack;
    switch (ack) {
    case GW_NO_INDEX:
        return cbm_fail(err, CBM_ERR_NO_DISK,
                        "the drive gives no index pulse; put a disk in, label up, and close the "
                        "door");
    case GW_NO_TRACK_0:
        return cbm_fail(err, CBM_ERR_NO_DEVICE,
                        "no drive answers the Greaseweazle (track 0 was not found); check the "
                        "drive's power and cable, or choose another with --drive");
    case GW_OVERFLOW:
    case GW_UNDERFLOW:
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "USB is too slow for the disk (buffer %s in the Greaseweazle); plug it "
                        "straight into the computer, without a hub, and close busy programs",
                        ack == GW_OVERFLOW ? "overflow" : "underflow");
    case GW_PROTECTED:
        return gw_fail_protected(err);
    case GW_BAD_UNIT:
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "this Greaseweazle has no line for that drive; choose another with "
                        "--drive");
    default:
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "the Greaseweazle refused command %d with code %d; unplug it and plug it "
                        "in again, or update its firmware",
                        (int)opcode, ack);
    }
}

/* Makes `unread` hold something. */
static enum cbm_status fill(struct gw_session *session, double timeout, struct cbm_error *err)
{
    struct gw_link *link = session->link;
    for (int i = 0; !session->unread_size; i++) {
        size_t size = 0;
        if (i == MOST_EMPTY_TRANSFERS)
            return fail_garbled(err);
        CBM_TRY(link->ops->receive(link, &session->unread, &size, timeout, err));
        session->unread_size = size;
        session->last_heard = gw_seconds(session);
    }
    return CBM_OK;
}

static enum cbm_status take(struct gw_session *session, uint8_t *bytes, size_t size, double timeout,
                            struct cbm_error *err)
{
    for (size_t i = 0; i < size; i++) {
        CBM_TRY(fill(session, timeout, err));
        bytes[i] = *session->unread++;
        session->unread_size--;
    }
    return CBM_OK;
}

enum cbm_status gw_run(struct gw_session *session, const struct gw_command *command,
                       struct cbm_error *err)
{
    uint8_t bytes[2 + sizeof command->arguments] = {command->opcode, (uint8_t)(2 + command->size)};
    memcpy(bytes + 2, command->arguments, command->size);
    session->refusal = GW_OK;
    session->in_step = false;
    if (session->unread_size)
        return fail_garbled(err);
    CBM_TRY(session->link->ops->send(session->link, bytes, bytes[1], GW_GRACE_SECONDS, err));
    CBM_TRY(take(session, bytes, 2, command->seconds + GW_GRACE_SECONDS, err));
    if (bytes[0] != command->opcode)
        return fail_garbled(err);
    if (bytes[1] == GW_OK)
        CBM_TRY(take(session, command->answer, command->answer_size, GW_GRACE_SECONDS, err));
    session->in_step = true;
    return bytes[1] == GW_OK ? CBM_OK : fail_refused(session, command->opcode, bytes[1], err);
}

enum cbm_status gw_run_read(struct gw_session *session, const struct gw_command *command,
                            double seconds, struct cbm_buffer *stream, struct cbm_error *err)
{
    double most_bytes = (seconds + 1) * MOST_STREAM_BYTES_PER_SECOND;
    CBM_TRY(gw_run(session, command, err));
    session->in_step = false;
    do {
        /* Even an empty track keeps bytes coming, so the wait need not grow with the read. */
        CBM_TRY(fill(session, GW_GRACE_SECONDS + CBM_MIN(seconds, 1), err));
        cbm_buffer_put(stream, session->unread, session->unread_size);
        session->unread_size = 0;
        if (stream->failed)
            return cbm_fail_nomem(err);
        if ((double)stream->size > most_bytes)
            return fail_garbled(err);
    } while (stream->data[stream->size - 1] != 0);
    return GW_DO(session, err, GW_GET_FLUX_STATUS, 0, 0);
}

static enum cbm_status write_to_end(struct gw_session *session, const struct gw_command *command,
                                    double timeout, const struct cbm_buffer *stream,
                                    struct cbm_error *err)
{
    uint8_t done;
    CBM_TRY(gw_run(session, command, err));
    session->in_step = false;
    if (stream)
        CBM_TRY(session->link->ops->send(session->link, stream->data, stream->size, timeout, err));
    CBM_TRY(take(session, &done, 1, timeout, err));
    return GW_DO(session, err, GW_GET_FLUX_STATUS, 0, 0);
}

enum cbm_status gw_run_write(struct gw_session *session, const struct gw_command *command,
                             double seconds, const struct cbm_buffer *stream, struct cbm_error *err)
{
    const atomic_bool *cancel = session->link->cancel;
    session->refusal = GW_OK;
    if (cbm_cancelled(cancel))
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    session->link->cancel = NULL;
    enum cbm_status status =
        write_to_end(session, command, seconds + GW_GRACE_SECONDS, stream, err);
    if (status == CBM_OK)
        status = gw_wait_until(session, gw_seconds(session) + AFTER_WRITE_SECONDS, err);
    session->link->cancel = cancel;
    return status;
}

static enum cbm_status stop_command(struct gw_link *link, struct cbm_error *err)
{
    CBM_TRY(link->ops->set_speed(link, GW_BAUD_CLEAR, CONTROL_SECONDS, err));
    return link->ops->set_speed(link, GW_BAUD_NORMAL, CONTROL_SECONDS, err);
}

static enum cbm_status drain(struct gw_link *link, struct cbm_error *err)
{
    for (size_t stale = 0, size; stale < MOST_STALE_BYTES; stale += size + GW_PACKET_SIZE) {
        const uint8_t *bytes;
        enum cbm_status status = link->ops->receive(link, &bytes, &size, QUIET_SECONDS, err);
        if (status != CBM_OK)
            return status == CBM_ERR_TIMEOUT ? CBM_OK : status;
    }
    return fail_garbled(err);
}

static enum cbm_status clear_line(struct gw_link *link, struct cbm_error *err)
{
    CBM_TRY(link->ops->set_speed(link, GW_BAUD_NORMAL, CONTROL_SECONDS, err));
    CBM_TRY(stop_command(link, err));
    CBM_TRY(drain(link, err));
    /* What was left of a write's stream has by now been taken for the start of a command. */
    return stop_command(link, err);
}

enum cbm_status gw_synchronise(struct gw_session *session, struct cbm_error *err)
{
    struct gw_link *link = session->link;
    struct gw_command get_info = {.opcode = GW_GET_INFO,
                                  .arguments = {GW_PAGE_FIRMWARE},
                                  .size = 1,
                                  .answer = session->info,
                                  .answer_size = sizeof session->info};
    for (int tries = 1;; tries++) {
        session->unread_size = 0;
        enum cbm_status status = clear_line(link, err);
        if (status == CBM_OK)
            status = gw_run(session, &get_info, err);
        session->in_step = status == CBM_OK;
        bool hopeless = status == CBM_ERR_TIMEOUT && (tries > 1 || !link->ops->reset);
        if ((status != CBM_ERR_DEVICE && status != CBM_ERR_TIMEOUT) || hopeless ||
            tries == SYNCHRONISE_TRIES)
            return status;
        /* Nothing else clears a stalled endpoint. */
        if (link->ops->reset && link->ops->reset(link, NULL) != CBM_OK)
            return status;
    }
}

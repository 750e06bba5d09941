/* Commands to a Greaseweazle over any link. One thread uses a session at a time.
 *
 * A refusal is a failure that leaves its ack in `refusal`. Any other failure leaves the session out
 * of step with the device, until gw_synchronise. */
#ifndef CBM_GREASEWEAZLE_SESSION_H
#define CBM_GREASEWEAZLE_SESSION_H

#include "usb/greaseweazle/link.h"
#include "usb/greaseweazle/protocol.h"

/* The link's share of any wait, beyond what the drive needs. */
#define GW_GRACE_SECONDS 2.0

/* Zero, with a link, is a fresh one. */
struct gw_session {
    struct gw_link *link;
    bool in_step;
    int refusal; /* of the last command; GW_OK if it failed otherwise */
    uint8_t info[GW_INFO_SIZE];
    double last_heard; /* by gw_seconds */
    const uint8_t *unread;
    size_t unread_size;
};

struct gw_command {
    enum gw_opcode opcode;
    uint8_t arguments[1 + 2 * GW_DELAYS];
    size_t size;     /* of the arguments */
    double seconds;  /* that the device may work before it acks */
    uint8_t *answer; /* gets the payload */
    size_t answer_size;
};

/* Stops whatever the device is in the middle of, and fills `info`. The motor may then be on or
 * off. */
enum cbm_status gw_synchronise(struct gw_session *session, struct cbm_error *err);
enum cbm_status gw_run(struct gw_session *session, const struct gw_command *command,
                       struct cbm_error *err);
/* A command with up to two one-byte arguments, which is acked at once and has no payload. */
#define GW_DO(session, err, code, count, ...)                                                      \
    gw_run(session,                                                                                \
           &(struct gw_command){.opcode = (code), .arguments = {__VA_ARGS__}, .size = (count)},    \
           err)

/* These run a flux command that takes up to `seconds`, and then ask how it went. A read appends to
 * `stream`. Once begun, a write or an erase (with a NULL `stream`) is not cancelled, so that no
 * track is left half done. */
enum cbm_status gw_run_read(struct gw_session *session, const struct gw_command *command,
                            double seconds, struct cbm_buffer *stream, struct cbm_error *err);
enum cbm_status gw_run_write(struct gw_session *session, const struct gw_command *command,
                             double seconds, const struct cbm_buffer *stream,
                             struct cbm_error *err);

enum cbm_status gw_fail_protected(struct cbm_error *err);

/* The link's clock. */
double gw_seconds(struct gw_session *session);
enum cbm_status gw_wait_until(struct gw_session *session, double seconds, struct cbm_error *err);

static inline int gw_version(const struct gw_session *session)
{
    return GW_VERSION(session->info[GW_INFO_MAJOR], session->info[GW_INFO_MINOR]);
}

#endif

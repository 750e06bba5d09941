#include "usb/greaseweazle/mechanism.h"

/* A drive with two speeds takes this long to change over. */
#define SPEED_CHANGE_SECONDS 0.5
#define WATCHDOG_MARGIN_SECONDS 1.0

/* For what some boards and other makers' firmware lack. */
static enum cbm_status unless_refused(const struct gw_session *session, enum cbm_status status)
{
    return session->refusal != GW_OK ? CBM_OK : status;
}

static enum cbm_status read_delays(struct gw_mechanism *mechanism, struct cbm_error *err)
{
    static const unsigned defaults[GW_DELAYS] = {GW_DEFAULT_DELAYS};
    uint8_t bytes[2 * GW_BASIC_DELAYS];
    struct gw_command command = {.opcode = GW_GET_PARAMS,
                                 .arguments = {0, sizeof bytes},
                                 .size = 2,
                                 .answer = bytes,
                                 .answer_size = sizeof bytes};
    enum cbm_status status = gw_run(&mechanism->session, &command, err);
    mechanism->has_delays = status == CBM_OK;
    for (size_t i = 0; i < GW_BASIC_DELAYS; i++)
        mechanism->delays[i] = status == CBM_OK ? cbm_le16(bytes + 2 * i) : defaults[i];
    mechanism->watchdog_ms = mechanism->delays[GW_WATCHDOG_MS];
    return unless_refused(&mechanism->session, status);
}

static enum cbm_status set_delays(struct gw_mechanism *mechanism, unsigned motor_ms,
                                  unsigned watchdog_ms, struct cbm_error *err)
{
    if (!mechanism->has_delays)
        return CBM_OK;
    struct gw_command command = {.opcode = GW_SET_PARAMS, .size = 1 + 2 * GW_BASIC_DELAYS};
    for (size_t i = 0; i < GW_BASIC_DELAYS; i++)
        cbm_set_le16(command.arguments + 1 + 2 * i, i == GW_MOTOR_MS      ? motor_ms
                                                    : i == GW_WATCHDOG_MS ? watchdog_ms
                                                                          : mechanism->delays[i]);
    mechanism->delays_changed = true;
    mechanism->watchdog_ms = watchdog_ms;
    return unless_refused(&mechanism->session, gw_run(&mechanism->session, &command, err));
}

enum cbm_status gw_read_pin(struct gw_mechanism *mechanism, enum gw_pin pin, bool *high,
                            struct cbm_error *err)
{
    uint8_t level = *high;
    struct gw_command command = {
        .opcode = GW_GET_PIN, .arguments = {pin}, .size = 1, .answer = &level, .answer_size = 1};
    enum cbm_status status = gw_run(&mechanism->session, &command, err);
    *high = level != 0;
    return unless_refused(&mechanism->session, status);
}

static enum cbm_status drive_density_pin(struct gw_mechanism *mechanism, bool high,
                                         struct cbm_error *err)
{
    struct gw_session *session = &mechanism->session;
    mechanism->density_high = high;
    return unless_refused(session, GW_DO(session, err, GW_SET_PIN, 2, GW_PIN_DENSITY, high));
}

/* Going through "no bus" stops what an earlier program left running, and makes the first seek find
 * cylinder 0 afresh: the count that the device has may be from before the drive was switched on. */
static enum cbm_status choose_bus(struct gw_mechanism *mechanism, struct cbm_error *err)
{
    struct gw_session *session = &mechanism->session;
    mechanism->selected = mechanism->spinning = false;
    mechanism->cylinder = mechanism->head = -1;
    CBM_TRY(unless_refused(session, GW_DO(session, err, GW_SET_BUS, 1, GW_BUS_NONE)));
    return GW_DO(session, err, GW_SET_BUS, 1, mechanism->bus);
}

enum cbm_status gw_mechanism_start(struct gw_mechanism *mechanism, struct cbm_error *err)
{
    bool high = true;
    mechanism->used = true;
    CBM_TRY(read_delays(mechanism, err));
    CBM_TRY(choose_bus(mechanism, err));
    CBM_TRY(gw_read_pin(mechanism, GW_PIN_DENSITY, &high, err));
    mechanism->density_was_high = high;
    CBM_TRY(drive_density_pin(mechanism, false, err));
    return gw_select(mechanism, err);
}

enum cbm_status gw_select(struct gw_mechanism *mechanism, struct cbm_error *err)
{
    struct gw_session *session = &mechanism->session;
    if (cbm_cancelled(session->link->cancel))
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    mechanism->used = true;
    if (!session->in_step) {
        CBM_TRY(gw_synchronise(session, err));
        CBM_TRY(choose_bus(mechanism, err));
    }
    /* After a long pause, such as for a question, the watchdog may have switched the drive off. */
    if (gw_seconds(session) - session->last_heard > mechanism->watchdog_ms * 1e-3 / 2)
        mechanism->selected = mechanism->spinning = false;
    if (!mechanism->selected)
        CBM_TRY(GW_DO(session, err, GW_SELECT, 1, mechanism->unit));
    mechanism->selected = true;
    return CBM_OK;
}

/* The device would do nothing else while the motor comes up. Told not to wait, it can step. */
static enum cbm_status start_motor(struct gw_mechanism *mechanism, struct cbm_error *err)
{
    unsigned motor_ms = mechanism->delays[GW_MOTOR_MS];
    struct gw_command command = {.opcode = GW_MOTOR,
                                 .arguments = {mechanism->unit, 1},
                                 .size = 2,
                                 .seconds = motor_ms * 1e-3};
    CBM_TRY(set_delays(mechanism, 0, mechanism->watchdog_ms, err));
    mechanism->at_speed = gw_seconds(&mechanism->session) + command.seconds;
    CBM_TRY(gw_run(&mechanism->session, &command, err));
    mechanism->spinning = true;
    return set_delays(mechanism, motor_ms, mechanism->watchdog_ms, err);
}

enum cbm_status gw_seek(struct gw_mechanism *mechanism, int cylinder, struct cbm_error *err)
{
    CBM_TRY(gw_select(mechanism, err));
    if (!mechanism->spinning)
        CBM_TRY(start_motor(mechanism, err));
    if (cylinder == mechanism->cylinder)
        return CBM_OK;

    const unsigned *delays = mechanism->delays;
    int steps = mechanism->cylinder < 0 ? GW_MOST_HOMING_STEPS + cylinder
                                        : CBM_MAX(cylinder, mechanism->cylinder);
    struct gw_command command = {.opcode = GW_SEEK,
                                 .arguments = {(uint8_t)cylinder},
                                 .size = 1,
                                 .seconds = steps * (delays[GW_STEP_US] * 1e-6) +
                                            3 * (delays[GW_SETTLE_MS] * 1e-3)};
    mechanism->cylinder = -1;
    CBM_TRY(gw_run(&mechanism->session, &command, err));

    /* This costs no time, because the head is still settling. */
    bool away_from_0 = cylinder != 0;
    CBM_TRY(gw_read_pin(mechanism, GW_PIN_TRACK_0, &away_from_0, err));
    if (away_from_0 != (cylinder != 0)) {
        mechanism->session.in_step = false;
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "the head did not reach cylinder %d; check the drive's power and that its "
                        "cable is the right way up, or slow it down with 'gw delays --step 20000'",
                        cylinder);
    }
    mechanism->cylinder = cylinder;
    return CBM_OK;
}

enum cbm_status gw_prepare(struct gw_mechanism *mechanism, int cylinder, int head, double seconds,
                           struct cbm_error *err)
{
    struct gw_session *session = &mechanism->session;
    /* The watchdog has to outlast the command, and the wait for the spindle. */
    double needed_ms = CBM_MAX(seconds * 1e3, mechanism->delays[GW_MOTOR_MS]);
    needed_ms = CBM_MIN(needed_ms + WATCHDOG_MARGIN_SECONDS * 1e3, UINT16_MAX);
    CBM_TRY(gw_select(mechanism, err));
    if (mechanism->watchdog_ms < (unsigned)needed_ms)
        CBM_TRY(set_delays(mechanism, mechanism->delays[GW_MOTOR_MS], (unsigned)needed_ms, err));
    CBM_TRY(gw_seek(mechanism, cylinder, err));
    if (head != mechanism->head)
        CBM_TRY(GW_DO(session, err, GW_HEAD, 1, (uint8_t)head));
    mechanism->head = head;
    return gw_wait_until(session, mechanism->at_speed, err);
}

enum cbm_status gw_set_density(struct gw_mechanism *mechanism, bool high, struct cbm_error *err)
{
    if (high == mechanism->density_high)
        return CBM_OK;
    CBM_TRY(gw_select(mechanism, err));
    double at_speed = gw_seconds(&mechanism->session) + SPEED_CHANGE_SECONDS;
    mechanism->at_speed = CBM_MAX(mechanism->at_speed, at_speed);
    return drive_density_pin(mechanism, high, err);
}

static enum cbm_status switch_off(struct gw_mechanism *mechanism, bool for_good,
                                  struct cbm_error *err)
{
    struct gw_session *session = &mechanism->session;
    if (!session->in_step) {
        CBM_TRY(gw_synchronise(session, err));
        CBM_TRY(choose_bus(mechanism, err));
    }
    CBM_TRY(unless_refused(session, GW_DO(session, err, GW_MOTOR, 2, mechanism->unit, 0)));
    CBM_TRY(GW_DO(session, err, GW_DESELECT, 0, 0));
    if (!for_good)
        return CBM_OK;
    if (mechanism->delays_changed)
        CBM_TRY(set_delays(mechanism, mechanism->delays[GW_MOTOR_MS],
                           mechanism->delays[GW_WATCHDOG_MS], err));
    if (mechanism->density_high == mechanism->density_was_high)
        return CBM_OK;
    return drive_density_pin(mechanism, mechanism->density_was_high, err);
}

enum cbm_status gw_stop(struct gw_mechanism *mechanism, bool for_good, struct cbm_error *err)
{
    struct gw_link *link = mechanism->session.link;
    const atomic_bool *cancel = link->cancel;
    if (!mechanism->used)
        return CBM_OK;
    link->cancel = NULL;
    bool was_in_step = mechanism->session.in_step;
    enum cbm_status status = switch_off(mechanism, for_good, err);
    /* A fault that strikes just now must not leave the motor on either. */
    if (status != CBM_OK && status != CBM_ERR_NO_DEVICE && was_in_step)
        status = switch_off(mechanism, for_good, err);
    link->cancel = cancel;
    mechanism->selected = mechanism->spinning = false;
    return status;
}

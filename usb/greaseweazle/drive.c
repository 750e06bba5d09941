#include "usb/greaseweazle/drive.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "usb/greaseweazle/mechanism.h"
#include "usb/greaseweazle/stream.h"

#define STREAM_TRIES 6
#define SLOWEST_TICK_HZ 1e6
#define FASTEST_TICK_HZ 1e9
#define LONGEST_SECONDS 50.0 /* the device's counters and its watchdog go little further */
#define SLOWEST_TURN_SECONDS 0.25
#define BEFORE_INDEX_TIMEOUT_SECONDS (GW_INDEX_TIMEOUT_SECONDS - 0.1)
#define LAST_CYLINDER 99 /* that firmware before 1.6 takes */

struct greaseweazle {
    struct cbm_drive drive;
    struct gw_mechanism mechanism;
    double tick_hz, opened;
    struct cbm_buffer stream;
    /* Of the disk in the drive. */
    bool had_flux, had_index, lacks_index;
};

static struct greaseweazle *self_of(struct cbm_drive *drive)
{
    return (struct greaseweazle *)drive;
}

static enum cbm_status check_place(const struct cbm_drive *drive, int cylinder, int head,
                                   struct cbm_error *err)
{
    int reach = CBM_MIN(cbm_drive_reach(drive, drive->tpi), LAST_CYLINDER + 1);
    if (cylinder >= 0 && cylinder < reach && (head == 0 || head == 1))
        return CBM_OK;
    return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                    "cylinder %d, head %d is beyond the drive's %d cylinders; if it has more, say "
                    "so with --cylinders",
                    cylinder, head, reach);
}

static enum cbm_status prepare(struct greaseweazle *self, int cylinder, int head, double seconds,
                               struct cbm_error *err)
{
    CBM_TRY(check_place(&self->drive, cylinder, head, err));
    if (!(seconds >= 0 && seconds <= LONGEST_SECONDS && seconds * self->tick_hz < UINT32_MAX))
        return cbm_fail(
            err, CBM_ERR_LIMIT,
            "a Greaseweazle cannot spend %.0f s on a track at once; ask for fewer turns", seconds);
    return gw_prepare(&self->mechanism, cylinder, head, seconds, err);
}

/* A command whose first argument is a time. 0 would mean no limit. */
static struct gw_command timed_command(const struct greaseweazle *self, enum gw_opcode opcode,
                                       double seconds)
{
    struct gw_command command = {
        .opcode = opcode, .size = 4, .seconds = self->mechanism.delays[GW_SETTLE_MS] * 1e-3};
    cbm_set_le32(command.arguments, (uint32_t)CBM_MAX(seconds * self->tick_hz, 1));
    return command;
}

static enum cbm_status seek(struct cbm_drive *drive, int cylinder, struct cbm_error *err)
{
    CBM_TRY(check_place(drive, cylinder, 0, err));
    return gw_seek(&self_of(drive)->mechanism, cylinder, err);
}

static enum cbm_status capture_once(struct greaseweazle *self, double seconds, int index_pulses,
                                    struct cbm_error *err)
{
    struct gw_session *session = &self->mechanism.session;
    if (self->lacks_index && seconds > BEFORE_INDEX_TIMEOUT_SECONDS) {
        index_pulses = 0;
        if (gw_version(session) < GW_VERSION(1, 1))
            seconds = BEFORE_INDEX_TIMEOUT_SECONDS;
    }
    struct gw_command command = timed_command(self, GW_READ_FLUX, seconds);
    cbm_set_le16(command.arguments + 4, (unsigned)CBM_MAX(0, CBM_MIN(index_pulses, UINT16_MAX)));
    command.size += 2;
    self->stream.size = 0;
    return gw_run_read(session, &command, seconds, &self->stream, err);
}

static enum cbm_status capture(struct greaseweazle *self, double seconds, int index_pulses,
                               struct cbm_flux *out, struct cbm_error *err)
{
    const struct gw_session *session = &self->mechanism.session;
    for (int tries = 1;; tries++) {
        enum cbm_status status = capture_once(self, seconds, index_pulses, err);
        if (status == CBM_OK)
            break;
        if (session->refusal == GW_NO_INDEX && !self->lacks_index)
            self->lacks_index = true;
        else if (session->refusal != GW_OVERFLOW || tries >= STREAM_TRIES)
            return status;
    }
    CBM_TRY(gw_decode_read(self->stream.data, self->stream.size, self->tick_hz, out, err));
    self->had_flux |= out->count > 0;
    self->had_index |= out->index_count > 0;
    return CBM_OK;
}

/* Even a blank disk gives an index pulse or some noise. */
static enum cbm_status check_for_disk(struct greaseweazle *self, struct cbm_error *err)
{
    struct cbm_flux flux = {0};
    enum cbm_status status = capture(self, 2 * SLOWEST_TURN_SECONDS, 1, &flux, err);
    bool present = flux.count || flux.index_count;
    cbm_flux_free(&flux);
    if (status != CBM_OK || present)
        return status;
    return cbm_fail(err, CBM_ERR_NO_DISK,
                    "there is no disk in the drive, or it does not turn; put one in, label up, and "
                    "close the door");
}

static enum cbm_status read_track(struct cbm_drive *drive, const struct cbm_flux_request *request,
                                  struct cbm_flux *out, struct cbm_error *err)
{
    struct greaseweazle *self = self_of(drive);
    double seconds = request->duration_ns * 1e-9;
    if (seconds <= 0)
        seconds = request->index_pulses * SLOWEST_TURN_SECONDS;
    CBM_TRY(prepare(self, request->cylinder, request->head, seconds, err));
    CBM_TRY(capture(self, seconds, request->index_pulses, out, err));
    /* Without an index, a silent track cannot be told from a disk that was taken out. */
    if (out->count || out->index_count || (self->had_flux && !self->had_index))
        return CBM_OK;
    return check_for_disk(self, err);
}

static enum cbm_status write_track(struct cbm_drive *drive, int cylinder, int head,
                                   const struct cbm_flux *flux, bool from_index,
                                   struct cbm_error *err)
{
    struct greaseweazle *self = self_of(drive);
    struct gw_session *session = &self->mechanism.session;
    double seconds = (double)cbm_flux_ticks(flux) * flux->tick_ns * 1e-9;
    seconds += from_index ? GW_INDEX_TIMEOUT_SECONDS : 0;
    CBM_TRY(prepare(self, cylinder, head, seconds, err));
    self->stream.size = 0;
    gw_encode_write(flux, self->tick_hz, &self->stream);
    if (self->stream.failed)
        return cbm_fail_nomem(err);

    struct gw_command command = {.opcode = GW_WRITE_FLUX, .arguments = {from_index, 0}, .size = 2};
    for (int tries = 1;; tries++) {
        enum cbm_status status = gw_run_write(session, &command, seconds, &self->stream, err);
        if (session->refusal != GW_UNDERFLOW || tries == STREAM_TRIES)
            return status;
    }
}

static enum cbm_status erase_track(struct cbm_drive *drive, int cylinder, int head,
                                   double duration_ns, struct cbm_error *err)
{
    struct greaseweazle *self = self_of(drive);
    double seconds = duration_ns * 1e-9;
    CBM_TRY(prepare(self, cylinder, head, seconds, err));
    struct gw_command command = timed_command(self, GW_ERASE_FLUX, seconds);
    return gw_run_write(&self->mechanism.session, &command, seconds, NULL, err);
}

static enum cbm_status set_density(struct cbm_drive *drive, bool high, struct cbm_error *err)
{
    return gw_set_density(&self_of(drive)->mechanism, high, err);
}

static double seconds_open(struct cbm_drive *drive)
{
    return gw_seconds(&self_of(drive)->mechanism.session) - self_of(drive)->opened;
}

/* Where the pin cannot be read, the first write is refused instead. */
static enum cbm_status check_writable(struct cbm_drive *drive, struct cbm_error *err)
{
    struct gw_mechanism *mechanism = &self_of(drive)->mechanism;
    bool writable = true;
    CBM_TRY(gw_select(mechanism, err));
    CBM_TRY(gw_read_pin(mechanism, GW_PIN_PROTECT, &writable, err));
    return writable ? CBM_OK : gw_fail_protected(err);
}

static enum cbm_status rest(struct cbm_drive *drive, struct cbm_error *err)
{
    struct greaseweazle *self = self_of(drive);
    self->had_flux = self->had_index = self->lacks_index = false;
    return gw_stop(&self->mechanism, false, err);
}

static enum cbm_status close_drive(struct cbm_drive *drive, struct cbm_error *err)
{
    struct greaseweazle *self = self_of(drive);
    struct gw_link *link = self->mechanism.session.link;
    enum cbm_status stopped = gw_stop(&self->mechanism, true, err);
    enum cbm_status closed = link->ops->close(link, stopped == CBM_OK ? err : NULL);
    cbm_buffer_free(&self->stream);
    free(self);
    return stopped != CBM_OK ? stopped : closed;
}

static enum cbm_status parse_drive(const char *text, struct gw_mechanism *out,
                                   struct cbm_error *err)
{
    int letter = !text ? 'A' : strlen(text) == 1 ? toupper((unsigned char)text[0]) : 0;
    bool on_pc_cable = letter == 'A' || letter == 'B';
    if (!on_pc_cable && (letter < '0' || letter > '3'))
        return cbm_fail(err, CBM_ERR_ARGUMENT,
                        "--drive %s: on a Greaseweazle it is A or B (a PC cable with a twist), or "
                        "0 to 3 (a straight one)",
                        text);
    out->bus = on_pc_cable ? GW_BUS_PC : GW_BUS_SHUGART;
    out->unit = (uint8_t)(letter - (on_pc_cable ? 'A' : '0'));
    return CBM_OK;
}

enum cbm_status cbm_greaseweazle_check(const struct cbm_drive_options *options,
                                       struct cbm_error *err)
{
    struct gw_mechanism unused;
    if (options->transfer)
        return cbm_fail(err, CBM_ERR_ARGUMENT,
                        "--transfer is for a ZoomFloppy; leave it out for a Greaseweazle");
    return parse_drive(options->drive, &unused, err);
}

static const char *model_name(const uint8_t info[GW_INFO_SIZE])
{
    switch (info[GW_INFO_MODEL]) {
    case 0: /* from before there were others */
    case 1:
        return " F1";
    case 4:
        return " V4";
    case 7:
        return " F7";
    default:
        return "";
    }
}

static enum cbm_status identify(struct greaseweazle *self, struct cbm_error *err)
{
    struct gw_session *session = &self->mechanism.session;
    const uint8_t *info = session->info;
    CBM_TRY(gw_synchronise(session, err));
    snprintf(self->drive.name, sizeof self->drive.name, "Greaseweazle%s (firmware %d.%d%s%.55s)",
             model_name(info), info[GW_INFO_MAJOR], info[GW_INFO_MINOR],
             session->link->where[0] ? ", " : "", session->link->where);
    cbm_trace_note(session->link->trace, "%s", self->drive.name);
    if (!info[GW_INFO_IS_MAIN])
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "the Greaseweazle is in its update mode; take off the update jumper, or "
                        "finish with 'gw update', and plug it in again");
    if (gw_version(session) < GW_OLDEST_VERSION)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "the Greaseweazle's firmware %d.%d is older than 0.31; run 'gw update'",
                        info[GW_INFO_MAJOR], info[GW_INFO_MINOR]);
    self->tick_hz = cbm_le32(info + GW_INFO_TICK_HZ);
    if (self->tick_hz < SLOWEST_TICK_HZ || self->tick_hz > FASTEST_TICK_HZ)
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "the Greaseweazle claims to sample at %.0f Hz; run 'gw update'",
                        self->tick_hz);
    return CBM_OK;
}

enum cbm_status cbm_greaseweazle_attach(struct gw_link *link,
                                        const struct cbm_drive_options *options,
                                        struct cbm_drive **out, struct cbm_error *err)
{
    static const struct cbm_drive_ops ops = {.seconds = seconds_open,
                                             .check_writable = check_writable,
                                             .rest = rest,
                                             .close = close_drive};
    static const struct cbm_flux_drive_ops flux_ops = {.seek = seek,
                                                       .read = read_track,
                                                       .write = write_track,
                                                       .erase = erase_track,
                                                       .set_density = set_density};
    struct greaseweazle *self = calloc(1, sizeof *self);
    if (!self) {
        link->ops->close(link, NULL);
        return cbm_fail_nomem(err);
    }
    self->drive = (struct cbm_drive){
        .ops = &ops, .flux = &flux_ops, .tpi = options->tpi, .cylinders = options->cylinders};
    self->mechanism.session.link = link;
    self->opened = gw_seconds(&self->mechanism.session);

    enum cbm_status status = parse_drive(options->drive, &self->mechanism, err);
    if (status == CBM_OK)
        status = identify(self, err);
    if (status == CBM_OK)
        status = gw_mechanism_start(&self->mechanism, err);
    if (status != CBM_OK) {
        close_drive(&self->drive, NULL);
        return status;
    }
    *out = &self->drive;
    return CBM_OK;
}

#include "usb/xum1541/gcr/open.h"

#include <stdio.h>
#include <stdlib.h>

#include "formats/bytes.h"
#include "usb/xum1541/gcr/state.h"

#define APPROACH_HALF_TRACKS 2
#define WITNESS_HEADERS 3 /* a track with this many is sure to show one again */

static struct cbm_gcr_drive *state_of(struct cbm_drive *drive)
{
    return (struct cbm_gcr_drive *)drive;
}

static int usual_zone(int half_track)
{
    return cbm_geometry_zone_at(&cbm_geometry_1541, half_track);
}

static enum cbm_status check_place(const struct cbm_drive *drive, int half_track, int side,
                                   struct cbm_error *err)
{
    if (half_track < 0 || half_track >= CBM_GCR_HALF_TRACKS)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "the head of a %s stops at track 42",
                        drive->native->name);
    if (side < 0 || side >= drive->native->sides)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "the %s has one head; a second side takes a 1571",
                        drive->name);
    return CBM_OK;
}

static enum cbm_status fetch_place(struct cbm_drive *base, const struct cbm_gcr_request *request,
                                   struct cbm_bits *out, struct cbm_error *err)
{
    struct cbm_gcr_drive *drive = state_of(base);
    int half_track = request->half_track, side = request->side, usual = usual_zone(half_track);
    CBM_TRY(check_place(base, half_track, side, err));
    if (request->purpose == CBM_GCR_EXACT && !base->whole_tracks)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "whole tracks take a parallel cable, a 1571 with SRQ, or a Greaseweazle");
    struct cbm_density *density = &drive->places[side][half_track];
    if (request->approach) {
        int from = half_track + APPROACH_HALF_TRACKS * request->approach;
        CBM_TRY(cbm_gcr_seek(drive, CBM_MIN(CBM_MAX(from, 0), CBM_GCR_HALF_TRACKS - 1), side,
                             density->zone, err));
    }
    CBM_TRY(cbm_gcr_seek(drive, half_track, side, density->zone, err));
    return base->whole_tracks ? cbm_gcr_read_stream(drive, request, usual, density, out, err)
                              : cbm_gcr_read_blocks(drive, request, density, out, err);
}

/* The drive cannot sense its door. An open one reads as an unformatted track, but then so does one
 * that had headers a moment ago. */
static enum cbm_status check_door(struct cbm_gcr_drive *drive, struct cbm_error *err)
{
    struct cbm_bits bits = {0};
    enum cbm_status status = fetch_place(&drive->drive, &drive->witness, &bits, err);
    bool there = cbm_gcr_find_headers(&bits).sectors;
    cbm_bits_free(&bits);
    if (status == CBM_OK && !there)
        return cbm_fail(err, CBM_ERR_NO_DISK,
                        "a track that was read a moment ago is now blank; check that the disk is "
                        "in the drive and that the door is closed");
    return status;
}

static enum cbm_status read_place(struct cbm_drive *base, const struct cbm_gcr_request *request,
                                  struct cbm_bits *out, struct cbm_error *err)
{
    struct cbm_gcr_drive *drive = state_of(base);
    CBM_TRY(fetch_place(base, request, out, err));
    int headers = cbm_gcr_count_sectors(cbm_gcr_find_headers(out).sectors);
    bool whole = request->half_track % 2 == 0;
    if (whole && headers >= WITNESS_HEADERS) {
        drive->witness =
            (struct cbm_gcr_request){request->half_track, request->side, CBM_GCR_PROBE, 0, 0};
        drive->has_witness = true;
    }
    bool formatted = whole && request->half_track / 2 < cbm_geometry_1541.side_tracks;
    if (headers || !formatted || request->purpose == CBM_GCR_PROBE || !drive->has_witness)
        return CBM_OK;
    return check_door(drive, err);
}

static enum cbm_status prepare_write(struct cbm_drive *base, int half_track, int side, int zone,
                                     struct cbm_error *err)
{
    CBM_TRY(check_place(base, half_track, side, err));
    if (!base->whole_tracks)
        return cbm_fail(
            err, CBM_ERR_UNSUPPORTED,
            "writing tracks takes a parallel cable, a 1571 with SRQ, or a Greaseweazle");
    state_of(base)->has_witness = false;
    state_of(base)->places[side][half_track] = (struct cbm_density){zone, zone};
    return cbm_gcr_seek(state_of(base), half_track, side, zone, err);
}

static enum cbm_status measure_turn(struct cbm_drive *base, int half_track, int side,
                                    double *turn_ns, struct cbm_error *err)
{
    CBM_TRY(prepare_write(base, half_track, side, usual_zone(half_track), err));
    return cbm_gcr_measure_turn(state_of(base), usual_zone(half_track), turn_ns, err);
}

static enum cbm_status write_place(struct cbm_drive *base, int half_track, int side,
                                   const struct cbm_bits *bits, struct cbm_error *err)
{
    CBM_TRY(prepare_write(base, half_track, side, bits->zone & 3, err));
    return cbm_gcr_write(state_of(base), bits, err);
}

static double seconds(struct cbm_drive *base)
{
    return cbm_xum_seconds(state_of(base)->link.xum);
}

static enum cbm_status check_writable(struct cbm_drive *base, struct cbm_error *err)
{
    uint8_t port = 0;
    CBM_TRY(cbm_link_peek(&state_of(base)->link, CBM_LINK_DISK, &port, 1, err));
    return cbm_gcr_check_notch(port, err);
}

static void forget_disk(struct cbm_gcr_drive *drive)
{
    drive->speed = 1;
    drive->has_witness = false;
    for (int side = 0; side < 2; side++)
        for (int half_track = 0; half_track < CBM_GCR_HALF_TRACKS; half_track++)
            drive->places[side][half_track] =
                (struct cbm_density){usual_zone(half_track), usual_zone(half_track)};
}

static enum cbm_status rest(struct cbm_drive *base, struct cbm_error *err)
{
    struct cbm_gcr_drive *drive = state_of(base);
    uint8_t port = 0;
    forget_disk(drive);
    CBM_TRY(cbm_link_peek(&drive->link, CBM_LINK_DISK, &port, 1, err));
    return cbm_link_poke(&drive->link, CBM_LINK_DISK, port & ~CBM_LINK_MOTOR_AND_LED, err);
}

static enum cbm_status close_drive(struct cbm_drive *base, struct cbm_error *err)
{
    struct cbm_gcr_drive *drive = state_of(base);
    enum cbm_status status = cbm_link_end(&drive->link, cbm_gcr_park(drive), err);
    enum cbm_status closed = cbm_xum_close(drive->link.xum, status == CBM_OK ? err : NULL);
    free(drive);
    return status == CBM_OK ? closed : status;
}

static const struct cbm_drive_ops drive_ops = {seconds, check_writable, rest, close_drive};
static const struct cbm_gcr_drive_ops gcr_ops = {read_place, measure_turn, write_place};

/* Our protocols use ATN, which every other unit on the bus would answer. */
static enum cbm_status check_alone(struct cbm_xum *xum, const struct cbm_xum_unit *unit,
                                   const struct cbm_drive_options *options, bool *alone,
                                   struct cbm_error *err)
{
    struct cbm_xum_bus bus = cbm_xum_bus(xum);
    CBM_TRY(cbm_xum_alone(&bus, unit->number, alone, err));
    if (!*alone && options->transfer)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "--transfer %s needs the bus to itself; unplug the other drives and "
                        "printers, or use --transfer dos",
                        options->transfer);
    if (!*alone)
        cbm_note(options->notes,
                 "Other units share the serial bus, so the drive's DOS is used, which is slow and "
                 "sees only sectors. Unplug them for raw GCR.");
    return CBM_OK;
}

static enum cbm_status new_drive(const struct cbm_link *link, const struct cbm_xum_unit *unit,
                                 enum cbm_cable cable, struct cbm_drive **out,
                                 struct cbm_error *err)
{
    static const char *const names[] = {
        [CBM_CABLE_SERIAL] = "serial", [CBM_CABLE_SRQ] = "SRQ", [CBM_CABLE_PARALLEL] = "parallel"};
    struct cbm_gcr_drive *drive = calloc(1, sizeof *drive);
    if (!drive)
        return cbm_fail_nomem(err);
    drive->drive = (struct cbm_drive){.ops = &drive_ops,
                                      .gcr = &gcr_ops,
                                      .native = unit->model->geometry,
                                      .whole_tracks = cable != CBM_CABLE_SERIAL,
                                      .unit = unit->number};
    snprintf(drive->drive.name, sizeof drive->drive.name, "%s at unit %d (ZoomFloppy, %s cable)",
             unit->name, unit->number, names[cable]);
    drive->link = *link;
    drive->cable = cable;
    forget_disk(drive);
    *out = &drive->drive;
    return CBM_OK;
}

enum cbm_status cbm_xum_gcr_open(struct cbm_xum *xum, const struct cbm_xum_unit *unit,
                                 const struct cbm_drive_options *options, struct cbm_drive **out,
                                 struct cbm_error *err)
{
    struct cbm_link link;
    enum cbm_cable cable = CBM_CABLE_SERIAL;
    bool alone = false;
    *out = NULL;
    CBM_TRY(check_alone(xum, unit, options, &alone, err));
    if (!alone)
        return CBM_OK;
    enum cbm_status status = cbm_link_start(&link, xum, unit, err);
    if (status == CBM_OK)
        status = cbm_cable_find(&link, options->transfer, &cable, options->notes, err);
    if (status == CBM_OK && cable == CBM_CABLE_SERIAL && options->use == CBM_USE_WRITE)
        cbm_note(options->notes, "The serial cable cannot carry whole tracks, so the drive's DOS "
                                 "does the writing.");
    else if (status == CBM_OK)
        status = new_drive(&link, unit, cable, out, err);
    if (*out)
        return CBM_OK;
    enum cbm_status ended = cbm_link_end(&link, 0, status == CBM_OK ? err : NULL);
    return status == CBM_OK ? ended : status;
}

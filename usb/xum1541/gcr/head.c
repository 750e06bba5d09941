/* Moving the head, and finding out where it is. */
#include <math.h>

#include "drive_code.h"
#include "formats/bytes.h"
#include "usb/clock.h"
#include "usb/xum1541/gcr/state.h"

#define PHASES 4
#define MIDDLE 40 /* any position from which the drive lets us step both ways */
#define BUMP_FROM (CODE_LAST_HALF_TRACK + 2) /* of the same phase as track 1 */
#define PLACES_TO_LOOK 10  /* from track 42, that reaches a standard disk's last three */
#define ANY_DENSITY_ZONE 2 /* the read circuit makes out the headers of every zone at this one */

_Static_assert(CBM_GCR_HALF_TRACKS == CODE_LAST_HALF_TRACK + 1, "the drive's limit is ours");

static enum cbm_status run_seek(struct cbm_gcr_drive *drive, int position, int zone, double wait,
                                struct cbm_error *err)
{
    const uint8_t arguments[] = {(uint8_t)position, (uint8_t)(zone << CBM_LINK_ZONE_SHIFT),
                                 (uint8_t)ceil(fmax(wait, 0) * 1000 / CODE_WAIT_UNIT_MS)};
    CBM_TRY(cbm_link_call(&drive->link, CODE_SEEK, arguments, sizeof arguments, err));
    CBM_TRY(cbm_link_reply(&drive->link, &drive->disk_port, 1, err));
    if (position != drive->half_track)
        drive->moved_at = cbm_clock_seconds();
    drive->half_track = position;
    return CBM_OK;
}

enum cbm_status cbm_gcr_settle(struct cbm_gcr_drive *drive, int zone, double seconds,
                               struct cbm_error *err)
{
    double wait = drive->moved_at + seconds - cbm_clock_seconds();
    if (wait <= 0 && (drive->disk_port >> CBM_LINK_ZONE_SHIFT & 3) == zone)
        return CBM_OK;
    return run_seek(drive, drive->half_track, zone, wait, err);
}

static enum cbm_status assume(struct cbm_gcr_drive *drive, int position, struct cbm_error *err)
{
    drive->half_track = position;
    return cbm_link_poke(&drive->link, CODE_POSITION, (unsigned)position, err);
}

static enum cbm_status step_blind(struct cbm_gcr_drive *drive, int half_steps,
                                  struct cbm_error *err)
{
    CBM_TRY(assume(drive, MIDDLE, err));
    return run_seek(drive, MIDDLE + half_steps, ANY_DENSITY_ZONE, 0, err);
}

/* The half-track that the headers under the head name, or -1. */
static enum cbm_status look(struct cbm_gcr_drive *drive, int *half_track, struct cbm_error *err)
{
    const struct cbm_gcr_request request = {.purpose = CBM_GCR_PROBE};
    struct cbm_density density = {ANY_DENSITY_ZONE, ANY_DENSITY_ZONE};
    struct cbm_bits bits = {0};
    enum cbm_status status =
        drive->drive.whole_tracks
            ? cbm_gcr_read_stream(drive, &request, density.zone, &density, &bits, err)
            : cbm_gcr_read_blocks(drive, &request, &density, &bits, err);
    int named = 2 * (cbm_gcr_find_headers(&bits).track - 1);
    *half_track = named >= 0 && named <= CODE_LAST_HALF_TRACK ? named : -1;
    cbm_bits_free(&bits);
    return status;
}

/* Protections put false numbers in headers, and a reset may leave the stepper a track off its
 * coils, so two tracks must agree. The search goes outward, where the worst is a knock. */
static enum cbm_status locate_by_headers(struct cbm_gcr_drive *drive, int *outward,
                                         struct cbm_error *err)
{
    int starts[PLACES_TO_LOOK], count = 0; /* where each sighting says we began */
    for (int place = 0; place < PLACES_TO_LOOK; place++) {
        int named = -1;
        CBM_TRY(look(drive, &named, err));
        for (int i = 0; i < count && named >= 0; i++)
            if (starts[i] == named + *outward) {
                drive->located = true;
                return assume(drive, named, err);
            }
        if (named >= 0)
            starts[count++] = named + *outward;
        if (named == 0 && (drive->disk_port & CBM_LINK_STEPPER) == 0) {
            /* Track 1 has a neighbour only inside, and track 42 does not have this phase. */
            CBM_TRY(step_blind(drive, 2, err));
            *outward -= 2;
            CBM_TRY(look(drive, &named, err));
            drive->located = named == 2;
            return assume(drive, 2, err);
        }
        CBM_TRY(step_blind(drive, -2, err));
        *outward += 2;
    }
    return CBM_OK;
}

static enum cbm_status locate(struct cbm_gcr_drive *drive, struct cbm_error *err)
{
    CBM_TRY(cbm_link_set_side(&drive->link, 0, err));
    CBM_TRY(step_blind(drive, 0, err));
    if (drive->disk_port & 1) /* whole tracks have even phases */
        CBM_TRY(step_blind(drive, -1, err));
    int outward = 0;
    CBM_TRY(locate_by_headers(drive, &outward, err));
    if (drive->located)
        return CBM_OK;
    /* Whole rounds of the stepper's phases that are behind us need no second knock. */
    int furthest = BUMP_FROM - outward / PHASES * PHASES;
    CBM_TRY(assume(drive, furthest + (drive->disk_port & CBM_LINK_STEPPER), err));
    CBM_TRY(run_seek(drive, 0, ANY_DENSITY_ZONE, 0, err));
    drive->located = true;
    return CBM_OK;
}

enum cbm_status cbm_gcr_seek(struct cbm_gcr_drive *drive, int half_track, int side, int zone,
                             struct cbm_error *err)
{
    CBM_TRY(cbm_gcr_check_cancel(drive, err));
    if (!drive->located)
        CBM_TRY(locate(drive, err));
    CBM_TRY(cbm_link_set_side(&drive->link, side, err));
    return run_seek(drive, half_track, zone, 0, err);
}

int cbm_gcr_park(struct cbm_gcr_drive *drive)
{
    int last = cbm_geometry_half_track(&cbm_geometry_1541, cbm_geometry_1541.side_tracks);
    int half_track = CBM_MIN(drive->half_track / 2 * 2, last);
    if (!drive->located)
        return 0;
    if (half_track != drive->half_track && run_seek(drive, half_track, 0, 0, NULL) != CBM_OK)
        return 0;
    return half_track / 2 + 1;
}

/* From places on the disk to what the drive is asked. */
#include "transcoder/imaging/session.h"

#include <math.h>

#define SLOWEST_TURN_NS (1.025 * CBM_TURN_NS)
#define SPEED_DOUBT 1.025 /* while the turn is only known from the cells */
#define WOW 0.002         /* of a turn */
#define FEWEST_SECTORS 17
#define LAST_GCR_HALF_TRACK 82

static struct cbm_visit *add_visit(struct cbm_step *step, struct cbm_visit visit)
{
    if (step->count == CBM_MAX_VISITS)
        return NULL;
    step->visits[step->count] = visit;
    return &step->visits[step->count++];
}

int cbm_session_reach(const struct cbm_session *session)
{
    const struct cbm_face *sides = session->source->layout.sides;
    const struct cbm_face *face = &sides[!sides[0].found && sides[1].found];
    int tpi = session->drive->tpi ? session->drive->tpi : face->tpi;
    /* Headers outrank the user where that makes the reach shorter. */
    return cbm_drive_reach(session->drive, face->pitch_known ? CBM_MIN(tpi, face->tpi) : tpi);
}

static double duration_ns(const struct cbm_session *session, double turns, int sectors)
{
    const struct cbm_layout *layout = &session->source->layout;
    double turn_ns = !layout->has_id      ? SLOWEST_TURN_NS
                     : layout->turn_timed ? layout->turn_ns
                                          : layout->turn_ns * SPEED_DOUBT;
    return turn_ns * (turns < 1 ? turns : turns + 1.0 / sectors + WOW);
}

struct cbm_visit *cbm_aim_at_cylinder(const struct cbm_session *session, int cylinder, int head,
                                      double turns, struct cbm_step *step)
{
    if (cylinder < 0 || cylinder >= cbm_session_reach(session))
        return NULL;
    return add_visit(
        step, (struct cbm_visit){.track = -1,
                                 .cylinder = cylinder,
                                 .head = head,
                                 .duration_ns = duration_ns(session, turns, FEWEST_SECTORS)});
}

static struct cbm_visit *aim_flux(const struct cbm_session *session, int half_track, int side,
                                  double turns, struct cbm_step *step)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    const struct cbm_layout *layout = &session->source->layout;
    double miss;
    int cylinder = cbm_face_cylinder(&layout->sides[side], half_track, &miss);
    if (half_track % 2 && miss > 0.5)
        return NULL;
    for (size_t i = 0; i < step->count; i++)
        if (step->visits[i].cylinder == cylinder &&
            step->visits[i].head == layout->sides[side].head)
            return NULL;
    struct cbm_visit *visit =
        cbm_aim_at_cylinder(session, cylinder, layout->sides[side].head, turns, step);
    int sectors = cbm_geometry_sectors(geometry, geometry->first_track + half_track / 2);
    if (visit && sectors)
        visit->duration_ns = duration_ns(session, turns, sectors);
    return visit;
}

static struct cbm_visit *aim_gcr(const struct cbm_session *session, int half_track, int side,
                                 double turns, struct cbm_step *step)
{
    /* The drive finds its own place from the headers. */
    int head = session->source->layout.sides[side].head;
    if (half_track > LAST_GCR_HALF_TRACK || head >= session->drive->native->sides)
        return NULL;
    bool exact = session->options->level > CBM_LEVEL_SECTORS && session->drive->whole_tracks;
    return add_visit(step, (struct cbm_visit){.cylinder = half_track,
                                              .head = head,
                                              .purpose = turns < 1 ? CBM_GCR_PROBE
                                                         : exact   ? CBM_GCR_EXACT
                                                                   : CBM_GCR_SECTORS});
}

struct cbm_visit *cbm_aim_at_place(const struct cbm_session *session, int half_track, int side,
                                   double turns, struct cbm_step *step)
{
    if (half_track < 0 || session->drive->sectors)
        return NULL;
    struct cbm_visit *visit = session->drive->flux
                                  ? aim_flux(session, half_track, side, turns, step)
                                  : aim_gcr(session, half_track, side, turns, step);
    if (visit)
        visit->track = cbm_geometry_track_at(session->assembler->geometry, half_track, side);
    return visit;
}

struct cbm_visit *cbm_aim_at_track(const struct cbm_session *session, int track, double turns,
                                   struct cbm_step *step)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    if (!session->drive->sectors)
        return cbm_aim_at_place(session, cbm_geometry_half_track(geometry, track),
                                cbm_geometry_side(geometry, track), turns, step);
    const struct cbm_disk *disk = session->image->disk;
    if (!cbm_disk_sector(disk, track, 0) ||
        cbm_geometry_side(disk->geometry, track) != cbm_geometry_side(geometry, track))
        return NULL;
    return add_visit(step, (struct cbm_visit){.track = track});
}

double cbm_turns_at(const struct cbm_session *session, int half_track, int side)
{
    const struct cbm_assembler *assembler = session->assembler;
    const struct cbm_source *source = session->source;
    const struct cbm_face *face = &source->layout.sides[side];
    double miss, longest = 0;
    int cylinder = session->drive->flux ? cbm_face_cylinder(face, half_track, &miss) : half_track;
    for (size_t i = source->first; i < source->first + source->count; i++) {
        const struct cbm_evidence *read = &assembler->evidence[i];
        double turns = session->drive->flux ? read->scan.duration_ns / source->layout.turn_ns
                       : read->glance       ? CBM_GLANCE
                                            : 1;
        if (read->cylinder == cylinder && read->head == face->head)
            longest = fmax(longest, turns);
    }
    return longest;
}

bool cbm_was_swept(const struct cbm_session *session, int track)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    if (!session->drive->sectors)
        return cbm_turns_at(session, cbm_geometry_half_track(geometry, track),
                            cbm_geometry_side(geometry, track)) >= 1;
    const struct cbm_sector *sector = cbm_disk_sector(session->image->disk, track, 0);
    return sector && sector->visited;
}

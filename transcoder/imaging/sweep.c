/* The one pass over the whole disk. */
#include "transcoder/imaging/session.h"

#define EXACT_TURNS 3 /* to vote out read noise, and to tell weak areas from illegal GCR */
#define ALWAYS_PROBED                                                                              \
    40               /* tracks; some heads jam further in, so go on only while there are more      \
                      */
#define MAX_PASSES 8 /* what one pass reads may show more to read: a side, a track, a pitch */

static bool keeps_tracks(const struct cbm_session *session)
{
    return session->options->level > CBM_LEVEL_SECTORS && !session->drive->sectors;
}

static double turns_wanted(const struct cbm_session *session)
{
    return session->options->revs  ? session->options->revs
           : keeps_tracks(session) ? EXACT_TURNS
                                   : 1;
}

static bool is_chosen(const struct cbm_session *session, int half_track, int side)
{
    return cbm_track_set_has_place(session->options->tracks, session->assembler->geometry,
                                   half_track, side);
}

struct sight {
    bool signal, own_header;
};

static struct sight seen_at(const struct cbm_session *session, int half_track, int side)
{
    const struct cbm_assembler *assembler = session->assembler;
    int track = cbm_geometry_track_at(assembler->geometry, half_track, side);
    struct sight sight = {0};
    for (size_t i = session->source->first; i < assembler->reading->read_count; i++) {
        const struct cbm_read *read = &assembler->reading->reads[i];
        const struct cbm_evidence *evidence = &assembler->evidence[i];
        if (read->half_track != half_track || read->side != side)
            continue;
        sight.signal |= evidence->has_signal;
        for (size_t n = 0; n < evidence->scan.count; n++)
            sight.own_header |= evidence->scan.sightings[n].has_header &&
                                evidence->scan.sightings[n].header.track == track;
    }
    return sight;
}

/* How long to read a place where the DOS formats nothing; 0 to leave it. */
static double turns_off_format(const struct cbm_session *session, int half_track, int side)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    int track = cbm_geometry_track_at(geometry, half_track, side);
    struct sight sight = seen_at(session, half_track, side);
    if (sight.own_header)
        return turns_wanted(session);
    if (keeps_tracks(session) && geometry->tpi == cbm_geometry_1541.tpi)
        return sight.signal ? turns_wanted(session) : 1;
    bool follows = half_track >= 2 && seen_at(session, half_track - 2, side).own_header;
    return track > 0 && (track <= ALWAYS_PROBED || follows || session->options->tracks) ? CBM_GLANCE
                                                                                        : 0;
}

static void plan_place(const struct cbm_session *session, int half_track, int side,
                       struct cbm_step *step)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    if (!is_chosen(session, half_track, side))
        return;
    bool formatted = half_track % 2 == 0 && half_track / 2 < geometry->side_tracks;
    double turns = formatted ? turns_wanted(session) : turns_off_format(session, half_track, side);
    double done = cbm_turns_at(session, half_track, side);
    /* A Commodore drive decides for itself how long a look takes. */
    double enough = turns < 1 ? turns / 2 : session->drive->flux ? turns : 1;
    if (turns > 0 && done < enough)
        cbm_aim_at_place(session, half_track, side, turns, step);
}

/* The directory track's headers say which ID is right. */
static void plan_id(const struct cbm_session *session, struct cbm_step *step)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    int half_track = cbm_geometry_half_track(geometry, geometry->directory_track);
    if (!is_chosen(session, half_track, 0) && !session->options->has_id &&
        cbm_turns_at(session, half_track, 0) == 0)
        cbm_aim_at_place(session, half_track, 0, 4 * CBM_GLANCE, step);
}

static void plan_sectors(const struct cbm_session *session, struct cbm_step *step)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    for (int track = geometry->first_track; track <= cbm_geometry_last_track(geometry); track++)
        if (cbm_track_set_has(session->options->tracks, track))
            cbm_aim_at_track(session, track, 1, step);
}

/* Both sides of a cylinder before the next, so that the head crosses the disk once. */
static void plan_places(const struct cbm_session *session, int first, struct cbm_step *step)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    int last = 2 * (cbm_geometry_with_sides(geometry, 1)->max_side_tracks - 1);
    for (int half_track = first; half_track <= last; half_track++)
        for (int side = 0; side < geometry->sides; side++)
            plan_place(session, half_track, side, step);
}

static enum cbm_status sweep_until_done(struct cbm_session *session, int first,
                                        struct cbm_error *err)
{
    for (int pass = 0; pass < MAX_PASSES; pass++) {
        struct cbm_step step = {.phase = CBM_PHASE_SWEEP};
        plan_places(session, first, &step);
        if (!step.count)
            break;
        CBM_TRY(cbm_fetch_watched(session, &step, err));
    }
    return CBM_OK;
}

enum cbm_status cbm_sweep(struct cbm_session *session, struct cbm_error *err)
{
    struct cbm_step step = {.phase = CBM_PHASE_SWEEP};
    if (session->drive->sectors) {
        plan_sectors(session, &step);
        return cbm_fetch(session, &step, err);
    }
    CBM_TRY(cbm_look_for_second_side(session, 2, err));
    plan_places(session, 0, &step);
    plan_id(session, &step);
    CBM_TRY(cbm_fetch_watched(session, &step, err));
    /* Once more at the far end, lest one damaged place should hide a whole side. */
    if (!session->options->tracks)
        CBM_TRY(cbm_look_for_second_side(session,
                                         2 * (session->assembler->geometry->side_tracks - 2), err));
    return sweep_until_done(session, 0, err);
}

enum cbm_status cbm_sweep_from(struct cbm_session *session, int track, struct cbm_error *err)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    if (track > cbm_geometry_max_track(geometry))
        return CBM_OK;
    return sweep_until_done(session, cbm_geometry_half_track(geometry, track), err);
}

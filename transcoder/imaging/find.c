/* The first looks at a disk: its type and sides, and the drive's pitch and speed. */
#include "transcoder/imaging/session.h"

#include "transcoder/imaging/ballots.h"

#define LONG_GLANCE (2 * CBM_GLANCE)

/* Two of these with headers tell the pitch. All are safe in a 48 tpi drive, and the odd ones serve
 * a drive that is half a track out. */
static const int cylinders[] = {0, 2, 4, 34, 17, 8, 27, 40};
/* On the other side a disk is unlikely, and worth less wear. */
#define OTHER_HEAD_TRIES 3

static const struct cbm_face *found_face(const struct cbm_session *session)
{
    const struct cbm_face *sides = session->source->layout.sides;
    return !session->source->family ? NULL
           : sides[0].found         ? &sides[0]
           : sides[1].found         ? &sides[1]
                                    : NULL;
}

static enum cbm_status try_head(struct cbm_session *session, int head, bool likely, bool for_sweep,
                                struct cbm_error *err)
{
    for (size_t i = 0; i < CBM_COUNT(cylinders); i++) {
        const struct cbm_face *face = found_face(session);
        bool on_this_head = face && face->head == head;
        if (on_this_head ? face->pitch_known : i >= OTHER_HEAD_TRIES && !likely)
            break;
        struct cbm_step step = {.phase = CBM_PHASE_FIND};
        cbm_aim_at_cylinder(session, cylinders[i], head, for_sweep || i >= 2 ? 1 : LONG_GLANCE,
                            &step);
        CBM_TRY(cbm_fetch(session, &step, err));
    }
    return CBM_OK;
}

static void note_assumed_pitch(struct cbm_session *session)
{
    const struct cbm_face *face = found_face(session);
    bool goes_on = session->assembler->identified || session->options->level > CBM_LEVEL_SECTORS;
    if (goes_on && !session->drive->tpi && !(face && face->pitch_known))
        cbm_note(&session->assembler->reading->notes,
                 "the disk does not show the drive's pitch, so %d tpi is assumed; --tpi sets it",
                 session->source->layout.sides[0].tpi);
}

/* An empty drive gives noise too, and only the index tells it from a blank disk. */
static void note_if_empty(struct cbm_session *session)
{
    const struct cbm_capture *capture = &session->image->capture;
    for (size_t i = 0; i < capture->count; i++)
        if (capture->reads[i].flux.index_count)
            return;
    if (!found_face(session))
        cbm_note(&session->assembler->reading->notes,
                 "there was no index pulse either: check that a disk is in the drive, and that "
                 "its door is closed");
}

static enum cbm_status find_by_flux(struct cbm_session *session, bool for_sweep,
                                    struct cbm_error *err)
{
    int head = session->options->side == 2;
    CBM_TRY(try_head(session, head, true, for_sweep, err));
    if (!found_face(session) && head == 0)
        CBM_TRY(try_head(session, 1, false, for_sweep, err));
    note_if_empty(session);
    note_assumed_pitch(session);
    return CBM_OK;
}

static enum cbm_status find_by_gcr(struct cbm_session *session, bool for_sweep,
                                   struct cbm_error *err)
{
    const struct cbm_geometry *native = session->drive->native;
    const int tracks[] = {1, native->directory_track, native->directory_track - 1, 25, 35};
    int head = session->options->side == 2;
    if (head >= native->sides)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "this drive has one head; turn the disk over and leave out --side");
    for (size_t i = !for_sweep; i < CBM_COUNT(tracks) && !found_face(session); i++) {
        struct cbm_step step = {.phase = CBM_PHASE_FIND};
        struct cbm_visit *visit =
            cbm_aim_at_place(session, cbm_geometry_half_track(native, tracks[i]), 0, 1, &step);
        if (visit)
            visit->head = head;
        CBM_TRY(cbm_fetch(session, &step, err));
    }
    if (!found_face(session))
        cbm_note(&session->assembler->reading->notes,
                 "this drive cannot tell a blank disk from none: check that a disk is in it, and "
                 "that its door is closed");
    return CBM_OK;
}

static enum cbm_status find_by_dos(struct cbm_session *session, struct cbm_error *err)
{
    const struct cbm_geometry *geometry, *given = session->options->geometry;
    CBM_TRY(session->drive->sectors->identify(session->drive, &geometry, err));
    if (given && given->tpi == geometry->tpi && given->tpi &&
        given->sides <= session->drive->native->sides)
        geometry = given;
    session->image->disk = cbm_disk_new(geometry, cbm_geometry_last_track(geometry));
    session->ballots = session->image->disk ? cbm_ballots_new(session->image->disk) : NULL;
    return session->ballots ? cbm_assemble(session->assembler, err) : cbm_fail_nomem(err);
}

enum cbm_status cbm_find_disk(struct cbm_session *session, bool for_sweep, struct cbm_error *err)
{
    if (session->drive->sectors)
        return find_by_dos(session, err);
    CBM_TRY(cbm_assemble(session->assembler, err));
    return session->drive->flux ? find_by_flux(session, for_sweep, err)
                                : find_by_gcr(session, for_sweep, err);
}

enum cbm_status cbm_look_for_second_side(struct cbm_session *session, int half_track,
                                         struct cbm_error *err)
{
    const struct cbm_layout *layout = &session->source->layout;
    const struct cbm_assembler *assembler = session->assembler;
    if (session->options->geometry || session->options->side || session->drive->sectors)
        return CBM_OK;
    /* A glance, and a whole turn only if that saw something too damaged to tell. */
    for (int look = 0; look < 2; look++) {
        if (layout->sides[1].found || layout->two_disks || layout->stale_side ||
            layout->sides[0].head != 0)
            return CBM_OK;
        struct cbm_step step = {.phase = CBM_PHASE_FIND};
        if (!cbm_aim_at_place(session, half_track, 1, look ? 1 : 1.5 * CBM_GLANCE, &step))
            return CBM_OK;
        CBM_TRY(cbm_fetch(session, &step, err));
        const struct cbm_scan *scan = &assembler->evidence[assembler->reading->read_count - 1].scan;
        if (!scan->count || scan->track == assembler->geometry->first_track + half_track / 2)
            return CBM_OK;
    }
    return CBM_OK;
}

/* Tells a disk that was taken out, or a door that was opened, from tracks that are blank. */
#include "transcoder/imaging/session.h"

/* A Commodore drive searches a silent track for long, so it is checked every few visits. */
#define GCR_VISITS_AT_ONCE 4
#define SURE_HEADERS 8
#define LOOKS 2

static const struct cbm_evidence *last_read(const struct cbm_session *session)
{
    const struct cbm_assembler *assembler = session->assembler;
    return &assembler->evidence[assembler->reading->read_count - 1];
}

/* Whether the last look at a track that the DOS formats found nothing at all. */
static bool fell_silent(const struct cbm_session *session, size_t first)
{
    const struct cbm_assembler *assembler = session->assembler;
    for (size_t i = assembler->reading->read_count; i > first; i--) {
        const struct cbm_read *read = &assembler->reading->reads[i - 1];
        int track = cbm_geometry_track_at(assembler->geometry, read->half_track, read->side);
        if (assembler->evidence[i - 1].scan.count)
            return false;
        if (track >= 0 && track <= cbm_geometry_last_track(assembler->geometry))
            return true;
    }
    return false;
}

/* Crosstalk from a neighbour may not come again. */
static bool read_well(const struct cbm_assembler *assembler, size_t index)
{
    const struct cbm_read *read = &assembler->reading->reads[index];
    const struct cbm_scan *scan = &assembler->evidence[index].scan;
    return scan->votes >= SURE_HEADERS &&
           scan->track == cbm_geometry_track_at(assembler->geometry, read->half_track, read->side);
}

/* Glances at the last places that read well, until one still does. */
static enum cbm_status check_still_there(struct cbm_session *session, struct cbm_error *err)
{
    const struct cbm_assembler *assembler = session->assembler;
    int looks = 0, tried = -1;
    for (size_t i = assembler->reading->read_count; i > session->source->first && looks < LOOKS;
         i--) {
        const struct cbm_read good = assembler->reading->reads[i - 1];
        struct cbm_step step = {.phase = CBM_PHASE_FIND};
        if (good.half_track == tried || !read_well(assembler, i - 1) ||
            !cbm_aim_at_place(session, good.half_track, good.side, 4 * CBM_GLANCE, &step))
            continue;
        CBM_TRY(cbm_fetch(session, &step, err));
        if (last_read(session)->scan.count)
            return CBM_OK;
        tried = good.half_track;
        looks++;
    }
    /* One track may have its sectors on only a part of the turn. */
    if (looks < LOOKS)
        return CBM_OK;
    return cbm_fail(err, CBM_ERR_NO_DISK,
                    "tracks that read well before now give nothing: check that the disk is in the "
                    "drive and the door closed, and that the head is clean");
}

enum cbm_status cbm_fetch_watched(struct cbm_session *session, const struct cbm_step *step,
                                  struct cbm_error *err)
{
    size_t at_once = session->drive->gcr ? GCR_VISITS_AT_ONCE : step->count;
    for (size_t done = 0; done < step->count; done += at_once) {
        size_t first = session->assembler->reading->read_count;
        CBM_TRY(cbm_fetch_part(session, step, done, CBM_MIN(at_once, step->count - done), err));
        if (fell_silent(session, first))
            CBM_TRY(check_still_there(session, err));
    }
    return CBM_OK;
}

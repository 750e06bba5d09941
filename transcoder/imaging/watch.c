/* Tells a disk that was taken out, or a door that was opened, from tracks that are blank. */
#include "transcoder/imaging/session.h"

/* A Commodore drive searches a silent track for long, so it is checked every few visits. */
#define GCR_VISITS_AT_ONCE 4
#define SURE_HEADERS 8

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

/* Glances at the last place that read well. */
static enum cbm_status check_still_there(struct cbm_session *session, struct cbm_error *err)
{
    const struct cbm_assembler *assembler = session->assembler;
    size_t i = assembler->reading->read_count;
    while (i > session->source->first && assembler->evidence[i - 1].scan.votes < SURE_HEADERS)
        i--;
    if (i == session->source->first)
        return CBM_OK;
    const struct cbm_read *good = &assembler->reading->reads[i - 1];
    struct cbm_step step = {.phase = CBM_PHASE_FIND};
    if (!cbm_aim_at_place(session, good->half_track, good->side, 4 * CBM_GLANCE, &step))
        return CBM_OK;
    CBM_TRY(cbm_fetch(session, &step, err));
    if (last_read(session)->scan.count)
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

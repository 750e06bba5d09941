/* Goes back to the tracks that still have bad sectors, as sparingly as will do. */
#include "transcoder/imaging/session.h"

#include "dos/usage.h"

struct tactic {
    int turns, approach, shift; /* shift in half-tracks */
};

/* The cheapest first. Later rounds go through all but the first again. */
static const struct tactic tactics[] = {
    {1, 0, 0}, {2, 1, 0}, {2, -1, 0}, {2, 0, -1}, {2, 0, 1}, {3, 1, 0},
};

/* Rounds without gain before a track is left alone. One that shows no trace of any sector is not
 * worth as many. */
#define PATIENCE ((int)CBM_COUNT(tactics))
#define PATIENCE_WITH_NOTHING 2

enum urgency {
    DIRECTORY,
    IN_USE,
    UNUSED,
    SETTLED,
};

struct record {
    int bad;       /* sectors, when last counted */
    int fruitless; /* rounds since that went down */
    int rounds;
    bool unswept; /* its first round was its first read */
};

bool cbm_wants_reading(const struct cbm_session *session, int track, int sector)
{
    const struct cbm_disk *disk = session->assembler->reading->disk;
    const struct cbm_sector *known = disk ? cbm_disk_sector(disk, track, sector) : NULL;
    if (!known)
        return false;
    const struct cbm_track_state *state = session->assembler->tracks[track];
    if (!state || !state->has_reads || !session->source || !cbm_was_swept(session, track))
        return !cbm_sector_good(known);
    /* Only this drive's own reads can show that a sector was written wrong. */
    return state->verdict.unconfirmed >> sector & 1 ||
           (!cbm_sector_good(known) && state->verdict.sectors[sector].state != CBM_FAULTY);
}

static bool shows_any_sector(const struct cbm_verdict *verdict)
{
    for (int n = 0; n < CBM_MAX_GCR_SECTORS; n++)
        if (verdict->sectors[n].has_data)
            return true;
    return false;
}

static int patience_for(const struct cbm_session *session, int track)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    const struct cbm_track_state *state = session->assembler->tracks[track];
    if (!state || !state->has_reads || !cbm_was_swept(session, track))
        return PATIENCE;
    const struct cbm_verdict *verdict = &state->verdict;
    /* Well-timed flux that lacks a sector on two turns will lack it on all. */
    if (session->drive->flux && !verdict->open && !verdict->unconfirmed)
        return cbm_turns_at(session, cbm_geometry_half_track(geometry, track),
                            cbm_geometry_side(geometry, track)) < 2;
    /* No approach brings a head of the wrong pitch onto the track. */
    if (session->source->layout.out_of_step)
        return shows_any_sector(verdict);
    return shows_any_sector(verdict) ? PATIENCE : PATIENCE_WITH_NOTHING;
}

static enum urgency assess(const struct cbm_session *session, const struct cbm_usage *usage,
                           int track, struct record *record)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    enum urgency urgency = SETTLED;
    int bad = 0;
    for (int n = 0; n < cbm_geometry_sectors(geometry, track); n++) {
        if (!cbm_wants_reading(session, track, n))
            continue;
        enum cbm_use use = cbm_usage_of(usage, track, n, NULL);
        bool vital = track == geometry->directory_track || use == CBM_SECTOR_SYSTEM;
        urgency = CBM_MIN(urgency, vital ? DIRECTORY : use == CBM_SECTOR_UNUSED ? UNUSED : IN_USE);
        bad++;
    }
    if (record->rounds)
        record->fruitless = bad < record->bad ? 0 : record->fruitless + 1;
    record->bad = bad;
    /* Whoever asks for many retries means a stubborn sector to get them. */
    int patience = patience_for(session, track);
    if (patience == PATIENCE)
        patience = CBM_MAX(patience, session->options->retries / 2);
    bool chosen = cbm_track_set_has(session->options->tracks, track);
    return chosen && record->fruitless < patience ? urgency : SETTLED;
}

static void plan_track(const struct cbm_session *session, int track, struct record *record,
                       struct cbm_step *step)
{
    const struct cbm_geometry *geometry = session->assembler->geometry;
    int round = record->rounds++;
    /* A track that this sitting has not read yet first gets what the sweep would have given it. */
    if (round == 0 && !cbm_was_swept(session, track))
        record->unswept = true;
    round = CBM_MAX(round - record->unswept, 0);
    struct tactic tactic = tactics[round == 0 ? 0 : 1 + (round - 1) % (PATIENCE - 1)];
    int turns = CBM_MAX(tactic.turns, session->options->revs);

    struct cbm_visit *visit = NULL;
    if (tactic.shift && geometry->tpi == cbm_geometry_1541.tpi)
        visit = cbm_aim_at_place(session, cbm_geometry_half_track(geometry, track) + tactic.shift,
                                 cbm_geometry_side(geometry, track), turns, step);
    if (!visit && tactic.shift)
        tactic.approach = tactic.shift;
    if (!visit)
        visit = cbm_aim_at_track(session, track, turns, step);
    if (visit) {
        visit->track = track;
        visit->approach = tactic.approach;
        visit->only_bad = true;
    }
}

static enum cbm_status plan_round(const struct cbm_session *session, struct record *records,
                                  struct cbm_step *step, struct cbm_error *err)
{
    const struct cbm_disk *disk = session->assembler->reading->disk;
    struct cbm_usage *usage = cbm_usage_new(disk);
    if (!usage)
        return cbm_fail_nomem(err);
    enum urgency urgencies[CBM_MAX_TRACK + 1];
    for (int track = disk->geometry->first_track; track <= disk->last_track; track++)
        urgencies[track] = assess(session, usage, track, &records[track]);
    cbm_usage_free(usage);

    const struct cbm_geometry *geometry = disk->geometry;
    for (enum urgency urgency = DIRECTORY; urgency < SETTLED; urgency++)
        for (int half_track = 0; half_track < 2 * geometry->max_side_tracks; half_track += 2)
            for (int side = 0; side < geometry->sides; side++) {
                int track = cbm_geometry_track_at(geometry, half_track, side);
                if (track <= disk->last_track && urgencies[track] == urgency)
                    plan_track(session, track, &records[track], step);
            }
    return CBM_OK;
}

enum cbm_status cbm_revisit(struct cbm_session *session, int rounds, struct cbm_error *err)
{
    struct record records[CBM_MAX_TRACK + 1] = {{0}};
    for (int round = 0; round < rounds && session->assembler->reading->disk; round++) {
        struct cbm_step step = {.phase = CBM_PHASE_RETRY};
        CBM_TRY(plan_round(session, records, &step, err));
        if (!step.count)
            break;
        CBM_TRY(cbm_fetch_watched(session, &step, err));
    }
    return CBM_OK;
}

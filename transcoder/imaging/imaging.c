/* Reading from a drive: a whole disk, or what an image still lacks. */
#include "transcoder/imaging/session.h"

#include "transcoder/assembler/identity.h"
#include "transcoder/imaging/ballots.h"
#include "transcoder/pipeline/files.h"

#define DRIVE_NAME "the disk in the drive"
#define WITNESS_TRACKS 4 /* read at most, to recognise a disk */

static enum cbm_status join_drive(struct cbm_session *session, struct cbm_error *err)
{
    struct cbm_assembler *assembler = session->assembler;
    const struct cbm_drive *drive = session->drive;
    struct cbm_image image = {.level = drive->flux  ? CBM_LEVEL_FLUX
                                       : drive->gcr ? CBM_LEVEL_BITS
                                                    : CBM_LEVEL_SECTORS};
    if (session->options->level > CBM_LEVEL_SECTORS && !drive->flux && !drive->whole_tracks)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "%s gives only sectors this way; whole tracks need a Greaseweazle, a 1541 "
                        "or 1571 with a parallel cable, or a 1571 over SRQ. Name a sector image "
                        "as the output",
                        drive->name);
    image.capture.tpi = drive->flux ? drive->tpi : 0;
    image.surface.geometry = drive->gcr ? cbm_geometry_with_sides(drive->native, 1) : NULL;
    size_t input = assembler->reading->input_count;
    CBM_TRY(cbm_assembler_add_image(assembler, &image, DRIVE_NAME, err));
    session->source = &assembler->sources[input];
    session->image = &assembler->reading->inputs[input];
    session->source->from_drive = true;
    return CBM_OK;
}

static enum cbm_status image_disk(struct cbm_session *session, struct cbm_error *err)
{
    const struct cbm_read_options *options = session->options;
    CBM_TRY(join_drive(session, err));
    CBM_TRY(cbm_find_disk(session, !options->tracks, err));
    if (!session->assembler->identified && options->level == CBM_LEVEL_SECTORS)
        return CBM_OK;
    CBM_TRY(cbm_check_side(session->assembler, err));
    CBM_TRY(cbm_sweep(session, err));
    return cbm_revisit(session, options->retries, err);
}

/* Compares what the drive has given so far with the files. */
static enum cbm_status compare_with(const struct cbm_session *session, const struct cbm_disk *known,
                                    struct cbm_likeness *likeness, struct cbm_error *err)
{
    const struct cbm_assembler *assembler = session->assembler;
    struct cbm_disk *present = NULL;
    enum cbm_status status =
        cbm_assemble_alone(assembler, assembler->reading->input_count - 1, &present, err);
    if (status == CBM_OK)
        status = cbm_check_same_disk(known, assembler->sources[0].name, present, DRIVE_NAME, 0,
                                     likeness, err);
    cbm_disk_free(present);
    return status;
}

/* The track not yet read that could best tell this disk from another; -1 if none could. One that
 * has to be read anyway costs nothing. */
static int best_witness(const struct cbm_session *session, const struct cbm_disk *known,
                        const bool *tried)
{
    const struct cbm_geometry *geometry = known->geometry;
    int best = -1, best_worth = 0;
    for (int track = geometry->first_track; track <= cbm_geometry_last_track(geometry); track++) {
        int telling = 0, bad = 0;
        for (int n = 0; n < cbm_geometry_sectors(geometry, track); n++) {
            telling += cbm_sector_is_telling(cbm_disk_sector(known, track, n));
            bad += cbm_wants_reading(session, track, n);
        }
        int worth = telling + (bad ? CBM_MAX_TRACK_SECTORS : 0) +
                    (track == geometry->directory_track ? 2 * CBM_MAX_TRACK_SECTORS : 0);
        if (telling && !tried[track] && worth > best_worth) {
            best = track;
            best_worth = worth;
        }
    }
    return best;
}

static enum cbm_status recognise_disk(struct cbm_session *session, const struct cbm_disk *known,
                                      struct cbm_error *err)
{
    const char *name = session->assembler->sources[0].name;
    bool tried[CBM_MAX_TRACK + 1] = {0};
    int tries = 0;
    for (int track; tries < WITNESS_TRACKS && (track = best_witness(session, known, tried)) >= 0;) {
        struct cbm_step step = {.phase = CBM_PHASE_FIND};
        struct cbm_likeness likeness;
        tried[track] = true;
        tries += cbm_aim_at_track(session, track, 1, &step) != NULL;
        CBM_TRY(cbm_fetch(session, &step, err));
        CBM_TRY(compare_with(session, known, &likeness, err));
        if (likeness.same)
            return CBM_OK;
    }
    if (tries || !session->source->family)
        return cbm_fail(err, CBM_ERR_MISMATCH,
                        "cannot tell that the drive holds the disk of %s: none of the sectors "
                        "that would show it can be read. Check the disk, or image it afresh",
                        name);
    cbm_note(&session->assembler->reading->notes,
             "%s holds no good sector with data, so the disk in the drive is taken on trust", name);
    return CBM_OK;
}

/* A read that was cut short never came to the tracks past the DOS's last. */
static enum cbm_status look_past_the_end(struct cbm_session *session, const struct cbm_disk *known,
                                         struct cbm_error *err)
{
    const struct cbm_read_options *options = session->options;
    for (int n = 0; n < cbm_geometry_sectors(known->geometry, known->last_track); n++)
        if (cbm_disk_sector(known, known->last_track, n)->state != CBM_MISSING)
            return CBM_OK;
    return options->tracks || session->drive->sectors
               ? CBM_OK
               : cbm_sweep_from(session, known->last_track + 1, err);
}

static enum cbm_status mend_from_drive(struct cbm_session *session, const struct cbm_disk *known,
                                       struct cbm_error *err)
{
    CBM_TRY(join_drive(session, err));
    session->source->on_probation = true;
    CBM_TRY(cbm_find_disk(session, false, err));
    CBM_TRY(recognise_disk(session, known, err));
    session->source->on_probation = false;
    CBM_TRY(cbm_assemble(session->assembler, err));

    enum cbm_status status = look_past_the_end(session, known, err);
    if (status == CBM_OK)
        status = cbm_revisit(session, session->options->retries + 1, err);
    /* A copy may have the same directory, so the tracks that were read since count too. */
    CBM_TRY(compare_with(session, known, NULL, err));
    return status;
}

static bool lacks_anything(const struct cbm_session *session, const struct cbm_disk *disk)
{
    for (int track = disk->geometry->first_track; track <= disk->last_track; track++)
        for (int n = 0; n < cbm_geometry_sectors(disk->geometry, track); n++)
            if (cbm_track_set_has(session->options->tracks, track) &&
                cbm_wants_reading(session, track, n))
                return true;
    return false;
}

static enum cbm_status mend_image(struct cbm_session *session, const char *const *paths,
                                  size_t count, struct cbm_error *err)
{
    struct cbm_assembler *assembler = session->assembler;
    struct cbm_reading *reading = assembler->reading;
    struct cbm_read_options whole = *session->options;
    whole.tracks = NULL;
    assembler->options = &whole;
    enum cbm_status status = cbm_pool_files(assembler, paths, 1, err);
    assembler->options = session->options;
    CBM_TRY(status);
    if (!reading->disk)
        return cbm_fail(err, CBM_ERR_FORMAT, "%s holds no Commodore sectors", paths[0]);
    assembler->mending = reading->disk;
    reading->disk = NULL;
    CBM_TRY(cbm_pool_files(assembler, paths + 1, count - 1, err));
    if (!session->drive || !reading->disk || !lacks_anything(session, reading->disk))
        return CBM_OK;

    struct cbm_disk *known = reading->disk;
    reading->disk = cbm_disk_reshape(known, known->geometry, known->last_track);
    status = reading->disk ? mend_from_drive(session, known, err) : cbm_fail_nomem(err);
    cbm_disk_free(known);
    return status;
}

static enum cbm_status end_session(struct cbm_session *session, enum cbm_status status)
{
    struct cbm_assembler *assembler = session->assembler;
    struct cbm_reading *reading = assembler->reading;
    if (session->source) {
        reading->turns = session->source->turns + session->sector_turns;
        session->image->capture.turn_ns = session->source->layout.turn_ns;
    } else if (session->drive) {
        reading->turns = 0;
    }
    if (session->drive)
        reading->drive_seconds = session->drive->ops->seconds(session->drive);
    if (status != CBM_ERR_MISMATCH)
        cbm_assembler_explain(assembler);
    cbm_ballots_free(session->ballots);
    cbm_assembler_free(assembler);
    return status;
}

enum cbm_status cbm_read_drive(struct cbm_drive *drive, const struct cbm_read_options *options,
                               struct cbm_reading *out, struct cbm_error *err)
{
    struct cbm_assembler assembler;
    struct cbm_session session = {.assembler = &assembler, .options = options, .drive = drive};
    enum cbm_status status = cbm_assembler_init(&assembler, out, 1, options, err);
    return end_session(&session, status == CBM_OK ? image_disk(&session, err) : status);
}

enum cbm_status cbm_read_again(struct cbm_drive *drive, const char *const *paths, size_t count,
                               const struct cbm_read_options *options, struct cbm_reading *out,
                               struct cbm_error *err)
{
    struct cbm_assembler assembler;
    struct cbm_session session = {.assembler = &assembler, .options = options, .drive = drive};
    enum cbm_status status = cbm_assembler_init(&assembler, out, count + 1, options, err);
    return end_session(&session,
                       status == CBM_OK ? mend_image(&session, paths, count, err) : status);
}

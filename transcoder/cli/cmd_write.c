#include "transcoder/cli/display.h"
#include "transcoder/cli/guard.h"
#include "transcoder/cli/report.h"
#include "transcoder/cli/summary.h"
#include "transcoder/cli/terminal.h"
#include "transcoder/pipeline/places.h"
#include "transcoder/pipeline/writing.h"

#define LIST_SIZE 1024

struct session {
    struct cli_job job; /* its reading is the image */
    struct cbm_drive *drive;
    struct cbm_observer display;
    struct cbm_writing result;
};

static void show_progress(void *context, const struct cbm_progress *progress)
{
    const struct cbm_observer *display = &((struct session *)context)->display;
    if (display->update)
        display->update(display->context, progress);
}

static bool ask(void *context, const struct cbm_disk *present)
{
    struct session *session = context;
    char name[CLI_PHRASE_SIZE];
    cli_display_pause(&session->display);
    cli_flush_notes(&session->result.notes);
    return cli_confirm("%s holds %s%s. Overwrite it with %s?", session->drive->name,
                       present ? "the " : "",
                       present ? cli_disk_phrase(present, name) : "a blank or foreign disk",
                       session->job.inputs[0]);
}

static enum cbm_status load_image(struct cli_job *job, struct cbm_error *err)
{
    /* --tracks says what to write; the disk's ID may lie on another track. */
    struct cbm_read_options options = cli_read_options(job->args);
    options.tracks = NULL;
    CBM_TRY(cli_guard_outputs(job, err));
    CBM_TRY(cbm_read_files(job->inputs, 1, &options, &job->reading, err));
    if (!job->reading.disk && job->reading.level != CBM_LEVEL_BITS)
        return cli_fail_no_sectors(job->inputs[0], err);
    return CBM_OK;
}

static enum cbm_status write_disk(struct session *session, struct cbm_error *err)
{
    const struct cli_args *args = session->job.args;
    const struct cbm_write_options options = {
        .tracks = cli_tracks(args),
        .no_verify = args->no_verify,
        .retries = args->given & OPT(RETRIES) ? args->retries : CBM_DEFAULT_REWRITES,
        .threads = args->threads,
        .cancel = cli_cancel_flag(),
        .observer = {show_progress, session},
        .confirm = !args->yes && cli_is_terminal(stdin) ? ask : NULL,
    };
    session->display = cli_display_open(args, session->drive);
    enum cbm_status status =
        cbm_write_drive(session->drive, &session->job.reading, &options, &session->result, err);
    cli_display_close(&session->display, NULL);
    return cli_drive_close(session->drive, status, err);
}

static enum cli_exit status_of(const struct session *session)
{
    if (session->job.failure.status != CBM_OK)
        return CLI_FAILED;
    return cbm_track_set_empty(&session->result.failed) ? CLI_GOOD : CLI_FAULTS;
}

static json_t *list_tracks(const struct cbm_track_set *set)
{
    json_t *tracks = json_array();
    for (size_t doubled = 0; doubled < CBM_COUNT(set->doubled); doubled++)
        if (set->doubled[doubled])
            tracks = cli_json_append(tracks, doubled % 2 ? json_real((double)doubled / 2)
                                                         : json_integer((json_int_t)(doubled / 2)));
    return tracks;
}

/* The sectors are the image's; the drive's figures are those of the writing. */
static json_t *describe(struct session *session)
{
    const struct cbm_writing *result = &session->result;
    struct cbm_reading *reading = &session->job.reading;
    reading->rpm = result->rpm;
    reading->tpi = result->tpi;
    reading->turns = result->turns;
    reading->drive_seconds = result->drive_seconds;
    return cli_json_merge(
        cli_report_of_job(&session->job),
        json_pack("{si sb so so so}", "status", (int)status_of(session), "changed", result->began,
                  "written", list_tracks(&result->written), "verified",
                  list_tracks(&result->verified), "failed", list_tracks(&result->failed)));
}

static void print_result(const struct session *session)
{
    const struct cbm_writing *result = &session->result;
    const struct cli_job *job = &session->job;
    FILE *out = cli_result_stream(job->args);
    char list[LIST_SIZE];
    if (!cbm_track_set_empty(&result->written))
        cli_line(out, "Wrote track %s of %s in %.1f s of drive time",
                 cbm_track_set_format(&result->written, list, sizeof list), job->inputs[0],
                 result->drive_seconds);
    if (!cbm_track_set_empty(&result->verified))
        cli_line(out, "Verified track %s",
                 cbm_track_set_format(&result->verified, list, sizeof list));
    if (!cbm_track_set_empty(&result->failed))
        cli_say("track %s failed to verify; clean the head, or try another disk",
                cbm_track_set_format(&result->failed, list, sizeof list));
    if (job->failure.status == CBM_OK)
        return;
    cli_say("%s", job->failure.message);
    if (!result->began)
        cli_say("nothing was written, and the disk is as it was");
    else if (cbm_track_set_empty(&result->written))
        cli_say("no track was written to its end, but the disk may have changed");
    else
        cli_say("the disk is unfinished: track %s written; write it again",
                cbm_track_set_format(&result->written, list, sizeof list));
}

static enum cli_exit run(const struct cli_args *args)
{
    struct session session = {
        .job = {
            .args = args, .inputs = args->operands, .input_count = 1, .threads = args->threads}};
    struct cli_job *job = &session.job;
    struct cbm_error err;
    if (load_image(job, &err) != CBM_OK)
        return cli_job_refuse(job, &err);
    struct cbm_drive_options options = cli_drive_options(args, CBM_USE_WRITE);
    options.geometry = cbm_reading_geometry(&job->reading);
    if (cli_drive_open(args, &options, &session.drive, &err) != CBM_OK)
        return cli_job_refuse(job, &err);
    if (write_disk(&session, &err) != CBM_OK)
        cli_job_fail(job, &err);

    cbm_notes_append(&job->reading.notes, &session.result.notes);
    if (args->report &&
        cli_report_save(args->report, describe(&session), args->force, &err) != CBM_OK)
        cli_job_fail(job, &err);
    cli_flush_notes(&job->reading.notes);
    print_result(&session);
    enum cli_exit status = status_of(&session);
    cbm_writing_free(&session.result);
    cli_job_free(job);
    return status;
}

const struct cli_command cli_command_write = {
    .name = "write",
    .operands = "IN",
    .summary = "write an image to the disk and verify it",
    .details =
        "Writes a sector image, a track image or a flux capture, at the highest level that "
        "the drive has. The image, the drive's range and the write protection are checked "
        "first, and on a terminal the disk that is in the drive is named and you are asked. "
        "Each track is read back, and written again up to --retries times (3) if it differs. "
        "The exit status is 0 when the disk equals the image, whatever errors that holds, "
        "and 3 if a track still differs.",
    .min_operands = 1,
    .max_operands = 1,
    .options = OPTS_DRIVE | OPT(DISK) | OPT(TRACKS) | OPT(SIDE) | OPT(RETRIES) | OPT(REPORT) |
               OPT(NO_VERIFY) | OPT(FORCE) | OPT(YES) | OPT(THREADS) | OPT(QUIET),
    .examples = {{"write game.d64", "Make a disk that a 1541 can load."},
                 {"write game.g64 --tpi 96", "Write a protected disk, half-tracks and all."},
                 {"write game.d64 --device sim:new.scp", "Rehearse on the simulated drive."}},
    .run = run,
};

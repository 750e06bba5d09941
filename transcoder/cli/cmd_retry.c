#include <stdlib.h>
#include <string.h>

#include "formats/file.h"
#include "transcoder/cli/damage.h"
#include "transcoder/cli/display.h"
#include "transcoder/cli/guard.h"
#include "transcoder/cli/summary.h"

/* Whether saving it again keeps all that it holds. A raw capture is evidence, and never does. */
static bool can_mend(const struct cbm_reading *reading)
{
    const struct cbm_image *image = &reading->inputs[0];
    if (!image->format->save || image->gzipped || image->level == CBM_LEVEL_FLUX)
        return false;
    for (size_t i = 0; i < image->surface.count; i++)
        if (image->surface.tracks[i].bits.shape != CBM_BITS_TURN)
            return false;
    return image->level == CBM_LEVEL_SECTORS ||
           (reading->separate_sides < 2 && !image->notes.count);
}

/* Makes the image, as its content says it is, the job's one output. */
static enum cbm_status aim_at_image(struct cli_job *job, struct cbm_error *err)
{
    const char *path = job->inputs[0];
    if (!can_mend(&job->reading))
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "%s cannot be mended in place; convert it to a sector image, and retry "
                        "that with this file as a capture",
                        path);
    for (size_t i = 1; i < job->input_count; i++)
        CBM_TRY(cli_guard_input(path, job->inputs[i], err));
    CBM_TRY(cbm_file_check_output(path, true, err));
    job->outputs[0] =
        (struct cli_output){.path = strdup(path), .format = job->reading.inputs[0].format};
    job->output_count = 1;
    return job->outputs[0].path ? CBM_OK : cbm_fail_nomem(err);
}

/* Leaves `*drive` NULL where old captures are all that there is to go by. */
static enum cbm_status open_drive(struct cli_job *job, struct cbm_drive **drive,
                                  struct cbm_error *err)
{
    const struct cli_args *args = job->args;
    struct cbm_drive_options options = cli_drive_options(args, CBM_USE_READ);
    options.geometry = job->reading.disk->geometry;
    enum cbm_status status = cli_drive_open(args, &options, drive, err);
    if (status == CBM_ERR_NO_DEVICE && job->input_count > 1 && !args->device) {
        cli_say("no drive is attached, so only the captures are used");
        return CBM_OK;
    }
    return status == CBM_OK ? cli_guard_drive(job, *drive, err) : status;
}

static bool differs(const struct cbm_disk *a, const struct cbm_disk *b)
{
    bool same = a->count == b->count;
    for (size_t i = 0; i < a->count && same; i++)
        same = a->sectors[i].error == b->sectors[i].error &&
               memcmp(a->sectors[i].data, b->sectors[i].data, CBM_SECTOR_SIZE) == 0;
    return !same;
}

static size_t count_mended(const struct cbm_disk *before, const struct cbm_disk *after)
{
    struct cli_damage damage = {.disk = before};
    size_t mended = 0;
    while (cli_damage_next(&damage)) {
        const struct cbm_sector *now = cbm_disk_sector(after, damage.track, damage.number);
        mended += now && cbm_sector_good(now);
    }
    cli_damage_end(&damage);
    return mended;
}

/* Replaces the job's reading of the image alone by one of all the evidence. Closes the drive. */
static void mend(struct cli_job *job, struct cbm_drive *drive)
{
    struct cbm_reading before = job->reading;
    struct cbm_read_options options = cli_read_options(job->args);
    options.level = cli_job_level(job);
    options.observer = cli_display_open(job->args, drive);
    job->reading = (struct cbm_reading){0};
    struct cbm_error err;
    enum cbm_status status =
        cbm_read_again(drive, job->inputs, job->input_count, &options, &job->reading, &err);
    if (status == CBM_ERR_MISMATCH) {
        cbm_disk_free(job->reading.disk);
        job->reading.disk = NULL;
    }
    const struct cbm_disk *after = job->reading.disk;
    cli_display_close(&options.observer, after);
    if (cli_drive_close(drive, status, &err) != CBM_OK)
        cli_job_fail(job, &err);

    bool changed = after && differs(before.disk, after);
    if (changed && cli_job_save(job, &job->outputs[0], true, &err) != CBM_OK)
        cli_job_fail(job, &err);
    size_t bad = cli_count_bad(before.disk);
    if (job->outputs[0].saved)
        cli_line(cli_result_stream(job->args), "Mended %zu of %zu bad sector%s",
                 count_mended(before.disk, after), bad, cli_plural(bad));
    else
        cbm_note(&job->reading.notes, "%s is left as it was", job->inputs[0]);
    cbm_reading_free(&before);
}

static enum cbm_status load_image(struct cli_job *job, struct cbm_error *err)
{
    /* --tracks says what to read again, not what to keep. */
    struct cbm_read_options options = cli_read_options(job->args);
    options.tracks = NULL;
    CBM_TRY(cli_guard_outputs(job, err));
    CBM_TRY(cbm_read_files(job->inputs, 1, &options, &job->reading, err));
    return job->reading.disk ? CBM_OK : cli_fail_no_sectors(job->inputs[0], err);
}

static enum cli_exit run(const struct cli_args *args)
{
    struct cli_job job = {.args = args,
                          .inputs = args->operands,
                          .input_count = args->operand_count,
                          .threads = args->threads};
    struct cbm_error err;
    if (load_image(&job, &err) != CBM_OK)
        return cli_job_refuse(&job, &err);
    if (!cli_count_bad(job.reading.disk)) {
        cbm_note(&job.reading.notes, "%s has no bad sector, so there is nothing to read again",
                 job.inputs[0]);
        return cli_job_conclude(&job);
    }

    struct cbm_drive *drive = NULL;
    if (aim_at_image(&job, &err) != CBM_OK || open_drive(&job, &drive, &err) != CBM_OK) {
        cli_drive_close(drive, err.status, &err);
        return cli_job_refuse(&job, &err);
    }
    mend(&job, drive);
    return cli_job_conclude(&job);
}

const struct cli_command cli_command_retry = {
    .name = "retry",
    .operands = "IMAGE [CAPTURE...]",
    .summary = "read only an image's bad sectors again",
    .details = "Makes sure that the drive holds the image's disk, visits only the tracks with bad "
               "sectors, and mends the image in place. No good sector gets worse, and the file is "
               "replaced whole or not at all. Old captures of the disk add their evidence; with "
               "no drive attached, they are used alone.",
    .min_operands = 1,
    .max_operands = CLI_ANY_NUMBER,
    .options = OPTS_DRIVE | OPTS_DECODE | OPTS_RESULT | OPT(FORCE) | OPT(THREADS) | OPT(QUIET),
    .examples = {{"retry game.d64", "Try the bad sectors again, perhaps after cleaning the disk."},
                 {"retry game.d64 game.scp --retries 20",
                  "Try harder, and pool the new reads with an old capture."}},
    .run = run,
};

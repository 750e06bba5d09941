#include "transcoder/cli/imaging.h"

#include <stdlib.h>

#include "formats/file.h"
#include "transcoder/cli/display.h"
#include "transcoder/cli/paths.h"

static bool found_anything(const struct cbm_disk *disk)
{
    for (size_t i = 0; disk && i < disk->count; i++)
        if (disk->sectors[i].state != CBM_MISSING)
            return true;
    return false;
}

static bool saw_index(const struct cbm_reading *reading)
{
    struct cbm_flux flux = {0};
    bool seen = false;
    for (size_t i = 0; i < reading->read_count && !seen; i++)
        seen = cbm_read_load(&reading->reads[i], &flux, NULL) == CBM_OK && flux.index_count;
    cbm_flux_free(&flux);
    return seen;
}

void cli_image_disk(struct cli_job *job, struct cbm_drive *drive, enum cbm_level level)
{
    struct cbm_reading *reading = &job->reading;
    struct cbm_read_options options = cli_read_options(job->args);
    options.level = level;
    options.observer = cli_display_open(job->args, drive);
    struct cbm_error err;
    enum cbm_status status = cbm_read_drive(drive, &options, reading, &err);
    cli_display_close(&options.observer, reading->disk);

    if (status != CBM_OK)
        cli_job_fail(job, &err);
    if (status != CBM_OK && !found_anything(reading->disk)) {
        cbm_disk_free(reading->disk);
        reading->disk = NULL;
    }
    if (status != CBM_OK || reading->disk)
        return;
    cli_fail_no_sectors("the disk", &job->failure);
    if (drive->flux && !saw_index(reading))
        cbm_note(&reading->notes,
                 "no index pulse came, so the drive may be empty or its lever open");
}

/* Gives the output the first free name of STEM.SUFFIX, STEM-2.SUFFIX and so on. */
static enum cbm_status rename_output(struct cli_output *output, const char *tag, const char *suffix,
                                     struct cbm_error *err)
{
    int stem = (int)(cli_path_suffix(output->path) - output->path);
    char *path = cli_text("%.*s%s.%s", stem, output->path, tag, suffix);
    for (int number = 2; path && cbm_file_exists(path); number++) {
        free(path);
        path = cli_text("%.*s%s-%d.%s", stem, output->path, tag, number, suffix);
    }
    if (!path)
        return cbm_fail_nomem(err);
    free(output->path);
    output->path = path;
    return cbm_format_for_output(path, &output->format, err);
}

static enum cbm_status save_output(struct cli_job *job, struct cli_output *output, bool partial,
                                   struct cbm_error *err)
{
    if (partial && cbm_file_exists(output->path)) {
        cbm_note(&job->reading.notes, "%s is left as it was, since this read did not finish",
                 output->path);
        CBM_TRY(rename_output(output, "-partial", output->format->suffix, err));
    }
    enum cbm_status status = cli_job_save(job, output, job->args->force, err);
    if (status != CBM_ERR_UNSUPPORTED || !job->reading.disk ||
        output->format->level != CBM_LEVEL_SECTORS)
        return status;

    /* The suffix was a wrong guess at the disk's type, which is no reason to wear it twice. */
    cli_job_fail(job, err);
    CBM_TRY(rename_output(output, "", job->reading.disk->geometry->suffix, err));
    CBM_TRY(cli_job_save(job, output, false, err));
    cbm_note(&job->reading.notes, "the disk need not be read again: it is saved as %s",
             output->path);
    return CBM_OK;
}

static void advise_retry(struct cli_job *job)
{
    const struct cli_output *lowest = NULL;
    for (const struct cli_output *at = job->outputs; at < job->outputs + job->output_count; at++)
        if (at->saved && (!lowest || at->format->level < lowest->format->level))
            lowest = at;
    if (lowest && lowest->format->level == CBM_LEVEL_FLUX)
        cbm_note(&job->reading.notes,
                 "what was read is saved; to finish, convert %s to a sector image and retry that",
                 lowest->path);
    else if (lowest)
        cbm_note(&job->reading.notes,
                 "what was read is saved, and the rest is marked missing; 'cbmflux retry %s' "
                 "finishes it",
                 lowest->path);
}

void cli_save_imaged(struct cli_job *job)
{
    const struct cbm_reading *reading = &job->reading;
    bool partial = job->failure.status != CBM_OK;
    for (size_t i = 0; i < job->output_count; i++) {
        struct cli_output *output = &job->outputs[i];
        bool has_tracks = reading->read_count && output->format->level > CBM_LEVEL_SECTORS;
        struct cbm_error err;
        if ((reading->disk || has_tracks) && save_output(job, output, partial, &err) != CBM_OK)
            cli_job_fail(job, &err);
    }
    if (partial && reading->disk)
        advise_retry(job);
}

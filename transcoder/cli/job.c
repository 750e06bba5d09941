#include "transcoder/cli/job.h"

#include <stdlib.h>
#include <string.h>

#include "transcoder/cli/damage.h"
#include "transcoder/cli/paths.h"
#include "transcoder/cli/report.h"
#include "transcoder/cli/summary.h"
#include "transcoder/cli/svg.h"
#include "transcoder/pipeline/render.h"

enum cbm_status cli_job_add_output(struct cli_job *job, const char *path, struct cbm_error *err)
{
    if (job->output_count == CLI_MAX_OUTPUTS)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "one pass fills at most %d outputs",
                        CLI_MAX_OUTPUTS);
    struct cli_output output = {0};
    CBM_TRY(cbm_format_for_output(path, &output.format, err));
    output.path = strdup(path);
    if (!output.path)
        return cbm_fail_nomem(err);
    job->outputs[job->output_count++] = output;
    return CBM_OK;
}

enum cbm_status cli_job_add_outputs(struct cli_job *job, const char *stem, const char *suffixes,
                                    struct cbm_error *err)
{
    for (bool more = true; more;) {
        suffixes += *suffixes == '.';
        int length = (int)strcspn(suffixes, ",");
        char *path = cli_text("%s.%.*s", stem, length, suffixes);
        enum cbm_status status = path ? cli_job_add_output(job, path, err) : cbm_fail_nomem(err);
        free(path);
        CBM_TRY(status);
        more = suffixes[length] == ',';
        suffixes += length + more;
    }
    return CBM_OK;
}

enum cbm_level cli_job_level(const struct cli_job *job)
{
    enum cbm_level level = CBM_LEVEL_SECTORS;
    for (size_t i = 0; i < job->output_count; i++)
        level = CBM_MAX(level, job->outputs[i].format->level);
    return level;
}

void cli_job_fail(struct cli_job *job, const struct cbm_error *err)
{
    if (job->failure.status == CBM_OK)
        job->failure = *err;
    else
        cbm_note(&job->reading.notes, "%s", err->message);
}

enum cbm_status cli_job_save(struct cli_job *job, struct cli_output *output, bool replace,
                             struct cbm_error *err)
{
    struct cbm_save_options options = {
        .error_bytes = job->args->error_bytes, .replace = replace, .notes = &job->reading.notes};
    CBM_TRY(
        cbm_render_file(&job->reading, output->path, output->format, job->threads, &options, err));
    output->saved = true;
    return CBM_OK;
}

void cli_job_convert(struct cli_job *job, struct cbm_observer observer)
{
    struct cbm_read_options options = cli_read_options(job->args);
    options.threads = job->threads;
    options.level = cli_job_level(job);
    options.observer = observer;
    struct cbm_error err;
    if (cbm_read_files(job->inputs, job->input_count, &options, &job->reading, &err) != CBM_OK) {
        cli_job_fail(job, &err);
        /* Half a merge is no result. */
        cbm_disk_free(job->reading.disk);
        job->reading.disk = NULL;
        return;
    }
    if (!job->reading.disk)
        cli_fail_no_sectors(job->inputs[0], &job->failure);

    /* Without sectors, only a Commodore track image is known to hold anything worth saving. */
    bool has_tracks = job->reading.level == CBM_LEVEL_BITS;
    for (size_t i = 0; i < job->output_count; i++) {
        struct cli_output *output = &job->outputs[i];
        if (!job->reading.disk && !(has_tracks && output->format->level > CBM_LEVEL_SECTORS))
            continue;
        if (cli_job_save(job, output, job->args->force, &err) != CBM_OK)
            cli_job_fail(job, &err);
    }
}

void cli_job_save_map(struct cli_job *job)
{
    const struct cli_args *args = job->args;
    struct cbm_error err;
    if (args->map && job->reading.disk &&
        cli_svg_save(args->map, job->reading.disk, args->force, &err) != CBM_OK)
        cli_job_fail(job, &err);
}

enum cli_exit cli_job_status(const struct cli_job *job)
{
    if (job->failure.status != CBM_OK)
        return CLI_FAILED;
    return !job->only_describes && cli_count_bad(job->reading.disk) ? CLI_FAULTS : CLI_GOOD;
}

void cli_job_print(const struct cli_job *job)
{
    const struct cbm_notes *notes = &job->reading.notes;
    for (size_t i = 0; i < notes->count; i++)
        cli_say("%s", notes->lines[i]);
    cli_print_summary(cli_result_stream(job->args), job);
    if (job->failure.status != CBM_OK)
        cli_say("%s", job->failure.message);
}

enum cli_exit cli_job_conclude(struct cli_job *job)
{
    const struct cli_args *args = job->args;
    struct cbm_error err;
    cli_job_save_map(job);
    if (args->report &&
        cli_report_save(args->report, cli_report_of_job(job), args->force, &err) != CBM_OK)
        cli_job_fail(job, &err);
    cli_job_print(job);
    enum cli_exit status = cli_job_status(job);
    cli_job_free(job);
    return status;
}

enum cli_exit cli_job_refuse(struct cli_job *job, const struct cbm_error *err)
{
    cli_job_free(job);
    return cli_fail(err);
}

void cli_job_free(struct cli_job *job)
{
    while (job->output_count)
        free(job->outputs[--job->output_count].path);
    cbm_reading_free(&job->reading);
}

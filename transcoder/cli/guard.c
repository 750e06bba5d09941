#include "transcoder/cli/guard.h"

#include <stdlib.h>
#include <strings.h>

#include "formats/file.h"
#include "transcoder/cli/paths.h"
#include "transcoder/pipeline/devices.h"
#include "transcoder/pipeline/render.h"

#define MAX_TARGETS (CLI_MAX_OUTPUTS + 3)

static size_t list_targets(const struct cli_job *job, const char *targets[MAX_TARGETS])
{
    const struct cli_args *args = job->args;
    const char *extras[] = {cli_path_is_stdout(args->report) ? NULL : args->report, args->map,
                            args->trace};
    size_t count = 0;
    for (size_t i = 0; i < job->output_count; i++)
        targets[count++] = job->outputs[i].path;
    for (size_t i = 0; i < CBM_COUNT(extras); i++)
        if (extras[i])
            targets[count++] = extras[i];
    return count;
}

enum cbm_status cli_guard_input(const char *output, const char *input, struct cbm_error *err)
{
    if (cbm_file_same(output, input) || cli_path_same_set(output, input) ||
        (cli_path_is_stream(output) && cli_path_is_in(output, input)) ||
        (cli_path_is_stream(input) && cli_path_is_in(input, output)))
        return cbm_fail(err, CBM_ERR_EXISTS,
                        "%s is both an input and an output; give the output another name", output);
    return CBM_OK;
}

enum cbm_status cli_guard_simulated_disk(const struct cli_args *args, const char *output,
                                         struct cbm_error *err)
{
    char *disk = cbm_device_file(args->device);
    enum cbm_status status = disk ? cli_guard_input(output, disk, err) : CBM_OK;
    free(disk);
    return status;
}

static enum cbm_status check_disk_type(const struct cli_job *job, struct cbm_error *err)
{
    for (size_t i = 0; i < job->output_count && job->args->disk; i++)
        CBM_TRY(cbm_render_check(job->args->disk, job->outputs[i].format, err));
    return CBM_OK;
}

enum cbm_status cli_guard_outputs(const struct cli_job *job, struct cbm_error *err)
{
    const struct cli_args *args = job->args;
    if (args->map && strcasecmp(cli_path_suffix(args->map), ".svg") != 0)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--map draws SVG, so its name must end in .svg");

    const char *targets[MAX_TARGETS];
    size_t count = list_targets(job, targets);
    for (size_t i = 0; i < count; i++) {
        CBM_TRY(cli_guard_simulated_disk(args, targets[i], err));
        for (size_t j = 0; j < job->input_count; j++)
            CBM_TRY(cli_guard_input(targets[i], job->inputs[j], err));
        for (size_t j = 0; j < i; j++)
            if (cli_path_same(targets[i], targets[j]))
                return cbm_fail(err, CBM_ERR_ARGUMENT,
                                "%s is named for two outputs; give each its own name", targets[i]);
    }
    for (size_t i = 0; i < job->output_count; i++)
        CBM_TRY(cbm_image_check_output(targets[i], job->outputs[i].format, args->force, err));
    for (size_t i = job->output_count; i < count; i++)
        CBM_TRY(cbm_file_check_output(targets[i], args->force, err));
    return check_disk_type(job, err);
}

enum cbm_status cli_guard_drive(const struct cli_job *job, const struct cbm_drive *drive,
                                struct cbm_error *err)
{
    for (size_t i = 0; i < job->output_count && !drive->flux; i++) {
        const struct cli_output *output = &job->outputs[i];
        if (output->format->level == CBM_LEVEL_FLUX)
            return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                            "%s: %s cannot give flux; that takes a PC drive on a Greaseweazle",
                            output->path, drive->name);
        if (output->format->level == CBM_LEVEL_BITS && !(drive->gcr && drive->whole_tracks))
            return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                            "%s: %s cannot give whole tracks; that takes a Greaseweazle, a 1541 or "
                            "1571 with a parallel cable, or a 1571 over SRQ",
                            output->path, drive->name);
    }
    return CBM_OK;
}

enum cbm_status cli_guard_suffixes(const struct cli_args *args, struct cbm_error *err)
{
    struct cli_job trial = {.args = args};
    enum cbm_status status = cli_job_add_outputs(&trial, "*", args->to, err);
    for (size_t i = 0; i < trial.output_count; i++)
        for (size_t j = 0; j < i; j++)
            if (trial.outputs[i].format == trial.outputs[j].format)
                status = cbm_fail(err, CBM_ERR_ARGUMENT, "%s is named twice",
                                  trial.outputs[i].format->suffix);
    if (status != CBM_OK)
        cbm_error_prefix(err, "--to");
    else
        status = check_disk_type(&trial, err);
    cli_job_free(&trial);
    return status;
}

#include "transcoder/cli/guard.h"
#include "transcoder/cli/report.h"
#include "transcoder/cli/summary.h"
#include "transcoder/pipeline/render.h"
#include "transcoder/turn/traits.h"

static const char *const level_names[] = {
    [CBM_LEVEL_SECTORS] = "sectors", [CBM_LEVEL_BITS] = "bits", [CBM_LEVEL_FLUX] = "flux"};

/* A sector image has no tracks to be unusual. */
static enum cbm_status find_unusual(struct cli_job *job, struct cbm_findings *out,
                                    struct cbm_error *err)
{
    if (job->reading.level == CBM_LEVEL_SECTORS)
        return CBM_OK;
    struct cbm_surface surface = {0};
    enum cbm_status status = cbm_render_surface(&job->reading, job->threads, &surface, NULL, err);
    if (status == CBM_OK)
        status = cbm_find_traits(&surface, out, err);
    cbm_surface_free(&surface);
    return status;
}

static json_t *describe(const struct cli_job *job, const struct cbm_findings *findings)
{
    const struct cbm_image *image = &job->reading.inputs[0];
    json_t *unusual = json_array();
    for (size_t i = 0; i < findings->count; i++) {
        const struct cbm_finding *finding = &findings->items[i];
        unusual = cli_json_append(unusual, json_pack("{sf si ss so}", "track", finding->track,
                                                     "side", finding->side + 1, "trait",
                                                     cbm_trait_name(finding->trait), "text",
                                                     cli_json_text(finding->text)));
    }
    return cli_json_merge(cli_report_of_job(job),
                          json_pack("{ss ss so}", "format", image->format->suffix, "level",
                                    level_names[image->level], "unusual", unusual));
}

static void print_source(FILE *out, const struct cli_job *job)
{
    const struct cbm_reading *reading = &job->reading;
    const struct cbm_image *image = &reading->inputs[0];
    cli_line(out, "%s: %s (%s)%s%s", job->inputs[0], image->format->name, level_names[image->level],
             image->had_error_bytes ? ", with error bytes" : "", image->gzipped ? ", gzipped" : "");
    if (image->level != CBM_LEVEL_FLUX)
        return;
    char speed[32] = "", pitch[32] = "";
    if (reading->rpm > 0)
        snprintf(speed, sizeof speed, ", %.0f rpm", reading->rpm);
    if (reading->tpi)
        snprintf(pitch, sizeof pitch, ", steps of %d tpi", reading->tpi);
    cli_line(out, "%zu read%s, %.1f turns%s%s", image->capture.count,
             cli_plural(image->capture.count), reading->turns, speed, pitch);
}

static void print_unusual(FILE *out, const struct cli_job *job, const struct cbm_findings *findings)
{
    if (job->reading.level == CBM_LEVEL_SECTORS || job->failure.status != CBM_OK)
        return;
    cli_line(out, findings->count ? "Unusual tracks:" : "No track is unusual");
    for (size_t i = 0; i < findings->count; i++)
        cli_line(out, "  track %g: %s", findings->items[i].track, findings->items[i].text);
}

static enum cli_exit tell(struct cli_job *job)
{
    const struct cli_args *args = job->args;
    struct cbm_findings findings = {0};
    struct cbm_error err;
    cbm_image_verify(&job->reading.inputs[0], &job->reading.notes);
    if (!job->reading.disk)
        cli_fail_no_sectors(job->inputs[0], &job->failure);
    else if (find_unusual(job, &findings, &err) != CBM_OK)
        cli_job_fail(job, &err);
    cli_job_save_map(job);
    if (args->report &&
        cli_report_save(args->report, describe(job, &findings), args->force, &err) != CBM_OK)
        cli_job_fail(job, &err);

    print_source(cli_result_stream(args), job);
    cli_job_print(job);
    print_unusual(cli_result_stream(args), job, &findings);
    cbm_findings_free(&findings);
    return cli_job_status(job);
}

static enum cli_exit run(const struct cli_args *given)
{
    struct cli_args args = *given;
    struct cli_job job = {.args = &args,
                          .inputs = args.operands,
                          .input_count = 1,
                          .threads = args.threads,
                          .only_describes = true};
    struct cbm_read_options options = cli_read_options(&args);
    struct cbm_error err;
    if (args.json && args.report) {
        cbm_error_set(&err, CBM_ERR_ARGUMENT, "--json is --report -, so give only one of them");
        return cli_fail(&err);
    }
    if (args.json)
        args.report = "-";
    options.level = CBM_LEVEL_BITS;
    if (cli_guard_outputs(&job, &err) != CBM_OK ||
        cbm_read_files(job.inputs, 1, &options, &job.reading, &err) != CBM_OK)
        return cli_job_refuse(&job, &err);
    enum cli_exit status = tell(&job);
    cli_job_free(&job);
    return status;
}

const struct cli_command cli_command_info = {
    .name = "info",
    .operands = "IMAGE",
    .summary = "say what a file is, and what is odd in it",
    .details = "Names the file's format and its disk, lists the bad sectors with their files, and "
               "for a track image or a capture lists what is unusual on each track. It describes "
               "and does not judge: damage leaves the exit status at 0.",
    .min_operands = 1,
    .max_operands = 1,
    .options = OPT(DISK) | OPT(TRACKS) | OPT(SIDE) | OPT(JSON) | OPT(REPORT) | OPT(MAP) |
               OPT(FORCE) | OPT(THREADS),
    .examples = {{"info game.g64", "Look for a copy protection."},
                 {"info game.d64 --map game.svg", "Draw an image's damage."}},
    .run = run,
};

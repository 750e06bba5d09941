#include "transcoder/cli/collection.h"
#include "transcoder/cli/display.h"
#include "transcoder/cli/guard.h"

static enum cbm_status prepare(struct cli_job *job, struct cbm_error *err)
{
    const struct cli_args *args = job->args;
    if (args->dir)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--dir needs --to, such as --to d64");
    if (!job->input_count)
        return cbm_fail(err, CBM_ERR_ARGUMENT,
                        "name the output too, or convert a collection with --to");
    CBM_TRY(cli_job_add_output(job, args->operands[job->input_count], err));
    return cli_guard_outputs(job, err);
}

static enum cli_exit run(const struct cli_args *args)
{
    if (args->to)
        return cli_convert_collection(args);

    struct cli_job job = {.args = args,
                          .inputs = args->operands,
                          .input_count = args->operand_count - 1,
                          .threads = args->threads};
    struct cbm_error err;
    if (prepare(&job, &err) != CBM_OK)
        return cli_job_refuse(&job, &err);
    struct cbm_observer display = cli_display_open(args, NULL);
    cli_job_convert(&job, display);
    cli_display_close(&display, job.reading.disk);
    return cli_job_conclude(&job);
}

const struct cli_command cli_command_convert = {
    .name = "convert",
    .operands = "IN... OUT",
    .summary = "decode, merge or convert files",
    .details =
        "Converts between flux captures, track images and sector images. Inputs are known by "
        "their content, and the output by its suffix. Several inputs of one disk are merged, "
        "and each sector is decided from all of them.\n"
        "With --to, every argument is a file or a folder of a collection. Each input is "
        "converted by itself into --dir, on all cores. Bad files do not stop the run, and "
        "what is done already is skipped.",
    .min_operands = 1,
    .max_operands = CLI_ANY_NUMBER,
    .options = OPT(DISK) | OPT(TRACKS) | OPT(SIDE) | OPTS_RESULT | OPT(TO) | OPT(DIR) | OPT(FORCE) |
               OPT(THREADS) | OPT(QUIET),
    .examples = {{"convert game.scp game.d64", "Decode a flux capture."},
                 {"convert game.d64 game.g64", "Lay sectors out as the drive would."},
                 {"convert game.scp game.g64 game.d64 best.d64", "Merge three reads of one disk."},
                 {"convert --to d64 --dir images captures", "Convert a whole collection."}},
    .run = run,
};

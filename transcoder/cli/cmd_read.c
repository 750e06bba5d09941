#include "transcoder/cli/batch.h"
#include "transcoder/cli/guard.h"
#include "transcoder/cli/imaging.h"

static enum cbm_status prepare(struct cli_job *job, struct cbm_drive **drive, struct cbm_error *err)
{
    const struct cli_args *args = job->args;
    if (args->to || args->dir)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--to and --dir go with --batch");
    if (!args->operand_count)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "name an output, as in: cbmflux read game.d64");
    for (size_t i = 0; i < args->operand_count; i++)
        CBM_TRY(cli_job_add_output(job, args->operands[i], err));
    CBM_TRY(cli_guard_outputs(job, err));
    struct cbm_drive_options options = cli_drive_options(args, CBM_USE_READ);
    CBM_TRY(cli_drive_open(args, &options, drive, err));
    return cli_guard_drive(job, *drive, err);
}

static enum cli_exit run(const struct cli_args *args)
{
    if (args->batch)
        return cli_read_batch(args);

    struct cli_job job = {.args = args, .threads = args->threads};
    struct cbm_drive *drive = NULL;
    struct cbm_error err;
    enum cbm_status status = prepare(&job, &drive, &err);
    if (status != CBM_OK) {
        cli_drive_close(drive, status, &err);
        return cli_job_refuse(&job, &err);
    }
    cli_image_disk(&job, drive, cli_job_level(&job));
    /* The motor stops before the outputs are made. */
    bool failed_to_close = cli_drive_close(drive, CBM_OK, &err) != CBM_OK;
    cli_save_imaged(&job);
    if (failed_to_close && job.failure.status == CBM_OK)
        cli_job_fail(&job, &err);
    return cli_job_conclude(&job);
}

const struct cli_command cli_command_read = {
    .name = "read",
    .operands = "OUT...",
    .summary = "image the disk in the drive",
    .details =
        "Reads the disk once, goes back for what is bad, and fills every output from that one "
        "pass. Each output's suffix names its format. The disk's type, speed and extent are found "
        "from the disk. After Ctrl-C or a device failure, what was read is saved, and 'retry' "
        "finishes it.\n"
        "With --batch, name no output. Disks are imaged one after another into --dir, as "
        "001-NAME.d64 and so on; press Enter when the next is in the drive, or q to end. No file "
        "is replaced, and batch.log in that folder says which disks need another try.",
    .max_operands = CLI_ANY_NUMBER,
    .options = OPTS_DRIVE | OPTS_DECODE | OPTS_RESULT | OPT(BATCH) | OPT(TO) | OPT(DIR) |
               OPT(FORCE) | OPT(THREADS) | OPT(QUIET),
    .examples = {{"read game.d64", "Image the disk in the attached drive."},
                 {"read game.d64 game.g64 game.scp", "Keep sectors, bits and flux from one pass."},
                 {"read --device sim demo.d64 --map demo.svg",
                  "Try it without hardware, and draw the disk."},
                 {"read --batch --dir box1 --to d64,scp", "Image a box of disks."}},
    .run = run,
};

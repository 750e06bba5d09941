/* Opening and closing the drive that the command line names. */
#include "formats/file.h"
#include "transcoder/cli/guard.h"
#include "transcoder/pipeline/devices.h"

static enum cbm_status check_trace(const struct cli_args *args, struct cbm_error *err)
{
    for (size_t i = 0; i < args->operand_count; i++)
        CBM_TRY(cli_guard_input(args->trace, args->operands[i], err));
    CBM_TRY(cli_guard_simulated_disk(args, args->trace, err));
    return cbm_file_check_output(args->trace, args->force, err);
}

enum cbm_status cli_drive_open(const struct cli_args *args, const struct cbm_drive_options *options,
                               struct cbm_drive **out, struct cbm_error *err)
{
    *out = NULL;
    if (args->trace)
        CBM_TRY(check_trace(args, err));
    struct cbm_notes notes = {0};
    struct cbm_drive_options with_notes = *options;
    with_notes.notes = &notes;
    enum cbm_status status = cbm_drive_open(&with_notes, out, err);
    cli_flush_notes(&notes);
    return status;
}

enum cbm_status cli_drive_close(struct cbm_drive *drive, enum cbm_status status,
                                struct cbm_error *err)
{
    if (!drive)
        return status;
    enum cbm_status closed = drive->ops->close(drive, status == CBM_OK ? err : NULL);
    return status == CBM_OK ? closed : status;
}

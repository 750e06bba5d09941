/* Reading the one image that a command names. */
#include "transcoder/cli/command.h"

enum cbm_status cli_load(const struct cli_args *args, const char *path, struct cbm_reading *out,
                         struct cbm_error *err)
{
    struct cbm_read_options options = cli_read_options(args);
    *out = (struct cbm_reading){0};
    enum cbm_status status = cbm_read_files(&path, 1, &options, out, err);
    cli_flush_notes(&out->notes);
    if (status == CBM_OK && !out->disk)
        return cli_fail_no_sectors(path, err);
    return status;
}

#include "transcoder/cli/command.h"

#include <string.h>

#include "transcoder/cli/suggest.h"
#include "transcoder/cli/terminal.h"

static const struct cli_command *const table[] = {
#define COMMAND(name) &cli_command_##name,
#include "transcoder/cli/command_list.h"
#undef COMMAND
    NULL,
};

const struct cli_command *cli_command_at(size_t index)
{
    return table[CBM_MIN(index, CBM_COUNT(table) - 1)];
}

enum cbm_status cli_command_find(const char *name, const struct cli_command **out,
                                 struct cbm_error *err)
{
    struct cli_suggestion suggestion = {.typed = name};
    for (size_t i = 0; table[i]; i++) {
        if (strcmp(table[i]->name, name) == 0) {
            *out = table[i];
            return CBM_OK;
        }
        cli_suggestion_offer(&suggestion, table[i]->name);
    }
    if (suggestion.best)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "unknown command '%s'; did you mean '%s'?", name,
                        suggestion.best);
    return cbm_fail(err, CBM_ERR_ARGUMENT, "unknown command '%s'", name);
}

struct cbm_read_options cli_read_options(const struct cli_args *args)
{
    return (struct cbm_read_options){
        .geometry = args->disk,
        .tracks = cli_tracks(args),
        .side = args->side,
        .revs = args->revs,
        .retries = args->retries,
        .threads = args->threads,
        .cancel = cli_cancel_flag(),
    };
}

struct cbm_drive_options cli_drive_options(const struct cli_args *args, enum cbm_drive_use use)
{
    return (struct cbm_drive_options){
        .device = args->device,
        .drive = args->drive,
        .transfer = args->transfer,
        .trace = args->trace,
        .tpi = args->tpi,
        .cylinders = args->cylinders,
        .use = use,
        .geometry = args->disk,
        .cancel = cli_cancel_flag(),
    };
}

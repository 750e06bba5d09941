#include "transcoder/cli/help.h"

static enum cli_exit run(const struct cli_args *args)
{
    const struct cli_command *command = NULL;
    struct cbm_error err;
    if (args->operand_count && cli_command_find(args->operands[0], &command, &err) != CBM_OK)
        return cli_fail(&err);
    cli_print_help(stdout, command);
    return CLI_GOOD;
}

const struct cli_command cli_command_help = {
    .name = "help",
    .operands = "[COMMAND]",
    .summary = "explain a command, with examples",
    .details = "Explains a command.",
    .max_operands = 1,
    .examples = {{"help read", "Show the options and examples of one command."}},
    .run = run,
};

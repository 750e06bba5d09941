#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "transcoder/cli/help.h"
#include "transcoder/cli/parse.h"
#include "transcoder/cli/terminal.h"

static enum cli_exit dispatch(const struct cli_args *args)
{
    if (args->version) {
        puts("cbmflux " CBM_VERSION);
        return CLI_GOOD;
    }
    if (args->help || !args->command) {
        cli_print_help(args->help ? stdout : stderr, args->command);
        return args->help ? CLI_GOOD : CLI_USAGE;
    }
    cli_catch_signals();
    return args->command->run(args);
}

/* A reader that left early, as head does, wanted no more. */
static bool output_was_lost(void)
{
    return (fflush(stdout) != 0 || ferror(stdout)) && errno != EPIPE;
}

int main(int argc, char **argv)
{
    struct cli_args args;
    struct cbm_error err;
    enum cli_exit status =
        cli_parse(argc, argv, &args, &err) == CBM_OK ? dispatch(&args) : cli_fail(&err);
    free(args.operands);

    if (output_was_lost()) {
        cli_say("cannot write to standard output: %s", strerror(errno));
        return CLI_FAILED;
    }
    if (status == CLI_USAGE && args.command)
        cli_line(stderr, "Try 'cbmflux help %s'.", args.command->name);
    else if (status == CLI_USAGE && argc > 1)
        cli_line(stderr, "Try 'cbmflux --help'.");
    return (int)status;
}

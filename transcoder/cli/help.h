/* The help, the man page and the completions, all made from the tables of commands and options. */
#ifndef CBM_CLI_HELP_H
#define CBM_CLI_HELP_H

#include "transcoder/cli/command.h"

#define CLI_TAGLINE "image, recover and write Commodore floppy disks"
#define CLI_DESCRIPTION                                                                            \
    "Reads and writes disks through a Greaseweazle or a ZoomFloppy, wins back damaged sectors, "   \
    "and converts between flux, track and sector images. Inputs are known by their content, "      \
    "outputs by their suffix. Results go to standard output, progress and messages to standard "   \
    "error."
#define CLI_EXIT_STATUSES                                                                          \
    "0 all good, 1 failed, 2 wrong usage, 3 finished, but sectors have errors or a verify or "     \
    "check found faults."

/* For one command, or with NULL for the program. */
void cli_print_help(FILE *out, const struct cli_command *command);

#endif

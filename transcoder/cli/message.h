/* What the program says, and how it ends. Each line is formatted and then made harmless, so that
 * a name from a disk or a file cannot send control codes to a terminal. Safe from any thread. */
#ifndef CBM_CLI_MESSAGE_H
#define CBM_CLI_MESSAGE_H

#include <stdio.h>

#include "formats/bytes.h"
#include "formats/error.h"

enum cli_exit {
    CLI_GOOD,
    CLI_FAILED,
    CLI_USAGE,
    CLI_FAULTS, /* finished, but sectors have errors, or a verify or a check found faults */
};

/* One line; the newline is added. Results go to stdout, all else to stderr. */
CBM_PRINTF(2, 3) void cli_line(FILE *stream, const char *format, ...);
/* "cbmflux: " and a remark, on standard error. */
CBM_PRINTF(1, 2) void cli_say(const char *format, ...);
/* Appends formatted text as it is, for what builds a screen or a file. */
CBM_PRINTF(2, 3) void cli_put(struct cbm_buffer *buffer, const char *format, ...);
/* Says each note, and empties the list. */
void cli_flush_notes(struct cbm_notes *notes);
/* Says the message. CLI_USAGE for CBM_ERR_ARGUMENT, otherwise CLI_FAILED. */
enum cli_exit cli_fail(const struct cbm_error *err);

/* The failure where no Commodore header was found in `source`. */
enum cbm_status cli_fail_no_sectors(const char *source, struct cbm_error *err);

/* Replaces, in place, each control code and each byte that is not UTF-8 by '?'. Returns `text`. */
char *cli_make_printable(char *text);

static inline const char *cli_plural(size_t count)
{
    return count == 1 ? "" : "s";
}

#endif

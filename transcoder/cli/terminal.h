/* Signals and the terminal: what the command line needs of the operating system. */
#ifndef CBM_CLI_TERMINAL_H
#define CBM_CLI_TERMINAL_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>

#include "formats/error.h"

/* From here on SIGINT, SIGTERM and SIGHUP set the cancel flag, and a closed pipe or a file size
 * limit is an error that a write returns. A signal some seconds after the first kills. */
void cli_catch_signals(void);
const atomic_bool *cli_cancel_flag(void);

bool cli_is_terminal(FILE *stream);
/* Whether it is a terminal that can move its cursor, and one that may be coloured too. */
bool cli_can_redraw(FILE *stream);
bool cli_can_colour(FILE *stream);
/* Whether the locale's name says UTF-8. */
bool cli_can_unicode(void);

struct cli_window {
    int columns, rows;
};

/* 80 by 24 if it is no terminal. */
struct cli_window cli_window_of(FILE *stream);

/* Waits for a line from standard input, given without its newline. False at the end of input,
 * on a cancel, or after an hour. */
bool cli_await_line(char *line, size_t size);
/* Drops what was typed ahead on a terminal. */
void cli_forget_typing(void);
/* Asks on standard error and waits for the user; true for y or yes. Check cli_is_terminal(stdin)
 * first. */
CBM_PRINTF(1, 2) bool cli_confirm(const char *format, ...);

#endif

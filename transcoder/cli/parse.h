/* From argv to a checked command line. */
#ifndef CBM_CLI_PARSE_H
#define CBM_CLI_PARSE_H

#include "transcoder/cli/options.h"

/* Options may stand anywhere before "--". `out->command` is NULL if none was named. The caller
 * frees `out->operands` whatever the result. Call it once: it uses getopt's state. */
enum cbm_status cli_parse(int argc, char **argv, struct cli_args *out, struct cbm_error *err);

#endif

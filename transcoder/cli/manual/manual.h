/* The man page and the shells' completions, from the tables that the parser and the help use. */
#ifndef CBM_CLI_MANUAL_H
#define CBM_CLI_MANUAL_H

#include <stdio.h>

void cli_write_man_page(FILE *out);
void cli_write_bash_completion(FILE *out);
void cli_write_zsh_completion(FILE *out);

#endif

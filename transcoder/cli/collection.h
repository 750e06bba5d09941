/* convert --to: many inputs, each converted by itself. */
#ifndef CBM_CLI_COLLECTION_H
#define CBM_CLI_COLLECTION_H

#include "transcoder/cli/command.h"

enum cli_exit cli_convert_collection(const struct cli_args *args);

#endif

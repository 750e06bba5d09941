/* read --batch: one disk after another. */
#ifndef CBM_CLI_BATCH_H
#define CBM_CLI_BATCH_H

#include "transcoder/cli/command.h"

enum cli_exit cli_read_batch(const struct cli_args *args);

#endif

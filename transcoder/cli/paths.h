/* Making and comparing paths. Safe from any thread. */
#ifndef CBM_CLI_PATHS_H
#define CBM_CLI_PATHS_H

#include <stdbool.h>

#include "formats/error.h"

/* A formatted string, which the caller frees. NULL without memory. */
CBM_PRINTF(1, 2) char *cli_text(const char *format, ...);
/* `name` inside `folder`, which may be NULL or empty for here. The caller frees it. */
char *cli_path_join(const char *folder, const char *name);

/* What follows the last slash. */
const char *cli_path_name(const char *path);
/* The dot before the name's suffix, or the end of the path. */
const char *cli_path_suffix(const char *path);
/* The folder that holds it, which the caller frees. NULL without memory. */
char *cli_path_folder(const char *path);

/* Whether writing to one would write to the other, even if neither exists yet. */
bool cli_path_same(const char *a, const char *b);
/* Whether it lies directly in that folder. */
bool cli_path_is_in(const char *path, const char *folder);
/* Whether it is named as a KryoFlux stream, and whether two are of one set. */
bool cli_path_is_stream(const char *path);
bool cli_path_same_set(const char *a, const char *b);

/* "-", or its longer name. `path` may be NULL. */
bool cli_path_is_stdout(const char *path);

#endif

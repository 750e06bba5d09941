/* The table of commands, and what they share. To add one: a file cmd_NAME.c that defines
 * `cli_command_NAME`, and a line in command_list.h. All of this is for the main thread. */
#ifndef CBM_CLI_COMMAND_H
#define CBM_CLI_COMMAND_H

#include "transcoder/cli/message.h"
#include "transcoder/cli/options.h"
#include "transcoder/pipeline/reading.h"

#define CLI_ANY_NUMBER SIZE_MAX
#define CLI_MAX_EXAMPLES 6

struct cli_example {
    const char *line;    /* what follows "cbmflux " */
    const char *meaning; /* a sentence */
};

struct cli_command {
    const char *name;
    const char *operands; /* as in "IMAGE [NAME...]" */
    const char *summary;  /* a phrase of up to 48 characters */
    /* Plain sentences, wrapped when shown. '\n' ends a paragraph, and one that starts with a
     * space is shown as it is. */
    const char *details;
    size_t min_operands, max_operands;
    uint64_t options; /* those that it heeds; it accepts OPTS_ANYWHERE too */
    struct cli_example examples[CLI_MAX_EXAMPLES];
    /* Called with the options and the number of operands checked. */
    enum cli_exit (*run)(const struct cli_args *args);
};

#define COMMAND(name) extern const struct cli_command cli_command_##name;
#include "transcoder/cli/command_list.h"
#undef COMMAND

/* The table: NULL past its end. */
const struct cli_command *cli_command_at(size_t index);
/* CBM_ERR_ARGUMENT suggests a near name. */
enum cbm_status cli_command_find(const char *name, const struct cli_command **out,
                                 struct cbm_error *err);

/* With the cancel flag, and no observer. */
struct cbm_read_options cli_read_options(const struct cli_args *args);
struct cbm_drive_options cli_drive_options(const struct cli_args *args, enum cbm_drive_use use);

/* Refuses a --trace file that is there without --force, or that the command also names; then
 * opens the drive and prints its remarks. */
enum cbm_status cli_drive_open(const struct cli_args *args, const struct cbm_drive_options *options,
                               struct cbm_drive **out, struct cbm_error *err);
/* Closes a drive, or NULL, after work that ended in `status`. Returns the first failure of the
 * two, which `err` then describes. */
enum cbm_status cli_drive_close(struct cbm_drive *drive, enum cbm_status status,
                                struct cbm_error *err);

/* Reads one file of any level, and prints its notes. Fails if it holds no Commodore sectors, so
 * `out->disk` is set on success. The caller frees `out` whatever the result. */
enum cbm_status cli_load(const struct cli_args *args, const char *path, struct cbm_reading *out,
                         struct cbm_error *err);

#endif

/* What is checked before any work, so that no file is harmed and no disk is worn for nothing. */
#ifndef CBM_CLI_GUARD_H
#define CBM_CLI_GUARD_H

#include "transcoder/cli/job.h"

/* Refuses an output that would replace that input, --force or not. */
enum cbm_status cli_guard_input(const char *output, const char *input, struct cbm_error *err);
/* The same for the file in the simulated drive, if --device names one. */
enum cbm_status cli_guard_simulated_disk(const struct cli_args *args, const char *output,
                                         struct cbm_error *err);
/* Refuses a command that names one file for two of its outputs (--report, --map and --trace among
 * them) or for an output and an input, and an output that cannot or may not be written or cannot
 * hold --disk. */
enum cbm_status cli_guard_outputs(const struct cli_job *job, struct cbm_error *err);
/* Refuses a drive that cannot give one of the job's outputs, naming what can. */
enum cbm_status cli_guard_drive(const struct cli_job *job, const struct cbm_drive *drive,
                                struct cbm_error *err);
/* Refuses a --to that names a format that we do not write, one twice, or one that cannot hold
 * --disk. */
enum cbm_status cli_guard_suffixes(const struct cli_args *args, struct cbm_error *err);

#endif

/* One disk's way from its sources to its output files: what read, retry and convert share. One
 * thread uses a job. */
#ifndef CBM_CLI_JOB_H
#define CBM_CLI_JOB_H

#include "transcoder/cli/command.h"

#define CLI_MAX_OUTPUTS 16

struct cli_output {
    char *path; /* owned */
    const struct cbm_format *format;
    bool saved;
};

/* Set the first group; the rest starts as zero. */
struct cli_job {
    const struct cli_args *args;
    const char *const *inputs;
    size_t input_count;
    int threads;
    bool only_describes; /* bad sectors leave its status good */

    struct cli_output outputs[CLI_MAX_OUTPUTS];
    size_t output_count;
    struct cbm_reading reading; /* its notes gather those of the whole job */
    struct cbm_error failure;   /* the first; CBM_OK while there is none */
};

/* Adds an output, in the format that its suffix names. */
enum cbm_status cli_job_add_output(struct cli_job *job, const char *path, struct cbm_error *err);
/* Adds STEM.SUFFIX for each suffix of a list such as "d64,g64". */
enum cbm_status cli_job_add_outputs(struct cli_job *job, const char *stem, const char *suffixes,
                                    struct cbm_error *err);
/* The highest level that an output keeps. */
enum cbm_level cli_job_level(const struct cli_job *job);

/* Keeps `err` as the job's failure, or as a note if there is one already. */
void cli_job_fail(struct cli_job *job, const struct cbm_error *err);
/* Saves one output from the reading. */
enum cbm_status cli_job_save(struct cli_job *job, struct cli_output *output, bool replace,
                             struct cbm_error *err);
/* Reads the inputs and saves the outputs. A failure ends up in the job. */
void cli_job_convert(struct cli_job *job, struct cbm_observer observer);

/* Writes --map, if it was asked for. A failure ends up in the job. */
void cli_job_save_map(struct cli_job *job);

enum cli_exit cli_job_status(const struct cli_job *job);
/* The notes, the summary and any failure. */
void cli_job_print(const struct cli_job *job);
/* Writes --map and --report, prints the job and frees it. */
enum cli_exit cli_job_conclude(struct cli_job *job);
/* Prints why the job could not start, and frees it. */
enum cli_exit cli_job_refuse(struct cli_job *job, const struct cbm_error *err);
void cli_job_free(struct cli_job *job);

#endif

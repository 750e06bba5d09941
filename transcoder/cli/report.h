/* The JSON report; docs/commands.md lists its fields. A value is NULL where memory ran out. One
 * thread uses a value at a time. */
#ifndef CBM_CLI_REPORT_H
#define CBM_CLI_REPORT_H

#include <jansson.h>

#include "transcoder/cli/job.h"

#define CLI_REPORT_VERSION 1

/* Text from anywhere as a JSON string without control codes; null for NULL. */
json_t *cli_json_text(const char *text);
json_t *cli_json_notes(const struct cbm_notes *notes);
/* These two take over both values and give the first, enlarged; NULL if either is NULL. */
json_t *cli_json_append(json_t *array, json_t *item);
json_t *cli_json_merge(json_t *object, json_t *more);

/* The fields that every report starts with. `status` is the exit status. */
json_t *cli_report_new(const struct cli_args *args, enum cli_exit status);
/* Adds what is known of the disk, and the notes. Returns `report`, or frees it and gives NULL. */
json_t *cli_report_add_reading(json_t *report, const struct cbm_reading *reading);
json_t *cli_report_of_job(const struct cli_job *job);

/* Writes the report, to standard output for "-", and frees it. */
enum cbm_status cli_report_save(const char *path, json_t *report, bool replace,
                                struct cbm_error *err);

#endif

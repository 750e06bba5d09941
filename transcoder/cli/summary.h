/* The result in words. */
#ifndef CBM_CLI_SUMMARY_H
#define CBM_CLI_SUMMARY_H

#include "transcoder/cli/job.h"

/* Standard output, unless the report goes there. */
FILE *cli_result_stream(const struct cli_args *args);

#define CLI_PHRASE_SIZE 192
/* Such as: 1541 disk "DEMO", 35 tracks. Returns `text`. */
const char *cli_disk_phrase(const struct cbm_disk *disk, char text[CLI_PHRASE_SIZE]);
/* Such as: 683 sectors: 680 clean, 2 recovered, 1 doubtful. Returns `text`. */
const char *cli_states_phrase(const struct cbm_disk *disk, char text[CLI_PHRASE_SIZE]);

/* A line for each run of bad sectors up to a screenful, then the names of the damaged files. */
void cli_print_damage(FILE *out, const struct cbm_disk *disk);
/* The disk, its damage, the drive's effort and the files saved. */
void cli_print_summary(FILE *out, const struct cli_job *job);

#endif

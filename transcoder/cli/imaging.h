/* From the disk in a drive to files, losing nothing that was read. For the main thread. */
#ifndef CBM_CLI_IMAGING_H
#define CBM_CLI_IMAGING_H

#include "transcoder/cli/job.h"

/* Reads the disk into the job, for outputs of up to that level. A failure ends up in the job. */
void cli_image_disk(struct cli_job *job, struct cbm_drive *drive, enum cbm_level level);

/* Saves whatever was read, also after a failure. Where that would replace a file with a partial
 * read, or the output's format cannot hold the disk, it takes another name and says so. */
void cli_save_imaged(struct cli_job *job);

#endif

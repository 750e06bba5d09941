/* The images that the CBM DOS commands look into and change. */
#ifndef CBM_CLI_VOLUME_H
#define CBM_CLI_VOLUME_H

#include "dos/fs/volume.h"
#include "transcoder/cli/command.h"

/* The options that cli_with_volume heeds. */
#define OPTS_VOLUME (OPT(DISK) | OPT(SIDE) | OPT(THREADS))

/* Runs `work` on the file system of the first operand, a file of any level. */
enum cli_exit cli_with_volume(const struct cli_args *args,
                              enum cli_exit (*work)(const struct cli_args *args,
                                                    const struct cbm_volume *volume));
/* Says so, and is true, if entries may be wrong or missing. */
bool cli_say_directory_damage(const struct cbm_volume *volume);

/* Opens a sector image that is to be changed. The caller frees `out` whatever the result. */
enum cbm_status cli_edit_open(const char *path, struct cbm_image *out, struct cbm_error *err);
/* Replaces it in one step, with error bytes if it had them. */
enum cbm_status cli_edit_save(const char *path, const struct cbm_image *image,
                              struct cbm_error *err);

#endif

/* A Commodore file's name on the host: NAME[~2][~locked][~r100].TYPE. Safe from any thread.
 *
 * Letters are small, and what a file system or a terminal might trip over is %XX. So a name is
 * plain ASCII, means the same where letter case is ignored, and gives back every byte. */
#ifndef CBM_DOS_HOST_NAME_H
#define CBM_DOS_HOST_NAME_H

#include "dos/fs/files.h"

#define CBM_HOST_NAME_SIZE 96

struct cbm_host_name {
    char text[CBM_HOST_NAME_SIZE];
};

/* A name for each slot, all different, and empty for a free slot or art. The caller frees the
 * array. NULL without memory. */
struct cbm_host_name *cbm_host_names(const struct cbm_volume *volume);

/* Describes the file that a name without folders stands for, but for its bytes. Without a known
 * suffix, all of it is the name of a PRG. Sets `cut` if it had over 16 characters. */
enum cbm_status cbm_host_name_parse(const char *name, struct cbm_dos_file *out, bool *cut,
                                    struct cbm_error *err);
/* A pattern as a user types it, with %XX for any byte and "=P" at the end for one type. */
enum cbm_status cbm_pattern_parse(const char *text, struct cbm_pattern *out, struct cbm_error *err);

#endif

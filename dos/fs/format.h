/* Making an empty file system. For one thread. */
#ifndef CBM_DOS_FS_FORMAT_H
#define CBM_DOS_FS_FORMAT_H

#include "dos/fs/medium.h"

struct cbm_format_plan {
    /* What the drive formats: the disk's own geometry, or one side of it. */
    const struct cbm_geometry *geometry;
    const struct cbm_bam_extension *extension; /* or NULL; the disk has those tracks */
    uint8_t name[CBM_NAME_SIZE];               /* padded */
    uint8_t id[2];
};

/* The last track that the plan formats. */
int cbm_format_last_track(const struct cbm_format_plan *plan);
/* Lays down every sector anew, filled as the drive fills it. */
void cbm_format_surface(struct cbm_disk *disk, const struct cbm_format_plan *plan);
/* Writes an empty header, BAM and directory, and leaves the other sectors alone. */
enum cbm_status cbm_format_volume(const struct cbm_medium *medium,
                                  const struct cbm_format_plan *plan, struct cbm_error *err);

/* A newly formatted disk, which the caller frees. `name` and `id` (two characters) are PETSCII.
 * NULL without memory. */
struct cbm_disk *cbm_disk_formatted(const struct cbm_geometry *geometry, const char *name,
                                    const char *id);

#endif

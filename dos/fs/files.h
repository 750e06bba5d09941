/* Whole files, out of a volume and into it. For one thread.
 *
 * A refusal is CBM_ERR_DOS. The calls that change the disk find every reason for one before they
 * write, so unless a drive fails them half way, they do all or nothing. */
#ifndef CBM_DOS_FS_FILES_H
#define CBM_DOS_FS_FILES_H

#include "dos/fs/volume.h"

#define CBM_MAX_RECORD_LENGTH 254

/* A file apart from any disk. It borrows its bytes. */
struct cbm_dos_file {
    uint8_t name[CBM_NAME_SIZE]; /* see cbm_name_set */
    enum cbm_file_type type;
    uint8_t record_length; /* of a REL file */
    bool locked;
    bool geos;   /* the bytes are a CVT, which has its own name, type and lock */
    bool repeat; /* it may have the name of another file */
    const uint8_t *bytes;
    size_t size;
};

/* Describes a file, without its bytes. */
struct cbm_dos_file cbm_volume_describe(const struct cbm_volume *volume,
                                        const struct cbm_entry *entry);

/* Appends all that can be had of a file, a GEOS file as CVT. Each way in which it may not be
 * what was written becomes a line in `damage`, without the file's name. Fails only for lack of
 * memory. */
enum cbm_status cbm_volume_extract(const struct cbm_volume *volume, const struct cbm_entry *entry,
                                   struct cbm_buffer *out, struct cbm_notes *damage,
                                   struct cbm_error *err);
/* Appends what a drive reads: the first chain alone, which must be sound. */
enum cbm_status cbm_volume_read(const struct cbm_volume *volume, struct cbm_link first,
                                struct cbm_buffer *out, struct cbm_error *err);

/* With `replace`, it takes the slot and the room of a file of the same name. */
enum cbm_status cbm_volume_insert(struct cbm_volume *volume, const struct cbm_dos_file *file,
                                  bool replace, struct cbm_error *err);
/* Deletes the files that match one of the patterns and are not locked, and adds them to `count`.
 * Blocks that another file shares stay allocated. */
enum cbm_status cbm_volume_scratch(struct cbm_volume *volume, const struct cbm_pattern *patterns,
                                   size_t pattern_count, int *count, struct cbm_error *err);
/* Deletes unclosed files and rebuilds the BAM. Unlike the drives it keeps GEOS files whole. */
enum cbm_status cbm_volume_validate(struct cbm_volume *volume, struct cbm_error *err);

#endif

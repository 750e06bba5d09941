/* A disk's file system: its header, BAM and directory, as far as they can be read. Any disk can
 * be mounted, however damaged or hostile. For one thread; the disk changes only through it. */
#ifndef CBM_DOS_FS_VOLUME_H
#define CBM_DOS_FS_VOLUME_H

#include "dos/fs/bam.h"
#include "dos/fs/chain.h"
#include "dos/fs/entry.h"

#define CBM_MAX_SLOTS 32768 /* more than the largest disk has blocks */

/* A place in the directory. */
struct cbm_slot {
    struct cbm_entry entry;
    struct cbm_link block;
    uint8_t index;  /* in its block */
    bool on_border; /* GEOS keeps it off the directory's pages, where the DOS does not look */
};

struct cbm_volume {
    struct cbm_medium medium;
    struct cbm_block_copy root; /* a hard disk's block 0/0 */
    struct cbm_block_copy header;
    struct cbm_bam bam;
    bool geos;
    struct cbm_chain directory; /* without `blocks`: the slots name them */
    struct cbm_slot *slots;     /* the free ones too */
    size_t slot_count, slot_capacity;
};

/* The caller frees it, and the disk outlives it. Fails only for lack of memory. */
enum cbm_status cbm_volume_mount(const struct cbm_medium *medium, struct cbm_volume **out,
                                 struct cbm_error *err);
/* The same for a disk that is in no drive. */
enum cbm_status cbm_volume_open(const struct cbm_disk *disk, struct cbm_volume **out,
                                struct cbm_error *err);
void cbm_volume_free(struct cbm_volume *volume);
/* Forgets the changes to the BAM that were not saved. */
void cbm_volume_reload_bam(struct cbm_volume *volume);
/* Fails, as a drive would, unless the header, BAM and directory are sound enough to be changed. */
enum cbm_status cbm_volume_check_system(const struct cbm_volume *volume, struct cbm_error *err);

/* CBM_LABEL_SIZE bytes. */
const uint8_t *cbm_volume_label(const struct cbm_volume *volume);
/* The disk's and a file's name for people, without padding. GEOS names are always ASCII. */
void cbm_volume_title(const struct cbm_volume *volume, enum cbm_charset charset,
                      char text[CBM_NAME_TEXT_SIZE]);
void cbm_volume_file_name(const struct cbm_volume *volume, const struct cbm_entry *entry,
                          enum cbm_charset charset, char text[CBM_NAME_TEXT_SIZE]);

bool cbm_volume_is_geos_file(const struct cbm_volume *volume, const struct cbm_entry *entry);
/* Whether an entry is only there to be seen, like the lines that divide a directory. */
bool cbm_volume_is_art(const struct cbm_volume *volume, const struct cbm_entry *entry);

/* The first match that the DOS would find, or NULL. Slots last until a file is inserted. */
struct cbm_slot *cbm_volume_find(const struct cbm_volume *volume,
                                 const struct cbm_pattern *pattern);
/* The same without wildcards. */
struct cbm_slot *cbm_volume_find_name(const struct cbm_volume *volume,
                                      const uint8_t name[CBM_NAME_SIZE]);
/* The first free slot, or NULL. */
struct cbm_slot *cbm_volume_free_slot(const struct cbm_volume *volume);
/* The end of the directory's chain. */
struct cbm_link cbm_volume_last_directory_block(const struct cbm_volume *volume);
/* Writes an empty directory block and links it to the end. */
enum cbm_status cbm_volume_grow_directory(struct cbm_volume *volume, struct cbm_link block,
                                          struct cbm_error *err);
/* Writes a changed entry to the disk. */
enum cbm_status cbm_volume_save_slot(const struct cbm_volume *volume, const struct cbm_slot *slot,
                                     struct cbm_error *err);

#endif

/* What each sector of a disk is used for, to say what damage means. Works on any damaged or
 * hostile disk in bounded time. Safe from any thread while the disk does not change. */
#ifndef CBM_DOS_USAGE_H
#define CBM_DOS_USAGE_H

#include "formats/sectors.h"

enum cbm_use {
    CBM_SECTOR_UNUSED,
    CBM_SECTOR_UNKNOWN,   /* the directory, the BAM or a chain is too damaged to tell */
    CBM_SECTOR_ALLOCATED, /* marked in use, though no file leads to it */
    CBM_SECTOR_IN_FILE,
    CBM_SECTOR_SYSTEM, /* header, BAM or directory */
};

struct cbm_usage;

/* The caller frees it. It does not refer to the disk afterwards. NULL without memory. */
struct cbm_usage *cbm_usage_new(const struct cbm_disk *disk);
void cbm_usage_free(struct cbm_usage *usage);

/* `file` (which may be NULL) gets the file's name in UTF-8 without control codes, or NULL. The
 * name lasts as long as `usage`. */
enum cbm_use cbm_usage_of(const struct cbm_usage *usage, int track, int sector, const char **file);

#define CBM_DISK_TITLE_SIZE 96
/* The disk's name in UTF-8 without control codes or padding; empty if it cannot be read. */
void cbm_disk_title(const struct cbm_disk *disk, char title[CBM_DISK_TITLE_SIZE]);

#endif

/* The block availability map, held in memory until it is saved. For one thread. */
#ifndef CBM_DOS_FS_BAM_H
#define CBM_DOS_FS_BAM_H

#include "dos/fs/medium.h"

#define CBM_MAX_BAM_BLOCKS 20
#define CBM_MAX_BAM_ROWS (CBM_MAX_TRACK_SECTORS / CBM_BAM_ROW_BLOCKS)

/* A count of free blocks and their bits; NULL where the BAM leaves the track out. */
struct cbm_bam_row {
    uint8_t *count, *bits;
    bool readable; /* from good sectors */
};

/* It points into itself, so it cannot be copied. */
struct cbm_bam {
    const struct cbm_medium *medium;
    const struct cbm_dos_layout *layout; /* one-sided where the DOS formatted only one side */
    const struct cbm_bam_extension *extension;
    struct cbm_block_copy blocks[CBM_MAX_BAM_BLOCKS];
    int block_count;
    bool counts_misplaced; /* on the disk, a 1571 would find side 2 full */
    struct cbm_bam_row rows[CBM_MAX_TRACK + 1][CBM_MAX_BAM_ROWS];
};

enum cbm_bam_verdict {
    CBM_BLOCK_FREE,
    CBM_BLOCK_ALLOCATED,
    CBM_BLOCK_UNMAPPED,   /* the BAM leaves its track out */
    CBM_BLOCK_UNREADABLE, /* its part of the BAM is bad */
};

/* Reads whatever is there. `first` is the header, or where a hard disk's BAM starts. */
void cbm_bam_load(struct cbm_bam *bam, const struct cbm_medium *medium, struct cbm_link first);
/* Fails, as a drive would, if a block of it is bad. */
enum cbm_status cbm_bam_check(const struct cbm_bam *bam, struct cbm_error *err);
/* Writes the blocks that changed. */
enum cbm_status cbm_bam_save(const struct cbm_bam *bam, struct cbm_error *err);
/* Takes in tracks 36 to 40. */
void cbm_bam_extend(struct cbm_bam *bam, const struct cbm_bam_extension *extension);

enum cbm_bam_verdict cbm_bam_verdict(const struct cbm_bam *bam, struct cbm_link block);
/* Does nothing to a block that the BAM leaves out. The row's count then agrees with its bits. */
void cbm_bam_mark(struct cbm_bam *bam, struct cbm_link block, bool is_free);
/* Frees a file's block. */
void cbm_bam_release(struct cbm_bam *bam, struct cbm_link block);
/* Frees every block but the reserved ones. */
void cbm_bam_clear(struct cbm_bam *bam);
/* Whether the DOS marks it as used without using it, as the 1571 does track 53. */
bool cbm_bam_reserved(const struct cbm_bam *bam, struct cbm_link block);

/* For the row that holds `block`: the free count that it states, and the one its bits give. */
int cbm_bam_stated(const struct cbm_bam *bam, struct cbm_link block);
int cbm_bam_counted(const struct cbm_bam *bam, struct cbm_link block);
/* As the directory shows it. */
unsigned cbm_bam_blocks_free(const struct cbm_bam *bam);

#endif

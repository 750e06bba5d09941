/* Where each DOS keeps its header, BAM and directory. Constant, and safe from any thread. */
#ifndef CBM_DOS_FS_LAYOUT_H
#define CBM_DOS_FS_LAYOUT_H

#include "formats/geometry.h"

#define CBM_NAME_SIZE 16
#define CBM_BLOCK_BYTES 254   /* of a file, after the link */
#define CBM_BAM_ROW_BLOCKS 32 /* a hard disk's track has one row of the BAM for each head */

/* A block's address, as the disk stores it. */
struct cbm_link {
    uint8_t track, sector;
};

static inline struct cbm_link cbm_link_of(int track, int sector)
{
    return (struct cbm_link){(uint8_t)track, (uint8_t)sector};
}

static inline struct cbm_link cbm_link_at(const uint8_t *bytes)
{
    return (struct cbm_link){bytes[0], bytes[1]};
}

static inline void cbm_link_put(uint8_t *bytes, struct cbm_link link)
{
    bytes[0] = link.track;
    bytes[1] = link.sector;
}

static inline bool cbm_link_equal(struct cbm_link a, struct cbm_link b)
{
    return a.track == b.track && a.sector == b.sector;
}

/* Bytes of a header. */
#define CBM_HEADER_VERSION 2
#define CBM_HEADER_SIDES 3
#define CBM_HEADER_TWO_SIDES 0x80
/* The label in it: the disk's name, ID and DOS type, with padding between. */
#define CBM_LABEL_ID 18
#define CBM_LABEL_TYPE 21
#define CBM_LABEL_SIZE 27

/* Bytes of a BAM block of its own. */
#define CBM_BAM_PREVIOUS 2 /* on a hard disk */
#define CBM_BAM_FIRST_TRACK 4
#define CBM_BAM_END_TRACK 5

/* Bytes of a hard disk's block 0/0. */
#define CBM_ROOT_BAD_BLOCKS 0
#define CBM_ROOT_MARK 3
#define CBM_ROOT_DIRECTORY 4
#define CBM_ROOT_HEADER 6
#define CBM_ROOT_BAM 8
#define CBM_ROOT_ID 10
#define CBM_ROOT_END 0xFF /* ends its lists, where track 0 cannot */

enum cbm_bam_kind {
    CBM_BAM_IN_HEADER,
    CBM_BAM_IN_BLOCKS, /* at fixed places */
    CBM_BAM_LINKED,    /* wherever block 0/0 leads */
};

struct cbm_dos_layout {
    const struct cbm_geometry *geometry;
    uint8_t version;  /* byte 2 of the header, or 0 */
    const char *type; /* the label's last three characters, as formatted */
    int label_offset;
    int directory_sector;
    enum cbm_bam_kind bam;
    struct cbm_link first_bam; /* of those that are not in the header */
    int bam_offset, bam_block_tracks;
    int interleave;
    bool super_side_sectors;
    uint8_t fill[2]; /* of a formatted sector: its first byte, and the others */
};

/* A replacement DOS's BAM for tracks 36 to 40 of a 1541 disk. */
struct cbm_bam_extension {
    const char *name;
    int offset;
    uint8_t version; /* where not 0, it replaces the letter, and the label follows the BAM */
};
#define CBM_EXTENSION_TRACKS 5

const struct cbm_dos_layout *cbm_dos_layout_of(const struct cbm_geometry *geometry);
/* The blocks that a newly formatted disk's BAM takes besides the header. */
int cbm_dos_layout_bam_blocks(const struct cbm_dos_layout *layout);
struct cbm_link cbm_dos_layout_bam_block(const struct cbm_dos_layout *layout, int index);
int cbm_dos_layout_label_offset(const struct cbm_dos_layout *layout,
                                const struct cbm_bam_extension *extension);

/* The table: NULL past its end. SpeedDOS is first. */
const struct cbm_bam_extension *cbm_bam_extension_at(size_t index);
const struct cbm_bam_extension *cbm_bam_extension_named(const char *name);

#endif

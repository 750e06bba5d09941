#include "dos/fs/bam.h"

#include <string.h>

#include "formats/bytes.h"

#define SHORT_ROW 4 /* a count and 24 bits */
#define LONG_ROW 5
#define SIDE_2_COUNTS 0xDD

static int row_blocks(const struct cbm_bam *bam, int track)
{
    return CBM_MIN(cbm_geometry_sectors(bam->medium->disk->geometry, track), CBM_BAM_ROW_BLOCKS);
}

static int count_bits(const uint8_t *bits, int blocks)
{
    int count = 0;
    for (int i = 0; i < blocks; i++)
        count += bits[i / 8] >> i % 8 & 1;
    return count;
}

static const struct cbm_bam_row *row_of(const struct cbm_bam *bam, struct cbm_link block)
{
    if (!cbm_medium_sector(bam->medium, block))
        return NULL;
    const struct cbm_bam_row *row = &bam->rows[block.track][block.sector / CBM_BAM_ROW_BLOCKS];
    return row->count ? row : NULL;
}

static struct cbm_block_copy *add_block(struct cbm_bam *bam, struct cbm_link link)
{
    struct cbm_block_copy *block = &bam->blocks[bam->block_count++];
    cbm_medium_read(bam->medium, link, block);
    return block;
}

static void map_tracks(struct cbm_bam *bam, struct cbm_block_copy *block, int offset, int row_size,
                       int first_track, int tracks)
{
    uint8_t *at = block->data + offset;
    for (int track = first_track; track < first_track + tracks; track++) {
        int sectors = cbm_geometry_sectors(bam->layout->geometry, track);
        for (int row = 0; row * CBM_BAM_ROW_BLOCKS < sectors; row++, at += row_size)
            bam->rows[track][row] = (struct cbm_bam_row){at, at + 1, block->error == CBM_SECTOR_OK};
    }
}

void cbm_bam_extend(struct cbm_bam *bam, const struct cbm_bam_extension *extension)
{
    bam->extension = extension;
    map_tracks(bam, &bam->blocks[0], extension->offset, SHORT_ROW,
               bam->layout->geometry->side_tracks + 1, CBM_EXTENSION_TRACKS);
}

static bool can_be_extended(const struct cbm_bam *bam)
{
    const struct cbm_geometry *geometry = bam->medium->disk->geometry;
    return geometry->max_side_tracks >= geometry->side_tracks + CBM_EXTENSION_TRACKS;
}

/* The free blocks that an extension's rows hold; -1 if those bytes are something else. */
static int extension_blocks(const struct cbm_bam *bam, const struct cbm_bam_extension *extension)
{
    int blocks = row_blocks(bam, bam->layout->geometry->side_tracks + 1);
    int total = 0;
    for (int i = 0; i < CBM_EXTENSION_TRACKS; i++) {
        const uint8_t *row = bam->blocks[0].data + extension->offset + i * SHORT_ROW;
        if (row[0] != count_bits(row + 1, blocks) || row[0] != count_bits(row + 1, 24))
            return -1;
        total += row[0];
    }
    return total;
}

static void find_extension(struct cbm_bam *bam)
{
    for (size_t i = 0; cbm_bam_extension_at(i) && !bam->extension; i++) {
        const struct cbm_bam_extension *extension = cbm_bam_extension_at(i);
        int blocks = extension_blocks(bam, extension);
        if (extension->version
                ? bam->blocks[0].data[CBM_HEADER_VERSION] == extension->version && blocks >= 0
                : blocks > 0)
            cbm_bam_extend(bam, extension);
    }
}

static void keep_one_side(struct cbm_bam *bam)
{
    bam->layout = cbm_dos_layout_of(cbm_geometry_with_sides(bam->layout->geometry, 1));
}

/* cc1541 4.0 puts a D71's counts for side 2 beside their bits. Saving moves them home. */
static void find_misplaced_counts(struct cbm_bam *bam)
{
    int tracks = bam->layout->geometry->side_tracks;
    uint8_t *counts = bam->blocks[0].data + SIDE_2_COUNTS;
    const uint8_t *misplaced = bam->blocks[1].data + SIDE_2_COUNTS;
    for (int i = 0; i < tracks; i++)
        if (counts[i] || misplaced[i] != cbm_bam_counted(bam, cbm_link_of(tracks + 1 + i, 0)))
            return;
    bam->counts_misplaced = memcmp(counts, misplaced, (size_t)tracks) != 0;
    memcpy(counts, misplaced, (size_t)tracks);
}

static void load_from_header(struct cbm_bam *bam, struct cbm_link link)
{
    struct cbm_block_copy *header = add_block(bam, link);
    bool readable = header->error == CBM_SECTOR_OK;
    int tracks = bam->layout->geometry->side_tracks;
    map_tracks(bam, header, bam->layout->bam_offset, SHORT_ROW, 1, tracks);
    if (can_be_extended(bam))
        find_extension(bam);
    if (readable && !(header->data[CBM_HEADER_SIDES] & CBM_HEADER_TWO_SIDES))
        keep_one_side(bam);
    if (bam->layout->geometry->sides == 1)
        return;

    struct cbm_block_copy *bits = add_block(bam, bam->layout->first_bam);
    for (int i = 0; i < tracks; i++)
        bam->rows[tracks + 1 + i][0] =
            (struct cbm_bam_row){header->data + SIDE_2_COUNTS + i, bits->data + i * (SHORT_ROW - 1),
                                 readable && bits->error == CBM_SECTOR_OK};
    find_misplaced_counts(bam);
}

static bool is_taken(const struct cbm_bam *bam, struct cbm_link link)
{
    for (int i = 0; i < bam->block_count; i++)
        if (cbm_link_equal(bam->blocks[i].link, link))
            return true;
    return false;
}

static void load_from_blocks(struct cbm_bam *bam, struct cbm_link next)
{
    const struct cbm_geometry *geometry = bam->layout->geometry;
    int tracks = bam->layout->bam_block_tracks;
    for (int i = 0; i < cbm_dos_layout_bam_blocks(bam->layout); i++) {
        /* A hard disk moves a block off a bad spot. Where the link is lost, try the usual place. */
        if (bam->layout->bam != CBM_BAM_LINKED || next.track == 0 ||
            !cbm_medium_sector(bam->medium, next) || is_taken(bam, next))
            next = cbm_dos_layout_bam_block(bam->layout, i);
        struct cbm_block_copy *block = add_block(bam, next);
        bool readable = block->error == CBM_SECTOR_OK;
        if (readable && geometry->sides == 2 &&
            block->data[CBM_BAM_END_TRACK] == geometry->side_tracks + 1)
            keep_one_side(bam);
        map_tracks(bam, block, bam->layout->bam_offset, LONG_ROW,
                   geometry->first_track + i * tracks, tracks);
        next = readable ? cbm_link_at(block->data) : cbm_link_of(0, 0);
    }
}

void cbm_bam_load(struct cbm_bam *bam, const struct cbm_medium *medium, struct cbm_link first)
{
    memset(bam, 0, sizeof *bam);
    bam->medium = medium;
    bam->layout = cbm_dos_layout_of(medium->disk->geometry);
    if (bam->layout->bam == CBM_BAM_IN_HEADER)
        load_from_header(bam, first);
    else
        load_from_blocks(bam, first);
}

enum cbm_status cbm_bam_check(const struct cbm_bam *bam, struct cbm_error *err)
{
    for (const struct cbm_block_copy *at = bam->blocks; at < bam->blocks + bam->block_count; at++)
        if (at->error != CBM_SECTOR_OK)
            return cbm_refuse_at(bam->medium, cbm_dos_number(at->error), at->link, err);
    return CBM_OK;
}

enum cbm_status cbm_bam_save(const struct cbm_bam *bam, struct cbm_error *err)
{
    CBM_TRY(cbm_bam_check(bam, err));
    for (const struct cbm_block_copy *at = bam->blocks; at < bam->blocks + bam->block_count; at++)
        if (memcmp(at->data, cbm_medium_data(bam->medium, at->link), CBM_SECTOR_SIZE) != 0)
            CBM_TRY(cbm_medium_write(bam->medium, at->link, at->data, err));
    return CBM_OK;
}

enum cbm_bam_verdict cbm_bam_verdict(const struct cbm_bam *bam, struct cbm_link block)
{
    const struct cbm_bam_row *row = row_of(bam, block);
    if (!row)
        return CBM_BLOCK_UNMAPPED;
    if (!row->readable)
        return CBM_BLOCK_UNREADABLE;
    int bit = block.sector % CBM_BAM_ROW_BLOCKS;
    return row->bits[bit / 8] >> bit % 8 & 1 ? CBM_BLOCK_FREE : CBM_BLOCK_ALLOCATED;
}

void cbm_bam_mark(struct cbm_bam *bam, struct cbm_link block, bool is_free)
{
    const struct cbm_bam_row *row = row_of(bam, block);
    if (!row)
        return;
    int bit = block.sector % CBM_BAM_ROW_BLOCKS;
    uint8_t *byte = &row->bits[bit / 8];
    *byte = (uint8_t)(is_free ? *byte | 1 << bit % 8 : *byte & ~(1 << bit % 8));
    *row->count = (uint8_t)count_bits(row->bits, row_blocks(bam, block.track));
}

void cbm_bam_release(struct cbm_bam *bam, struct cbm_link block)
{
    /* A full extension is all zeros, so only a file out there shows that the disk has one. */
    const struct cbm_bam_extension *usual = cbm_bam_extension_at(0);
    if (!bam->extension && can_be_extended(bam) && !row_of(bam, block) &&
        block.track <= bam->layout->geometry->side_tracks + CBM_EXTENSION_TRACKS &&
        extension_blocks(bam, usual) == 0)
        cbm_bam_extend(bam, usual);
    cbm_bam_mark(bam, block, true);
}

bool cbm_bam_reserved(const struct cbm_bam *bam, struct cbm_link block)
{
    return bam->layout->bam == CBM_BAM_IN_HEADER && bam->layout->geometry->sides == 2 &&
           block.track == bam->layout->first_bam.track;
}

void cbm_bam_clear(struct cbm_bam *bam)
{
    int bytes = (bam->layout->bam == CBM_BAM_IN_HEADER ? SHORT_ROW : LONG_ROW) - 1;
    for (int track = 0; track <= bam->medium->disk->last_track; track++) {
        int blocks = cbm_bam_reserved(bam, cbm_link_of(track, 0)) ? 0 : row_blocks(bam, track);
        uint64_t bits = ((uint64_t)1 << blocks) - 1;
        for (int i = 0; i < CBM_MAX_BAM_ROWS && bam->rows[track][i].count; i++) {
            *bam->rows[track][i].count = (uint8_t)blocks;
            for (int byte = 0; byte < bytes; byte++)
                bam->rows[track][i].bits[byte] = (uint8_t)(bits >> 8 * byte);
        }
    }
}

int cbm_bam_stated(const struct cbm_bam *bam, struct cbm_link block)
{
    const struct cbm_bam_row *row = row_of(bam, block);
    return row ? *row->count : 0;
}

int cbm_bam_counted(const struct cbm_bam *bam, struct cbm_link block)
{
    const struct cbm_bam_row *row = row_of(bam, block);
    return row ? count_bits(row->bits, row_blocks(bam, block.track)) : 0;
}

unsigned cbm_bam_blocks_free(const struct cbm_bam *bam)
{
    /* No file can use a floppy's directory track, or a hard disk's track 0. */
    int left_out = bam->layout->bam == CBM_BAM_LINKED ? 0 : bam->layout->geometry->directory_track;
    unsigned total = 0;
    for (int track = 1; track <= bam->medium->disk->last_track; track++)
        if (track != left_out && !cbm_bam_reserved(bam, cbm_link_of(track, 0)))
            for (int i = 0; i < CBM_MAX_BAM_ROWS && bam->rows[track][i].count; i++)
                total += *bam->rows[track][i].count;
    return total;
}

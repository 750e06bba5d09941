/* Sectors to bits, laid out as the disk's drive family formats them. Pure functions. */
#ifndef CBM_CODEC_MASTER_H
#define CBM_CODEC_MASTER_H

#include "formats/bits.h"
#include "formats/sectors.h"

/* Whether this error byte has a form on a track. Sectors with any other are mastered as good. */
bool cbm_master_has_form(uint8_t error);

/* One turn in whole bytes, from the sync of sector 0, into the empty `out`. `disk` is a floppy
 * that has this track. Every sector keeps its data, whatever its error. */
enum cbm_status cbm_master_track(const struct cbm_disk *disk, int track, struct cbm_bits *out,
                                 struct cbm_error *err);

/* Where the fields of a track lie, in cells from the start of a sector's first sync. */
struct cbm_sector_layout {
    size_t header_at, header_end, block_at, block_end, pitch;
    size_t last_gap; /* cells from the last block's end to the end of the turn */
};

struct cbm_sector_layout cbm_master_layout(const struct cbm_geometry *geometry, int track);

/* Appends a data block from its mark to its checksum, CBM_BLOCK_BITS in all. */
void cbm_master_block(struct cbm_bits *bits, const struct cbm_sector *sector);

/* Notes the sectors whose error has no form. */
void cbm_master_note_losses(const struct cbm_disk *disk, struct cbm_notes *notes);

/* Adds every track of a floppy to the empty `out`, which the caller frees whatever the result.
 * `notes` gets the errors that have no form. */
enum cbm_status cbm_master_disk(const struct cbm_disk *disk, struct cbm_surface *out,
                                struct cbm_notes *notes, struct cbm_error *err);

/* Whether `read` is what a drive should make of `written` once it has been mastered. */
bool cbm_master_reads_back(const struct cbm_sector *written, const struct cbm_sector *read);

#endif

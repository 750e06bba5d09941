#include "transcoder/codec/master.h"

#include <string.h>

#include "formats/bytes.h"
#include "formats/gcr.h"
#include "formats/track_set.h"

#define SPOILT_MARK 0x00 /* neither a header's nor a block's */
#define HEADER_OFF_BYTE 0x0F
#define CODE_BITS 5
#define BLOCK_CODES (2 * CBM_BLOCK_BYTES)

bool cbm_master_has_form(uint8_t error)
{
    return (error >= CBM_SECTOR_OK && error <= CBM_SECTOR_BAD_GCR) ||
           error == CBM_SECTOR_HEADER_CHECKSUM || error == CBM_SECTOR_WRONG_ID;
}

static void put_gap(struct cbm_bits *bits, struct cbm_gap_fill fill, size_t count)
{
    while (count) {
        int width = (int)CBM_MIN(count, (size_t)fill.width);
        cbm_bits_put(bits, fill.pattern >> (fill.width - width), width);
        count -= (size_t)width;
    }
}

static void put_sync(struct cbm_bits *bits, const struct cbm_framing *framing, int count,
                     uint8_t error)
{
    if (error == CBM_SECTOR_NO_SYNC)
        put_gap(bits, framing->tail_gap, (size_t)count);
    else
        cbm_bits_put_run(bits, 1, (size_t)count);
}

static void put_off_bytes(struct cbm_bits *bits, const struct cbm_framing *framing, uint8_t value)
{
    for (int i = 0; i < framing->off_bytes; i++)
        cbm_bits_put_gcr(bits, &value, 1);
}

static void put_header(struct cbm_bits *bits, int track, int sector, const uint8_t id[2],
                       uint8_t error)
{
    uint8_t flip = error == CBM_SECTOR_WRONG_ID ? 0xFF : 0;
    uint8_t header[CBM_HEADER_BYTES] = {
        error == CBM_SECTOR_NO_HEADER ? SPOILT_MARK : CBM_HEADER_MARK,
        error == CBM_SECTOR_HEADER_CHECKSUM ? 0xFF : 0,
        (uint8_t)sector,
        (uint8_t)track,
        id[1] ^ flip,
        id[0] ^ flip,
    };
    header[1] = cbm_checksum(header + 1, CBM_HEADER_BYTES - 1);
    cbm_bits_put_gcr(bits, header, CBM_HEADER_BYTES);
}

/* Makes one code illegal, without three zeros in a row or a sync. An illegal code reads as 0, so
 * a nibble of 0 is taken where there is one, and else the checksum's: the data survives. */
static void spoil_one_code(uint8_t codes[BLOCK_CODES])
{
    const uint8_t after_one = 0x05, before_one = 0x14, between_zeros = 0x1F;
    int at = 2;
    while (at < BLOCK_CODES - 2 && codes[at] != cbm_gcr_code[0])
        at++;
    codes[at] = codes[at - 1] & 1 ? after_one : codes[at + 1] & 0x10 ? before_one : between_zeros;
}

void cbm_master_block(struct cbm_bits *bits, const struct cbm_sector *sector)
{
    uint8_t block[CBM_BLOCK_BYTES], codes[BLOCK_CODES];
    block[0] = sector->error == CBM_SECTOR_NO_DATA ? SPOILT_MARK : CBM_DATA_MARK;
    memcpy(block + 1, sector->data, CBM_SECTOR_SIZE);
    block[CBM_BLOCK_BYTES - 1] = cbm_checksum(sector->data, CBM_SECTOR_SIZE) ^
                                 (sector->error == CBM_SECTOR_DATA_CHECKSUM ? 0xFF : 0);
    for (int i = 0; i < BLOCK_CODES; i++)
        codes[i] = cbm_gcr_code[block[i / 2] >> (i % 2 ? 0 : 4) & 15];
    if (sector->error == CBM_SECTOR_BAD_GCR)
        spoil_one_code(codes);
    for (int i = 0; i < BLOCK_CODES; i += 2)
        cbm_bits_put(bits, (unsigned)codes[i] << CODE_BITS | codes[i + 1], CBM_GCR_BYTE_BITS);
}

static size_t turn_cells(const struct cbm_geometry *geometry, const struct cbm_band *band)
{
    return cbm_geometry_turn_bits(geometry, band->zone) / 8 * 8;
}

struct cbm_sector_layout cbm_master_layout(const struct cbm_geometry *geometry, int track)
{
    const struct cbm_framing *framing = geometry->framing;
    const struct cbm_band *band = cbm_geometry_band(geometry, track);
    size_t off_cells = (size_t)framing->off_bytes * CBM_GCR_BYTE_BITS;
    struct cbm_sector_layout layout = {.header_at = (size_t)framing->header_sync_bits};
    layout.header_end = layout.header_at + CBM_HEADER_BITS + off_cells;
    layout.block_at =
        layout.header_end + (size_t)(framing->header_gap_bits + framing->data_sync_bits);
    layout.block_end = layout.block_at + CBM_BLOCK_BITS + off_cells;
    layout.pitch = layout.block_end + (size_t)band->tail_gap_bits;
    layout.last_gap =
        turn_cells(geometry, band) - (size_t)(band->sectors - 1) * layout.pitch - layout.block_end;
    return layout;
}

enum cbm_status cbm_master_track(const struct cbm_disk *disk, int track, struct cbm_bits *out,
                                 struct cbm_error *err)
{
    const struct cbm_framing *framing = disk->geometry->framing;
    const struct cbm_band *band = cbm_geometry_band(disk->geometry, track);
    const struct cbm_sector *sectors = cbm_disk_sector(disk, track, 0);
    size_t turn = turn_cells(disk->geometry, band);
    uint8_t id[2];
    cbm_disk_id(disk, id);

    *out = (struct cbm_bits){.shape = CBM_BITS_TURN, .zone = band->zone};
    for (int n = 0; n < band->sectors; n++) {
        put_sync(out, framing, framing->header_sync_bits, sectors[n].error);
        put_header(out, track, n, id, sectors[n].error);
        put_off_bytes(out, framing, HEADER_OFF_BYTE);
        put_gap(out, framing->header_gap, (size_t)framing->header_gap_bits);
        put_sync(out, framing, framing->data_sync_bits, sectors[n].error);
        cbm_master_block(out, &sectors[n]);
        put_off_bytes(out, framing, 0);
        put_gap(out, framing->tail_gap,
                n + 1 < band->sectors ? (size_t)band->tail_gap_bits : turn - out->count);
    }
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

void cbm_master_note_losses(const struct cbm_disk *disk, struct cbm_notes *notes)
{
    struct cbm_track_set tracks = {0};
    size_t count = 0;
    for (int track = disk->geometry->first_track; track <= disk->last_track; track++)
        for (int n = 0; n < cbm_geometry_sectors(disk->geometry, track); n++)
            if (!cbm_master_has_form(cbm_disk_sector(disk, track, n)->error)) {
                cbm_track_set_add(&tracks, track);
                count++;
            }
    char list[256];
    if (count)
        cbm_note(notes,
                 "%zu %s an error byte with no form on a track, and will read as good (track %s)",
                 count, count == 1 ? "sector has" : "sectors have",
                 cbm_track_set_format(&tracks, list, sizeof list));
}

enum cbm_status cbm_master_disk(const struct cbm_disk *disk, struct cbm_surface *out,
                                struct cbm_notes *notes, struct cbm_error *err)
{
    const struct cbm_geometry *geometry = disk->geometry;
    if (!geometry->framing)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "a %s is a hard disk and has no GCR tracks; keep it as .%s", geometry->name,
                        geometry->suffix);
    out->geometry = geometry;
    for (int track = geometry->first_track; track <= disk->last_track; track++) {
        struct cbm_bits bits;
        if (cbm_master_track(disk, track, &bits, err) != CBM_OK) {
            cbm_bits_free(&bits);
            return CBM_ERR_NOMEM;
        }
        CBM_TRY(cbm_surface_add(out, cbm_geometry_half_track(geometry, track),
                                cbm_geometry_side(geometry, track), &bits, err));
    }
    cbm_master_note_losses(disk, notes);
    return CBM_OK;
}

bool cbm_master_reads_back(const struct cbm_sector *written, const struct cbm_sector *read)
{
    uint8_t error = cbm_master_has_form(written->error) ? written->error : CBM_SECTOR_OK;
    /* A drive finds the syncs of the other sectors, and then misses only this one's header. */
    if (error == CBM_SECTOR_NO_SYNC && read->error == CBM_SECTOR_NO_HEADER)
        return true;
    if (read->error != error)
        return false;
    bool same = memcmp(written->data, read->data, CBM_SECTOR_SIZE) == 0;
    /* A spoilt write has a wrong checksum too. */
    if (error == CBM_SECTOR_DATA_CHECKSUM)
        return same;
    return error != CBM_SECTOR_OK || (same && cbm_sector_good(read));
}

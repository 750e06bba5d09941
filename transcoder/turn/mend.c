#include "transcoder/turn/mend.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/codec/master.h"
#include "transcoder/turn/fields.h"
#include "transcoder/turn/zones.h"

#define HEADER_REACH 300 /* cells either side of where a header should be */
#define BLOCK_REACH 48
#define SOUGHT_SYNC 16
#define SOUGHT_CELLS 80
#define CELLS_PER_ERROR 24 /* of distance from the expected place that count as one wrong cell */

struct mender {
    struct cbm_cells *turn;
    struct cbm_fields fields;
    const struct cbm_framing *framing;
    const struct cbm_sector *sectors;
    int track, count;
    bool steady;
    /* The track as the DOS would format it: a source of cells, and of distances. */
    struct cbm_cells model;
    long pitch, header_at, block_at, block_end;
};

static bool heads(const struct mender *m, const struct cbm_field *field, int sector)
{
    return field->valid && field->header[CBM_HEADER_TRACK] == m->track &&
           field->header[CBM_HEADER_SECTOR] == sector;
}

static const struct cbm_field *field_after(const struct mender *m, const struct cbm_field *field)
{
    return &m->fields.items[(size_t)(field - m->fields.items + 1) % m->fields.count];
}

/* How many headers a sector has; `found` gets the last. */
static int find_headers(const struct mender *m, int sector, const struct cbm_field **found)
{
    int count = 0;
    for (size_t i = 0; i < m->fields.count; i++)
        if (heads(m, &m->fields.items[i], sector)) {
            *found = &m->fields.items[i];
            count++;
        }
    return count;
}

static bool reads_right(const struct mender *m, int sector)
{
    uint8_t block[CBM_BLOCK_BYTES];
    for (size_t i = 0; i < m->fields.count; i++)
        if (heads(m, &m->fields.items[i], sector) &&
            cbm_cells_read_block(m->turn, field_after(m, &m->fields.items[i])->at, block) &&
            memcmp(block + 1, m->sectors[sector].data, CBM_SECTOR_SIZE) == 0)
            return true;
    return false;
}

/* Copies the model's cells from `from` to `to`; its cell `origin` lands on the turn's `at`. */
static void copy_model(struct mender *m, long origin, long at, long from, long to)
{
    long length = to - from;
    double ns = 0;
    for (long i = 0; i < length; i++)
        ns += m->turn->ns[cbm_cells_wrap(m->turn, at + from - origin + i)];
    for (long i = 0; i < length; i++) {
        size_t cell = cbm_cells_wrap(m->turn, at + from - origin + i);
        m->turn->bit[cell] = (uint8_t)cbm_cell(&m->model, from + i);
        m->turn->offset[cell] = 0;
        m->turn->ns[cell] = (float)(ns / (double)length);
    }
}

/* The place near `expected` that looks most like the model's field at `origin`. */
static long seek_field(const struct mender *m, long origin, long expected, long reach)
{
    long best = expected, least = LONG_MAX;
    for (long at = expected - reach; at <= expected + reach; at++) {
        long cost = labs(at - expected);
        for (long i = -SOUGHT_SYNC; i < SOUGHT_CELLS; i++)
            if (cbm_cell(m->turn, at + i) != cbm_cell(&m->model, origin + i))
                cost += CELLS_PER_ERROR;
        if (cost < least) {
            least = cost;
            best = at;
        }
    }
    return best;
}

/* Where a sector's header should be, going by the nearest ones on each side. */
static long expect_header(const struct mender *m, int sector)
{
    const struct cbm_field *below = NULL, *above = NULL;
    int low = sector, high = sector;
    while (--low >= 0 && !find_headers(m, low, &below))
        continue;
    while (++high < m->count && !find_headers(m, high, &above))
        continue;
    if (below && above)
        return below->at +
               (long)cbm_cells_wrap(m->turn, above->at - below->at) * (sector - low) / (high - low);
    if (below)
        return below->at + (sector - low) * m->pitch;
    return above ? above->at - (high - sector) * m->pitch : 0;
}

static void mend_sector(struct mender *m, int sector)
{
    long model_header = sector * m->pitch + m->header_at;
    long model_block = sector * m->pitch + m->block_at;
    long header_cells = CBM_HEADER_BITS + m->framing->off_bytes * CBM_GCR_BYTE_BITS;
    const struct cbm_field *field = NULL;
    long header;
    if (find_headers(m, sector, &field)) {
        header = field->at;
    } else {
        header = seek_field(m, model_header, expect_header(m, sector), HEADER_REACH);
        copy_model(m, model_header, header, model_header - m->header_at,
                   model_header + header_cells);
    }

    long expected = header + m->block_at - m->header_at, block = expected;
    const struct cbm_field *next = field ? field_after(m, field) : NULL;
    if (next && next->header[0] == CBM_DATA_MARK && field->length < m->pitch / 4)
        block = header + field->length + next->sync;
    else
        block = seek_field(m, model_block, block, BLOCK_REACH);
    if (!next || block != header + field->length + next->sync) {
        long sync = m->framing->data_sync_bits;
        copy_model(m, model_block, block, model_block - (block - header - header_cells),
                   model_block - sync);
        copy_model(m, model_block, block, model_block - sync, model_block);
        /* A gap longer than the model's would bring the end of its header along. */
        copy_model(m, model_header, header, model_header + CBM_HEADER_BITS,
                   model_header + CBM_MIN(header_cells + BLOCK_REACH, block - header - sync));
    }
    copy_model(m, model_block, block, model_block, sector * m->pitch + m->block_end);
}

/* Every sector that passes its checksum is taken as good, so a guess must not pass. */
static bool mark_doubt(struct mender *m, int sector)
{
    const struct cbm_field *field = NULL;
    uint8_t block[CBM_BLOCK_BYTES];
    /* Two sectors of one number are a protection, and both are true. */
    if (find_headers(m, sector, &field) != 1 ||
        !cbm_cells_read_block(m->turn, field_after(m, field)->at, block))
        return false;
    long start = field_after(m, field)->at, at = start + CBM_BLOCK_BITS - CBM_GCR_BYTE_BITS;
    /* A protection can puzzle the sector decoder; damage that repeats shows in the timing. */
    bool calm = m->steady;
    for (long i = 0; i < CBM_BLOCK_BITS && calm; i++)
        calm = m->turn->offset[cbm_cells_wrap(m->turn, start + i)] < CBM_OFFSET_ROUGH;
    if (calm)
        return false;
    unsigned code = cbm_gcr_encode(block[CBM_BLOCK_BYTES - 1] ^ 0xFF);
    for (int i = 0; i < CBM_GCR_BYTE_BITS; i++)
        m->turn->bit[cbm_cells_wrap(m->turn, at + i)] = code >> (CBM_GCR_BYTE_BITS - 1 - i) & 1;
    return true;
}

static enum cbm_status mark_doubts(struct mender *m, const struct cbm_geometry *geometry,
                                   struct cbm_mending *out, struct cbm_error *err)
{
    /* Where the density changes within the track, the sector decoder doubts sound blocks. */
    struct cbm_bits zones = {0};
    CBM_TRY(cbm_assign_zones(m->turn, geometry, 0, &zones, err));
    for (int sector = 0; sector < m->count && !zones.zone_map; sector++)
        if (m->sectors[sector].state == CBM_DOUBTFUL)
            out->marked += mark_doubt(m, sector);
    cbm_bits_free(&zones);
    return CBM_OK;
}

static enum cbm_status make_model(struct mender *m, const struct cbm_disk *disk,
                                  struct cbm_error *err)
{
    struct cbm_sector_layout layout = cbm_master_layout(disk->geometry, m->track);
    m->header_at = (long)layout.header_at;
    m->block_at = (long)layout.block_at;
    m->block_end = (long)layout.block_end;
    m->pitch = (long)layout.pitch;
    struct cbm_bits bits;
    enum cbm_status status = cbm_master_track(disk, m->track, &bits, err);
    cbm_cells_add_bits(&m->model, &bits, NULL);
    cbm_bits_free(&bits);
    return m->model.failed ? cbm_fail_nomem(err) : status;
}

static enum cbm_status mend(struct mender *m, const struct cbm_disk *disk, struct cbm_mending *out,
                            struct cbm_error *err)
{
    const struct cbm_field *field;
    CBM_TRY(cbm_fields_find(m->turn, &m->fields, err));
    for (int sector = 0; sector < m->count; sector++)
        out->sectors_found |= find_headers(m, sector, &field) > 0;
    for (int sector = 0; sector < m->count && out->sectors_found; sector++) {
        if (!cbm_sector_good(&m->sectors[sector]) || reads_right(m, sector))
            continue;
        if (!m->model.count)
            CBM_TRY(make_model(m, disk, err));
        mend_sector(m, sector);
        out->mended++;
        CBM_TRY(cbm_fields_find(m->turn, &m->fields, err));
    }
    bool doubts = false;
    for (int sector = 0; sector < m->count; sector++) {
        doubts |= m->sectors[sector].state == CBM_DOUBTFUL;
        if (cbm_sector_good(&m->sectors[sector]) && (out->mended || !out->sectors_found))
            out->failed += !reads_right(m, sector);
    }
    return doubts ? mark_doubts(m, disk->geometry, out, err) : CBM_OK;
}

enum cbm_status cbm_mend(struct cbm_cells *turn, const struct cbm_disk *disk, int track,
                         bool steady, struct cbm_mending *out, struct cbm_error *err)
{
    struct mender m = {.turn = turn,
                       .framing = disk->geometry->framing,
                       .sectors = cbm_disk_sector(disk, track, 0),
                       .track = track,
                       .steady = steady,
                       .count = cbm_geometry_sectors(disk->geometry, track)};
    *out = (struct cbm_mending){0};
    enum cbm_status status = m.sectors ? mend(&m, disk, out, err) : CBM_OK;
    cbm_fields_free(&m.fields);
    cbm_cells_free(&m.model);
    return status;
}

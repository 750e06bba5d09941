/* Writing SCP. All reads of a place go into its track, one after another, and records say where
 * each begins (see scp.h). For other programs the same cells are also cut into revolutions. */
#include <math.h>

#include "formats/packing.h"
#include "formats/scp.h"

#define DISK_TYPE_OTHER 0x80 /* type 0, the C64, makes readers guess at half-tracks */
#define VERSION_2_4 0x24
#define BETWEEN_SPEEDS_NS 183e6
#define SPEED_TOLERANCE 0.04
#define SHORTEST_TURN_NS 140e6
#define LONGEST_TURN_NS 260e6

/* What all tracks have to agree on. */
struct plan {
    bool cued;     /* each place has one read, of whole turns from the index */
    bool lead_in;  /* readers will skip each track's first revolution, as a part of one */
    uint64_t turn; /* ticks; 0 if unknown */
    size_t revolutions;
    bool marked[SCP_SLOTS]; /* a read there has whole turns between its marks */
};

/* A stretch of a track's cells that is listed as one revolution. */
struct piece {
    size_t first_cell;
    uint64_t duration;
};

struct writer {
    const struct cbm_capture *capture;
    struct plan plan;
    struct cbm_buffer *out;
    struct cbm_flux flux;
    /* The track in hand. Past the most that SCP can list, the last piece takes the rest. */
    struct piece pieces[SCP_MAX_REVOLUTIONS];
    size_t piece_count, cells_at;
    struct cbm_buffer records;
};

static int slot_of(const struct cbm_capture_read *read)
{
    return 2 * read->cylinder + read->head;
}

static bool is_whole_turns(const struct cbm_flux *flux, double turn_ns)
{
    if (flux->index_count < 2 || flux->index[0] != 0)
        return false;
    /* A file's marks may be no more than the ends of an uncued read. */
    if (turn_ns > 0 && fabs((double)flux->index[1] * flux->tick_ns / turn_ns - 1) > SPEED_TOLERANCE)
        return false;
    uint64_t end = cbm_flux_ticks(flux), last = flux->count ? flux->intervals[flux->count - 1] : 0;
    uint64_t mark = flux->index[flux->index_count - 1];
    return end - last <= mark && end <= mark + mark / 1000;
}

/* How many pieces a read is cut into: turns from its marks if it has several, else by the clock. */
static size_t count_pieces(const struct plan *plan, const struct cbm_flux *flux)
{
    if (plan->cued || flux->index_count > 2)
        return flux->index_count - 1;
    return plan->turn ? (size_t)CBM_MAX(cbm_flux_ticks(flux) / plan->turn, 1) : 1;
}

static enum cbm_status make_plan(struct writer *writer, struct cbm_error *err)
{
    const struct cbm_capture *capture = writer->capture;
    struct plan *plan = &writer->plan;
    struct cbm_flux *flux = &writer->flux;
    /* For each slot: turns between marks, and the ticks and number of reads without such. */
    struct {
        size_t reads, turns, unmarked;
        uint64_t unmarked_ticks;
    } slots[SCP_SLOTS] = {0};
    *plan = (struct plan){.cued = true, .turn = (uint64_t)(capture->turn_ns / SCP_TICK_NS)};
    for (size_t i = 0; i < capture->count; i++) {
        int slot = slot_of(&capture->reads[i]);
        if (slot < 0 || slot >= SCP_SLOTS)
            return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                            "SCP has no room for cylinder %d; use KryoFlux streams (.raw)",
                            capture->reads[i].cylinder);
        CBM_TRY(cbm_capture_load_as(capture, i, SCP_TICK_NS, flux, err));
        if (flux->count == 0)
            continue;
        plan->cued &= ++slots[slot].reads == 1 && is_whole_turns(flux, capture->turn_ns);
        if (flux->index_count > 2) {
            slots[slot].turns += flux->index_count - 1;
            plan->marked[slot] = true;
        } else {
            slots[slot].unmarked++;
            slots[slot].unmarked_ticks += cbm_flux_ticks(flux);
        }
        double turn_ns =
            flux->index_count < 2 ? 0 : (double)(flux->index[1] - flux->index[0]) * SCP_TICK_NS;
        if (!plan->turn && turn_ns > SHORTEST_TURN_NS && turn_ns < LONGEST_TURN_NS)
            plan->turn = flux->index[1] - flux->index[0];
    }
    plan->revolutions = 1;
    for (int slot = 0; slot < SCP_SLOTS; slot++) {
        size_t pieces = slots[slot].turns + slots[slot].unmarked;
        if (!plan->cued && plan->turn && slots[slot].unmarked)
            pieces = slots[slot].turns +
                     CBM_MAX(slots[slot].unmarked, slots[slot].unmarked_ticks / plan->turn);
        plan->revolutions = CBM_MAX(plan->revolutions, pieces);
    }
    plan->lead_in = !plan->cued && plan->revolutions > 1;
    plan->revolutions = CBM_MIN(plan->revolutions + plan->lead_in, SCP_MAX_REVOLUTIONS);
    return CBM_OK;
}

static size_t cells_written(const struct writer *writer)
{
    return (writer->out->size - writer->cells_at) / 2;
}

static void start_piece(struct writer *writer, uint64_t duration)
{
    if (writer->piece_count < writer->plan.revolutions)
        writer->pieces[writer->piece_count++] = (struct piece){cells_written(writer), duration};
}

/* Writes intervals from `*next` until one would end past `until`. `*now` is the time written. */
static void put_cells(struct writer *writer, size_t *next, uint64_t *now, uint64_t until)
{
    struct cbm_flux *flux = &writer->flux;
    uint8_t block[4096];
    size_t used = 0, i = *next;
    uint64_t time = *now;
    for (; i < flux->count && time + flux->intervals[i] <= until; i++) {
        uint32_t ticks = flux->intervals[i];
        if (used == sizeof block || ticks >= SCP_OVERFLOW_TICKS) {
            cbm_buffer_put(writer->out, block, used);
            used = 0;
            /* A whole number of overflows cannot be written, so a tick moves to the next cell. */
            if (ticks % SCP_OVERFLOW_TICKS == 0) {
                ticks--;
                if (i + 1 < flux->count && flux->intervals[i + 1] < UINT32_MAX)
                    flux->intervals[i + 1]++;
            }
            cbm_buffer_fill(writer->out, 0, 2 * (size_t)(ticks / SCP_OVERFLOW_TICKS));
        }
        block[used++] = (uint8_t)(ticks >> 8);
        block[used++] = (uint8_t)ticks;
        time += ticks;
    }
    cbm_buffer_put(writer->out, block, used);
    *next = i;
    *now = time;
}

/* All that precedes a place's first turn from the index, so that programs which want one find it
 * first. Without such a turn it is a single pulse, which can be spared. */
static void put_lead_in(struct writer *writer, int slot, size_t *next, uint64_t *now)
{
    const struct cbm_flux *flux = &writer->flux;
    uint64_t length = flux->intervals[0];
    if (writer->plan.marked[slot])
        length = flux->index_count > 2 ? CBM_MAX(flux->index[0], length) : cbm_flux_ticks(flux);
    if (writer->piece_count == 0)
        start_piece(writer, 0);
    writer->pieces[0].duration += length;
    put_cells(writer, next, now, length);
}

static void put_read(struct writer *writer, int slot)
{
    const struct plan *plan = &writer->plan;
    const struct cbm_flux *flux = &writer->flux;
    bool marked = plan->cued || flux->index_count > 2;
    size_t first_cell = cells_written(writer), pieces = count_pieces(plan, flux), next = 0;
    uint64_t now = 0;
    if (plan->lead_in && writer->piece_count <= 1) {
        put_lead_in(writer, slot, &next, &now);
        if (plan->marked[slot] && !marked)
            pieces = 0;
    }
    /* Readers take the speed from durations, so each is a turn even where the cells run on. */
    uint64_t unmarked_turn = plan->turn ? plan->turn : cbm_flux_ticks(flux);
    for (size_t i = 0; i < pieces; i++) {
        start_piece(writer, marked ? flux->index[i + 1] - flux->index[i] : unmarked_turn);
        uint64_t end = marked ? flux->index[i + 1] : (i + 1) * unmarked_turn;
        put_cells(writer, &next, &now, i + 1 < pieces ? end : UINT64_MAX);
    }

    struct cbm_buffer *records = &writer->records;
    cbm_buffer_put(records, SCP_RECORD_MAGIC, 4);
    cbm_buffer_put_le32(records, (uint32_t)first_cell); /* put_records makes it a distance */
    cbm_buffer_put_le32(records, (uint32_t)(cells_written(writer) - first_cell));
    size_t marks = CBM_MIN(flux->index_count, CBM_MAX_READ_TURNS + 1);
    cbm_buffer_put_le32(records, (uint32_t)marks);
    for (size_t i = 0; i < marks; i++)
        cbm_buffer_put_le32(records, cbm_clamp_ticks(flux->index[i]));
}

static void put_records(struct writer *writer)
{
    const struct cbm_buffer *records = &writer->records;
    size_t cells = cells_written(writer);
    for (size_t at = 0; at < records->size;) {
        uint8_t *record = records->data + at;
        cbm_set_le32(record + 4, (uint32_t)(2 * (cells - cbm_le32(record + 4)) + at));
        at += SCP_RECORD_BYTES + 4 * (size_t)cbm_le32(record + 12);
    }
    cbm_buffer_put(writer->out, records->data, records->size);
}

static enum cbm_status put_track(struct writer *writer, int slot, struct cbm_error *err)
{
    const struct cbm_capture *capture = writer->capture;
    struct cbm_buffer *out = writer->out;
    size_t start = out->size;
    cbm_buffer_put(out, "TRK", 3);
    cbm_buffer_put8(out, (unsigned)slot);
    cbm_buffer_fill(out, 0, writer->plan.revolutions * SCP_REVOLUTION_BYTES);
    writer->cells_at = out->size;
    writer->piece_count = writer->records.size = 0;
    for (size_t i = 0; i < capture->count; i++) {
        if (slot_of(&capture->reads[i]) != slot)
            continue;
        CBM_TRY(cbm_capture_load_as(capture, i, SCP_TICK_NS, &writer->flux, err));
        if (writer->flux.count)
            put_read(writer, slot);
    }
    if (out->failed || writer->records.failed)
        return cbm_fail_nomem(err);
    if (out->size > CBM_MAX_FILE_BYTES)
        return cbm_fail(err, CBM_ERR_LIMIT,
                        "the SCP file would be larger than the limit of %zu MiB",
                        CBM_MAX_FILE_BYTES >> 20);
    if (writer->piece_count == 0) {
        out->size = start;
        return CBM_OK;
    }

    /* Revolutions that this track does not need stay empty. */
    size_t cells = cells_written(writer);
    for (size_t i = 0; i < writer->plan.revolutions; i++) {
        struct piece piece = i < writer->piece_count ? writer->pieces[i] : (struct piece){cells, 0};
        size_t end = i + 1 < writer->piece_count ? writer->pieces[i + 1].first_cell : cells;
        uint8_t *entry = out->data + start + SCP_TRACK_HEAD_BYTES + i * SCP_REVOLUTION_BYTES;
        cbm_set_le32(entry, cbm_clamp_ticks(piece.duration));
        cbm_set_le32(entry + 4, (uint32_t)(end - piece.first_cell));
        cbm_set_le32(entry + 8, (uint32_t)(writer->cells_at - start + 2 * piece.first_cell));
    }
    cbm_set_le32(out->data + SCP_TABLE + 4 * slot, (uint32_t)start);
    if (!writer->plan.cued)
        put_records(writer);
    return CBM_OK;
}

static void finish_header(const struct writer *writer)
{
    uint8_t *header = writer->out->data;
    int last = 0;
    unsigned heads = 0;
    for (int slot = 0; slot < SCP_SLOTS; slot++) {
        if (cbm_le32(header + SCP_TABLE + 4 * slot) == 0)
            continue;
        last = slot;
        heads |= 1u << (slot & 1);
    }
    const struct plan *plan = &writer->plan;
    bool fast = plan->turn && (double)plan->turn * SCP_TICK_NS < BETWEEN_SPEEDS_NS;
    int tpi = writer->capture->tpi;
    bool fine_steps = tpi ? tpi != 48 : last / 2 > cbm_geometry_1541.max_side_tracks;
    header[SCP_VERSION] = VERSION_2_4;
    header[SCP_DISK_TYPE] = DISK_TYPE_OTHER;
    header[SCP_REVOLUTIONS] = (uint8_t)plan->revolutions;
    header[SCP_FIRST_SLOT] = 0; /* g64conv takes it for the number of the table's first entry */
    header[SCP_LAST_SLOT] = (uint8_t)last;
    header[SCP_FLAGS] = SCP_OTHER_CREATOR | (plan->cued ? SCP_INDEX_CUED : 0) |
                        (fine_steps ? SCP_96_TPI : 0) | (fast ? SCP_360_RPM : 0);
    header[SCP_HEADS] = heads == 3 ? 0 : (uint8_t)heads;
    cbm_set_le32(header + SCP_CHECKSUM,
                 cbm_scp_sum(header + SCP_TABLE, writer->out->size - SCP_TABLE));
}

enum cbm_status cbm_scp_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err)
{
    (void)options;
    struct writer writer = {.capture = &image->capture, .out = out};
    cbm_buffer_put(out, "SCP", 3);
    cbm_buffer_fill(out, 0, SCP_TABLE - 3 + 4 * SCP_SLOTS);
    enum cbm_status status = make_plan(&writer, err);
    for (int slot = 0; slot < SCP_SLOTS && status == CBM_OK; slot++)
        status = put_track(&writer, slot, err);
    if (status == CBM_OK && !out->failed)
        finish_header(&writer);
    cbm_flux_free(&writer.flux);
    cbm_buffer_free(&writer.records);
    return status;
}

/* Loading SCP. Flags, slot bounds and the disk type are often wrong, so only offsets count. */
#include "formats/scp.h"

#include <math.h>
#include <stdlib.h>

#include "formats/backing.h"
#include "formats/formats.h"
#include "formats/packing.h"

#define SUM_STEP_BYTES ((size_t)1 << 20)
#define WIDEN_STEP_CELLS 4096
#define LONGEST_TURN_NS 500e6

struct scp_file {
    const uint8_t *bytes;
    size_t size;
    size_t revolutions, cell_bytes;
    double tick_ns;
    bool cued;
};

struct revolution {
    uint32_t duration;
    const uint8_t *cells;
    size_t count;
    bool cut;
};

/* `track` has `size` bytes up to the file's end, and they include its table of revolutions. */
static struct revolution revolution_at(const struct scp_file *file, const uint8_t *track,
                                       size_t size, size_t index)
{
    const uint8_t *entry = track + SCP_TRACK_HEAD_BYTES + index * SCP_REVOLUTION_BYTES;
    size_t count = cbm_le32(entry + 4), offset = CBM_MIN(cbm_le32(entry + 8), size);
    size_t room = (size - offset) / file->cell_bytes;
    return (struct revolution){cbm_le32(entry), track + offset, CBM_MIN(count, room), count > room};
}

/* The header's count holds for every track, in theory. FluxEngine takes it from the last one, so a
 * table is followed for as long as it goes on making sense, and never into the cells. */
static size_t count_revolutions(const struct scp_file *file, const uint8_t *track, size_t size)
{
    const uint8_t *table_end = track + size, *cells_end = NULL;
    size_t count = 0;
    for (; count < SCP_MAX_REVOLUTIONS; count++) {
        if (SCP_TRACK_HEAD_BYTES + (count + 1) * SCP_REVOLUTION_BYTES > (size_t)(table_end - track))
            break;
        struct revolution revolution = revolution_at(file, track, size, count);
        if (count >= file->revolutions && (revolution.count == 0 || revolution.cells != cells_end))
            break;
        if (revolution.count) {
            table_end = CBM_MIN(table_end, revolution.cells);
            cells_end = revolution.cells + revolution.count * file->cell_bytes;
        }
    }
    return count;
}

/* The usual case, in a form that compilers vectorise. Returns false if a cell is 0. */
static bool widen_cells(const uint8_t *restrict cells, size_t count, uint32_t *restrict out,
                        uint64_t *ticks)
{
    static const union {
        uint16_t word;
        uint8_t is_little_endian;
    } host = {1};
    uint32_t sum = 0;
    uint16_t zeros = 0;
    for (size_t i = 0; i < count; i++) {
        uint16_t cell;
        memcpy(&cell, cells + 2 * i, sizeof cell);
        if (host.is_little_endian)
            cell = (uint16_t)(cell << 8 | cell >> 8);
        zeros += cell == 0;
        sum += cell;
        out[i] = cell;
    }
    if (!zeros)
        *ticks += sum;
    return !zeros;
}

struct unpacker {
    const struct scp_file *file;
    struct cbm_flux *flux; /* with room for every cell */
    uint64_t ticks;        /* up to the last pulse */
    uint64_t overflow;     /* since then */
};

static void unpack_cells(struct unpacker *state, const uint8_t *cells, size_t count)
{
    const struct scp_file *file = state->file;
    struct cbm_flux *flux = state->flux;
    for (size_t done = 0; done < count; done += WIDEN_STEP_CELLS) {
        size_t step = CBM_MIN(count - done, WIDEN_STEP_CELLS);
        if (file->cell_bytes == 2 && !state->overflow &&
            widen_cells(cells + 2 * done, step, flux->intervals + flux->count, &state->ticks)) {
            flux->count += step;
            continue;
        }
        for (size_t i = done; i < done + step; i++) {
            unsigned cell = file->cell_bytes == 2 ? cbm_be16(cells + 2 * i) : cells[i];
            if (cell == 0) {
                state->overflow += (uint64_t)1 << 8 * file->cell_bytes;
                continue;
            }
            uint32_t interval = cbm_clamp_ticks(state->overflow + cell);
            flux->intervals[flux->count++] = interval;
            state->ticks += interval;
            state->overflow = 0;
        }
    }
}

/* Writers differ on whether coarse ticks apply to durations, and some leave them out. */
static uint64_t duration_ticks(const struct scp_file *file, uint32_t duration, uint64_t cell_ticks)
{
    double fine = duration * SCP_TICK_NS / file->tick_ns, sum = (double)cell_ticks;
    double ticks = fabs(fine - sum) < fabs(duration - sum) ? fine : duration;
    bool credible = ticks >= sum / 2 && ticks * file->tick_ns <= LONGEST_TURN_NS;
    return credible ? (uint64_t)(ticks + 0.5) : cell_ticks;
}

static enum cbm_status unpack_track(struct unpacker *state, const uint8_t *track, size_t size,
                                    struct cbm_error *err)
{
    const struct scp_file *file = state->file;
    struct cbm_flux *flux = state->flux;
    size_t revolutions = count_revolutions(file, track, size), cells = 0, filled = 0;
    for (size_t i = 0; i < revolutions; i++) {
        size_t count = revolution_at(file, track, size, i).count;
        cells += count;
        filled += count > 0;
    }
    CBM_TRY(cbm_flux_reserve(flux, cells, err));
    if (file->cued || filled == 1)
        cbm_flux_add_index(flux, 0);

    uint64_t mark = 0;
    for (size_t i = 0; i < revolutions; i++) {
        struct revolution revolution = revolution_at(file, track, size, i);
        if (revolution.count == 0)
            continue;
        size_t first = flux->count;
        uint64_t start = state->ticks, paused = start + state->overflow;
        unpack_cells(state, revolution.cells, revolution.count);
        /* The last mark lies where the cells changed revolutions, whatever a duration says. */
        if (first > 0 && first < flux->count && flux->index_count &&
            (mark + flux->intervals[first - 1] < start || mark > start + flux->intervals[first])) {
            size_t last = flux->index_count - 1;
            if (last == 0 || flux->index[last - 1] < paused)
                mark = flux->index[last] = paused;
        }
        if (revolution.cut)
            break;
        uint64_t cell_ticks = state->ticks + state->overflow - paused;
        mark += duration_ticks(file, revolution.duration, cell_ticks);
        cbm_flux_add_index(flux, mark);
    }
    return CBM_OK;
}

static enum cbm_status unpack_record(struct unpacker *state, const uint8_t *record,
                                     struct cbm_error *err)
{
    size_t cells = cbm_le32(record + 8), marks = cbm_le32(record + 12);
    CBM_TRY(cbm_flux_reserve(state->flux, cells, err));
    for (size_t i = 0; i < marks; i++)
        cbm_flux_add_index(state->flux, cbm_le32(record + SCP_RECORD_BYTES + 4 * i));
    unpack_cells(state, record - cbm_le32(record + 4), cells);
    return CBM_OK;
}

static enum cbm_status unpack(const struct cbm_capture *capture,
                              const struct cbm_capture_read *read, struct cbm_flux *out,
                              struct cbm_error *err)
{
    struct unpacker state = {.file = capture->context, .flux = out};
    out->tick_ns = state.file->tick_ns;
    if (cbm_starts_with(read->packed, read->packed_size, SCP_RECORD_MAGIC))
        return unpack_record(&state, read->packed, err);
    return unpack_track(&state, read->packed, read->packed_size, err);
}

/* The size of a sound record whose cells start at `cells` and end by `cells_end`, else 0. */
static size_t record_size(const uint8_t *record, const uint8_t *end, const uint8_t *cells,
                          const uint8_t *cells_end)
{
    size_t room = (size_t)(end - record);
    if (room < SCP_RECORD_BYTES || !cbm_starts_with(record, room, SCP_RECORD_MAGIC))
        return 0;
    size_t marks = cbm_le32(record + 12);
    if (cbm_le32(record + 4) != (size_t)(record - cells) ||
        cbm_le32(record + 8) > (size_t)(cells_end - cells) / 2 ||
        marks > (room - SCP_RECORD_BYTES) / 4 || marks > CBM_MAX_READ_TURNS + 1)
        return 0;
    const uint8_t *mark = record + SCP_RECORD_BYTES;
    for (size_t i = 1; i < marks; i++)
        if (cbm_le32(mark + 4 * i) < cbm_le32(mark + 4 * (i - 1)))
            return 0;
    return SCP_RECORD_BYTES + 4 * marks;
}

/* Adds the reads that our records describe, if they account for every cell; else none. */
static enum cbm_status add_records(struct cbm_capture *capture, int slot, const uint8_t *cells,
                                   const uint8_t *cells_end, const uint8_t *end,
                                   struct cbm_error *err)
{
    size_t before = capture->count;
    for (const uint8_t *record = cells_end; cells < cells_end;) {
        size_t size = record_size(record, end, cells, cells_end);
        if (size == 0) {
            capture->count = before;
            break;
        }
        size_t count = cbm_le32(record + 8);
        CBM_TRY(cbm_check_read(capture, slot / 2, slot & 1, count, 0, err));
        CBM_TRY(cbm_capture_add_packed(capture, slot / 2, slot & 1, record, size, err));
        cells += 2 * count;
        record += size;
    }
    return CBM_OK;
}

struct tally {
    size_t cell_bytes; /* that tracks refer to */
    int cut, lost, first_harmed;
};

static void count_harm(struct tally *tally, int *kind, int slot)
{
    if (!tally->cut && !tally->lost)
        tally->first_harmed = slot;
    ++*kind;
}

static enum cbm_status add_track(struct cbm_capture *capture, int slot, const uint8_t *track,
                                 size_t size, struct tally *tally, struct cbm_error *err)
{
    const struct scp_file *file = capture->context;
    size_t revolutions = count_revolutions(file, track, size);
    if (revolutions == 0 || !cbm_starts_with(track, size, "TRK")) {
        count_harm(tally, &tally->lost, slot);
        return CBM_OK;
    }
    const uint8_t *first = NULL, *next = NULL;
    size_t cells = 0;
    bool cut = false, in_a_row = file->cell_bytes == 2;
    for (size_t i = 0; i < revolutions; i++) {
        struct revolution revolution = revolution_at(file, track, size, i);
        cut |= revolution.cut;
        if (revolution.count == 0)
            continue;
        in_a_row &= !next || next == revolution.cells;
        first = first ? first : revolution.cells;
        next = revolution.cells + revolution.count * file->cell_bytes;
        cells = CBM_MIN(cells + revolution.count, CBM_MAX_FILE_BYTES);
    }
    if (cut)
        count_harm(tally, cells ? &tally->cut : &tally->lost, slot);
    if (cells == 0)
        return CBM_OK;
    tally->cell_bytes += cells * file->cell_bytes;

    size_t before = capture->count;
    if (in_a_row && !cut)
        CBM_TRY(add_records(capture, slot, first, next, track + size, err));
    if (capture->count > before)
        return CBM_OK;
    CBM_TRY(cbm_check_read(capture, slot / 2, slot & 1, cells, 0, err));
    return cbm_capture_add_packed(capture, slot / 2, slot & 1, track, size, err);
}

uint32_t cbm_scp_sum(const uint8_t *bytes, size_t size)
{
    /* Narrow sums in many lanes vectorise well; 256 bytes cannot overflow one. */
    enum {
        LANES = 32,
        ROWS = 256
    };
    uint32_t sum = 0;
    for (; size >= LANES * ROWS; size -= LANES * ROWS) {
        uint16_t low[LANES / 2] = {0}, high[LANES / 2] = {0};
        for (int row = 0; row < ROWS; row++, bytes += LANES) {
            uint16_t words[LANES / 2];
            memcpy(words, bytes, sizeof words);
            for (int i = 0; i < LANES / 2; i++) {
                low[i] += words[i] & 0xFF;
                high[i] += words[i] >> 8;
            }
        }
        for (int i = 0; i < LANES / 2; i++)
            sum += (uint32_t)low[i] + high[i];
    }
    while (size--)
        sum += *bytes++;
    return sum;
}

static void verify(const struct cbm_image *image, struct cbm_notes *notes)
{
    const struct scp_file *file = image->capture.context;
    uint32_t stated = cbm_le32(file->bytes + SCP_CHECKSUM), sum = 0;
    if (stated == 0 || file->bytes[SCP_FLAGS] & SCP_READ_WRITE)
        return;
    for (size_t at = SCP_TABLE; at < file->size; at += SUM_STEP_BYTES) {
        size_t step = CBM_MIN(file->size - at, SUM_STEP_BYTES);
        sum += cbm_scp_sum(file->bytes + at, step);
        cbm_backing_release(image->backing, file->bytes);
    }
    if (sum != stated)
        cbm_note(notes, "the SCP file's checksum is wrong; its flux is used as it is");
}

static enum cbm_status add_tracks(const uint8_t *bytes, size_t size, struct cbm_capture *capture,
                                  struct tally *tally, struct cbm_error *err)
{
    /* With the flag set in error, the table is still at its usual place. */
    bool extended = bytes[SCP_FLAGS] & SCP_EXTENDED;
    for (size_t at = SCP_TABLE; extended && at < SCP_EXTENDED_TABLE && at + 4 <= size; at += 4) {
        size_t offset = cbm_le32(bytes + at);
        extended = offset >= size || !cbm_starts_with(bytes + offset, size - offset, "TRK");
    }
    size_t entry = extended ? SCP_EXTENDED_TABLE : SCP_TABLE, table_end = size;
    for (int slot = 0; slot < SCP_SLOTS && entry + 4 <= table_end; slot++, entry += 4) {
        size_t offset = CBM_MIN(cbm_le32(bytes + entry), size);
        if (offset == 0)
            continue;
        /* Some tables are short, and end where the first track begins. */
        if (offset > entry && cbm_starts_with(bytes + offset, size - offset, "TRK"))
            table_end = CBM_MIN(table_end, offset);
        CBM_TRY(add_track(capture, slot, bytes + offset, size - offset, tally, err));
        CBM_TRY(cbm_check_reuse(tally->cell_bytes, size, err));
        cbm_backing_trim(capture->backing, bytes);
    }
    return CBM_OK;
}

static bool recognise(const uint8_t *bytes, size_t size)
{
    return cbm_starts_with(bytes, size, "SCP");
}

static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    if (size < SCP_TABLE + 4)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "the SCP file is cut short in its header; copy it again");
    int cell_bits = bytes[SCP_CELL_BITS] ? bytes[SCP_CELL_BITS] : 16;
    if (cell_bits != 8 && cell_bits != 16)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "the SCP header gives cells of %d bits, not 8 or 16; the file is damaged",
                        cell_bits);
    struct scp_file *file = malloc(sizeof *file);
    if (!file)
        return cbm_fail_nomem(err);
    *file = (struct scp_file){.bytes = bytes,
                              .size = size,
                              .revolutions = CBM_MAX(bytes[SCP_REVOLUTIONS], 1),
                              .cell_bytes = (size_t)cell_bits / 8,
                              .tick_ns = SCP_TICK_NS * (bytes[SCP_RESOLUTION] + 1),
                              .cued = bytes[SCP_FLAGS] & SCP_INDEX_CUED};
    out->level = CBM_LEVEL_FLUX;
    out->capture.context = file;
    out->capture.unpack = unpack;

    struct tally tally = {0};
    CBM_TRY(add_tracks(bytes, size, &out->capture, &tally, err));
    bool harmed = tally.cut || tally.lost;
    if (harmed && out->capture.count == 0)
        return cbm_report_harm(out, "SCP", err);
    if (harmed)
        cbm_note(&out->notes,
                 "the SCP file is cut short or damaged from slot %d on (tracks lost: %d, "
                 "incomplete: %d); copy it again if you can",
                 tally.first_harmed, tally.lost, tally.cut);
    return CBM_OK;
}

const struct cbm_format cbm_format_scp = {
    .name = "SCP",
    .suffix = "scp",
    .level = CBM_LEVEL_FLUX,
    .recognise = recognise,
    .load = load,
    .verify = verify,
    .save = cbm_scp_save,
};

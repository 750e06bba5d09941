/* Applesauce's A2R, versions 2 and 3: chunks of records, each record one read that starts at the
 * index. A read's bytes add up to an interval, which ends at the first that is not 255. */
#include <stdlib.h>

#include "formats/backing.h"
#include "formats/formats.h"
#include "formats/packing.h"

#define FILE_HEAD_BYTES 8
#define CHUNK_HEAD_BYTES 8
#define CAPTURES_HEAD_BYTES 16 /* of RWCP and SLVD: version, picoseconds per tick, reserved */
#define INFO_DRIVE_TYPE_AT 33
#define QUARTER_STEPPED_DRIVE 1
#define STRM_TICK_NS 125.0
#define STRM_END 0xFF
#define KIND_BITSTREAM 2
#define MAX_CHUNKS 256

enum layout {
    LAYOUT_STRM, /* location, kind, size, loop point, data */
    LAYOUT_RWCP, /* 'C', kind, location, n, n index times, size, data */
    LAYOUT_SLVD, /* 'T', location, 8 other bytes, n, n index times, size, data: one solved turn */
};

struct chunk {
    const uint8_t *records, *end;
    enum layout layout;
    double tick_ns;
};

struct a2r_file {
    struct chunk chunks[MAX_CHUNKS];
    size_t count;
    bool quarter_steps, harmed;
};

struct record {
    unsigned location, kind;
    const uint8_t *marks, *data;
    size_t mark_count, size;
    bool cut;
};

/* False if no record's head is there. */
static bool parse_record(const struct chunk *chunk, const uint8_t *at, struct record *record)
{
    size_t room = (size_t)(chunk->end - at), head, size_at;
    if (chunk->layout == LAYOUT_STRM) {
        head = 10;
        size_at = 2;
        if (room < head || at[0] == STRM_END)
            return false;
        *record = (struct record){at[0], at[1], .marks = at + 6, .mark_count = 1};
    } else {
        bool solved = chunk->layout == LAYOUT_SLVD;
        size_t marks_at = solved ? 12 : 5;
        if (room < marks_at || at[0] != (solved ? 'T' : 'C'))
            return false;
        *record = (struct record){cbm_le16(at + 2 - solved), solved ? 0 : at[1],
                                  .marks = at + marks_at, .mark_count = at[marks_at - 1]};
        size_at = marks_at + 4 * record->mark_count;
        head = size_at + 4;
        if (room < head)
            return false;
    }
    record->data = at + head;
    record->cut = cbm_le32(at + size_at) > room - head;
    record->size = record->cut ? room - head : cbm_le32(at + size_at);
    return true;
}

static enum cbm_status unpack(const struct cbm_capture *capture,
                              const struct cbm_capture_read *read, struct cbm_flux *out,
                              struct cbm_error *err)
{
    const struct chunk *chunk = ((const struct a2r_file *)capture->context)->chunks;
    while (read->packed >= chunk->end)
        chunk++;
    struct record record = {0};
    parse_record(chunk, read->packed, &record);
    CBM_TRY(cbm_flux_reserve(out, record.size, err));
    out->tick_ns = chunk->tick_ns;
    uint32_t ticks = 0; /* the limit on pulses keeps this from overflowing */
    size_t count = 0;
    for (size_t i = 0; i < record.size; i++) {
        ticks += record.data[i];
        if (record.data[i] != 255 && ticks) {
            out->intervals[count++] = ticks;
            ticks = 0;
        }
    }
    out->count = count;

    cbm_flux_add_index(out, 0);
    if (chunk->layout == LAYOUT_SLVD)
        cbm_flux_add_index(out, cbm_flux_ticks(out) + ticks);
    for (size_t i = 0; i < record.mark_count && chunk->layout != LAYOUT_SLVD && !out->failed; i++)
        if (cbm_le32(record.marks + 4 * i) > out->index[out->index_count - 1])
            cbm_flux_add_index(out, cbm_le32(record.marks + 4 * i));
    return CBM_OK;
}

static enum cbm_status add_records(struct a2r_file *file, const struct chunk *chunk,
                                   struct cbm_image *out, struct cbm_error *err)
{
    const uint8_t *at = chunk->records;
    for (struct record record; parse_record(chunk, at, &record); at = record.data + record.size) {
        file->harmed |= record.cut;
        if (record.kind == KIND_BITSTREAM)
            cbm_note(&out->notes, "the A2R file's bit streams are not used, only its flux");
        if (record.kind == KIND_BITSTREAM || record.size == 0 ||
            (record.cut && chunk->layout == LAYOUT_SLVD))
            continue;
        unsigned cylinder = record.location / 2, head = record.location & 1;
        if (file->quarter_steps) {
            /* Cylinders are half-tracks; a quarter step off a track still reads that track. */
            cylinder = head ? (record.location + 1) / 4 * 2 : cylinder;
            head = 0;
        }
        cbm_backing_trim(out->backing, at);
        CBM_TRY(cbm_check_read(&out->capture, cylinder, head, record.size, 0, err));
        CBM_TRY(cbm_capture_add_packed(&out->capture, (int)cylinder, (int)head, at,
                                       (size_t)(record.data - at) + record.size, err));
    }
    file->harmed |= at < chunk->end && *at != (chunk->layout == LAYOUT_STRM ? STRM_END : 'X');
    return CBM_OK;
}

static enum cbm_status note_chunk(struct a2r_file *file, const uint8_t *id, size_t size,
                                  struct cbm_error *err)
{
    const uint8_t *data = id + CHUNK_HEAD_BYTES;
    struct chunk chunk = {data, data + size, LAYOUT_STRM, STRM_TICK_NS};
    if (memcmp(id, "INFO", 4) == 0 && size > INFO_DRIVE_TYPE_AT)
        file->quarter_steps = data[INFO_DRIVE_TYPE_AT] == QUARTER_STEPPED_DRIVE;
    if (memcmp(id, "RWCP", 4) == 0 || memcmp(id, "SLVD", 4) == 0) {
        if (size < CAPTURES_HEAD_BYTES || cbm_le32(data + 1) == 0) {
            file->harmed = true;
            return CBM_OK;
        }
        chunk.records += CAPTURES_HEAD_BYTES;
        chunk.layout = *id == 'R' ? LAYOUT_RWCP : LAYOUT_SLVD;
        chunk.tick_ns = cbm_le32(data + 1) / 1000.0;
    } else if (memcmp(id, "STRM", 4) != 0) {
        return CBM_OK;
    }
    if (file->count == MAX_CHUNKS)
        return cbm_fail(err, CBM_ERR_LIMIT, "it has more chunks of flux than the limit of %d",
                        MAX_CHUNKS);
    file->chunks[file->count++] = chunk;
    return CBM_OK;
}

static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    struct a2r_file *file = out->capture.context = calloc(1, sizeof *file);
    if (!file)
        return cbm_fail_nomem(err);
    out->level = CBM_LEVEL_FLUX;
    out->capture.unpack = unpack;
    size_t at = FILE_HEAD_BYTES;
    while (at + CHUNK_HEAD_BYTES <= size) {
        size_t stated = cbm_le32(bytes + at + 4), room = size - at - CHUNK_HEAD_BYTES;
        file->harmed |= stated > room;
        CBM_TRY(note_chunk(file, bytes + at, CBM_MIN(stated, room), err));
        at += CHUNK_HEAD_BYTES + CBM_MIN(stated, room);
    }
    file->harmed |= at != size || file->count == 0;

    for (size_t i = 0; i < file->count; i++)
        if (file->chunks[i].layout != LAYOUT_SLVD)
            CBM_TRY(add_records(file, &file->chunks[i], out, err));
    /* Solved turns are made from the raw reads, so beside them they are no further evidence. */
    out->capture.whole_turns = out->capture.count == 0;
    for (size_t i = 0; i < file->count && out->capture.whole_turns; i++)
        if (file->chunks[i].layout == LAYOUT_SLVD)
            CBM_TRY(add_records(file, &file->chunks[i], out, err));
    return file->harmed ? cbm_report_harm(out, "A2R", err) : CBM_OK;
}

static bool recognise(const uint8_t *bytes, size_t size)
{
    return cbm_starts_with(bytes, size, "A2R2\xFF") || cbm_starts_with(bytes, size, "A2R3\xFF");
}

const struct cbm_format cbm_format_a2r = {
    .name = "A2R",
    .suffix = "a2r",
    .level = CBM_LEVEL_FLUX,
    .recognise = recognise,
    .load = load,
};

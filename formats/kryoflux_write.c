/* Writing one KryoFlux stream. */
#include <inttypes.h>
#include <stdio.h>

#include "formats/kryoflux.h"
#include "formats/packing.h"

#define TICK_NS (1e9 / KRYOFLUX_SAMPLE_HZ)
#define INFO_TEXT "name=cbmflux, sck=24027428.5714285, ick=3003428.5714285625"
#define MAX_MARKS (CBM_MAX_READ_TURNS + 1)

struct stream {
    struct cbm_buffer *out;
    size_t reads;
    uint32_t position;
    uint64_t now;
    /* The index blocks, in ticks from the stream's start. */
    uint64_t marks[MAX_MARKS];
    size_t mark_count, marks_done;
};

static void put_block_head(struct cbm_buffer *out, enum kryoflux_block type, size_t size)
{
    cbm_buffer_put8(out, KRYOFLUX_BLOCK);
    cbm_buffer_put8(out, type);
    cbm_buffer_put_le16(out, (unsigned)size);
}

static void put_text(struct cbm_buffer *out, const char *text)
{
    put_block_head(out, KRYOFLUX_INFO, strlen(text) + 1);
    cbm_buffer_put(out, text, strlen(text) + 1);
}

/* The marks that fall before `end`, in the interval that starts now. */
static void put_marks(struct stream *stream, uint64_t end)
{
    while (stream->marks_done < stream->mark_count && stream->marks[stream->marks_done] < end) {
        uint64_t mark = stream->marks[stream->marks_done++];
        put_block_head(stream->out, KRYOFLUX_INDEX, 12);
        cbm_buffer_put_le32(stream->out, stream->position);
        cbm_buffer_put_le32(stream->out, cbm_clamp_ticks(mark - CBM_MIN(stream->now, mark)));
        cbm_buffer_put_le32(stream->out, (uint32_t)(mark / KRYOFLUX_SAMPLES_PER_INDEX_TICK));
    }
}

static void put_interval(struct stream *stream, uint32_t ticks)
{
    struct cbm_buffer *out = stream->out;
    put_marks(stream, stream->now + ticks);
    stream->now += ticks;
    if (ticks > KRYOFLUX_BLOCK && ticks <= UINT8_MAX && out->size < out->capacity) {
        out->data[out->size++] = (uint8_t)ticks;
        stream->position++;
        return;
    }
    size_t before = out->size;
    cbm_buffer_fill(out, KRYOFLUX_OVERFLOW, ticks >> 16);
    unsigned rest = ticks & 0xFFFF;
    if (rest >> 8 >= KRYOFLUX_PAD_1)
        cbm_buffer_put8(out, KRYOFLUX_LONG);
    if (rest <= KRYOFLUX_BLOCK || rest > UINT8_MAX)
        cbm_buffer_put8(out, rest >> 8);
    cbm_buffer_put8(out, rest & 0xFF);
    stream->position += (uint32_t)(out->size - before);
}

static void put_true_marks(struct cbm_buffer *out, const struct cbm_flux *flux)
{
    char text[sizeof KRYOFLUX_READ_KEY + MAX_MARKS * sizeof "4294967295"] = KRYOFLUX_READ_KEY;
    size_t used = strlen(text);
    for (size_t i = 0; i < CBM_MIN(flux->index_count, MAX_MARKS); i++)
        used += (size_t)snprintf(text + used, sizeof text - used, "%s%" PRIu32, i ? " " : "",
                                 cbm_clamp_ticks(flux->index[i]));
    put_text(out, text);
}

/* Other programs skip what precedes the first mark, and take the speed from the rest. With fewer
 * marks than this they would lose sectors, or have no speed. */
static bool has_usable_marks(const struct cbm_flux *flux)
{
    return flux->index_count > 2 || (flux->index_count == 2 && flux->index[0] == 0);
}

static void mark_by_clock(struct stream *stream, const struct cbm_flux *flux, double turn_ns)
{
    uint64_t length = cbm_flux_ticks(flux);
    uint64_t turn =
        flux->index_count == 2 ? flux->index[1] - flux->index[0] : (uint64_t)(turn_ns / TICK_NS);
    turn = turn ? turn : length;
    do {
        stream->marks[stream->mark_count] = stream->mark_count * turn;
        stream->mark_count++;
    } while (stream->mark_count < 2 ||
             (stream->mark_count < MAX_MARKS && stream->mark_count * turn <= length));
}

static bool is_at(const struct cbm_capture_read *read, int cylinder, int head)
{
    return read->cylinder == cylinder && read->head == head;
}

/* Counts a place's reads, and takes the marks of the first whose marks are usable. */
static enum cbm_status survey_place(const struct cbm_capture *capture, int cylinder, int head,
                                    struct stream *stream, struct cbm_flux *flux,
                                    struct cbm_error *err)
{
    uint64_t start = 0;
    for (size_t i = 0; i < capture->count; i++) {
        if (!is_at(&capture->reads[i], cylinder, head))
            continue;
        stream->reads++;
        if (stream->mark_count)
            continue;
        CBM_TRY(cbm_capture_load_as(capture, i, TICK_NS, flux, err));
        if (flux->count && has_usable_marks(flux))
            for (size_t mark = 0; mark < CBM_MIN(flux->index_count, MAX_MARKS); mark++)
                stream->marks[stream->mark_count++] = start + flux->index[mark];
        start += cbm_flux_ticks(flux);
    }
    return CBM_OK;
}

enum cbm_status cbm_kryoflux_put(const struct cbm_capture *capture, int cylinder, int head,
                                 struct cbm_notes *notes, struct cbm_buffer *out,
                                 struct cbm_error *err)
{
    struct stream stream = {.out = out};
    struct cbm_flux flux = {0};
    enum cbm_status status = survey_place(capture, cylinder, head, &stream, &flux, err);
    bool true_marks = stream.mark_count > 0;
    for (size_t i = 0; i < capture->count && status == CBM_OK; i++) {
        if (!is_at(&capture->reads[i], cylinder, head))
            continue;
        status = cbm_capture_load_as(capture, i, TICK_NS, &flux, err);
        if (status != CBM_OK || flux.count == 0)
            continue;
        if (stream.now == 0)
            put_text(out, INFO_TEXT);
        if (stream.mark_count == 0) {
            mark_by_clock(&stream, &flux, capture->turn_ns);
            cbm_note(notes, "where a read has too few index marks, other programs will see made-up "
                            "ones in its KryoFlux stream");
        }
        if (stream.reads > 1 || !true_marks)
            put_true_marks(out, &flux);
        for (size_t pulse = 0; pulse < flux.count; pulse++)
            put_interval(&stream, flux.intervals[pulse]);
    }
    cbm_flux_free(&flux);
    if (status != CBM_OK || stream.now == 0)
        return status;
    put_marks(&stream, UINT64_MAX);
    put_block_head(out, KRYOFLUX_STREAM_END, 8);
    cbm_buffer_put_le32(out, stream.position);
    cbm_buffer_put_le32(out, 0);
    cbm_buffer_fill(out, KRYOFLUX_FILE_END, KRYOFLUX_BLOCK_HEAD_BYTES);
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

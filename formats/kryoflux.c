/* Loading one KryoFlux stream. */
#include "formats/kryoflux.h"

#include <stdlib.h>

#include "formats/formats.h"
#include "formats/packing.h"

#define MAX_MARKS (CBM_MAX_READ_TURNS + 1)
#define MAX_INFO_BYTES 4096
#define OVERFLOW_TICKS 65536u
#define RESULT_OVERFLOW 1
#define SLOWEST_CLOCK_HZ 1e6
#define FASTEST_CLOCK_HZ 1e9
#define RUN_BYTES 8

struct mark {
    uint32_t position, ticks;
};

/* What one read's out-of-band blocks say. */
struct survey {
    size_t size; /* up to the next read, or the end */
    size_t position, pulses;
    double sample_hz;
    struct mark marks[MAX_MARKS];
    size_t mark_count; /* may exceed those kept */
    bool own_marks;    /* they are ticks from the start, not positions */
    bool late_marks;   /* positions lie after the interval, not at it */
    bool ended, lost_data;
};

/* Whether each of the next RUN_BYTES is a whole interval, as nearly all are. */
static bool is_plain_run(const uint8_t *bytes)
{
    const uint64_t ones = UINT64_MAX / 255;
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return ((word - ones * (KRYOFLUX_BLOCK + 1)) & ~word & ones * 0x80) == 0;
}

static size_t code_size(const uint8_t *code, size_t room)
{
    if (*code == KRYOFLUX_BLOCK)
        return KRYOFLUX_BLOCK_HEAD_BYTES +
               (room < KRYOFLUX_BLOCK_HEAD_BYTES || code[1] == KRYOFLUX_FILE_END
                    ? 0
                    : cbm_le16(code + 2));
    if (*code < KRYOFLUX_PAD_1 || *code == KRYOFLUX_PAD_2)
        return 2;
    return *code == KRYOFLUX_PAD_3 || *code == KRYOFLUX_LONG ? 3 : 1;
}

static void add_mark(struct survey *survey, uint32_t position, uint32_t ticks)
{
    if (survey->mark_count < MAX_MARKS)
        survey->marks[survey->mark_count] = (struct mark){position, ticks};
    survey->mark_count++;
}

static void read_info(struct survey *survey, const uint8_t *data, size_t size)
{
    char text[MAX_INFO_BYTES];
    size = CBM_MIN(size, sizeof text - 1);
    memcpy(text, data, size);
    text[size] = '\0';
    const char *clock = strstr(text, "sck=");
    if (clock) {
        /* Not strtod, whose decimal point depends on the locale. */
        char *end;
        double hz = (double)strtoul(clock + strlen("sck="), &end, 10);
        if (hz >= SLOWEST_CLOCK_HZ && hz <= FASTEST_CLOCK_HZ)
            survey->sample_hz = hz;
    }
    survey->late_marks |= strstr(text, "name=Greaseweazle") != NULL;
    if (!cbm_starts_with(data, size, KRYOFLUX_READ_KEY))
        return;
    survey->own_marks = true;
    survey->mark_count = 0;
    for (char *at = text + strlen(KRYOFLUX_READ_KEY), *end;; at = end) {
        uint32_t ticks = cbm_clamp_ticks(strtoull(at, &end, 10));
        if (end == at)
            break;
        add_mark(survey, 0, ticks);
    }
}

/* `position` is that of the read's first byte. */
static void survey_read(const uint8_t *bytes, size_t size, size_t position, struct survey *survey)
{
    *survey = (struct survey){.sample_hz = KRYOFLUX_SAMPLE_HZ};
    size_t at = 0, pulses = 0;
    while (at < size) {
        if (size - at >= RUN_BYTES && is_plain_run(bytes + at)) {
            at += RUN_BYTES;
            position += RUN_BYTES;
            pulses += RUN_BYTES;
            continue;
        }
        const uint8_t *code = bytes + at;
        size_t length = code_size(code, size - at);
        if (length > size - at)
            break;
        if (*code != KRYOFLUX_BLOCK) {
            at += length;
            position += length;
            pulses += *code < KRYOFLUX_PAD_1 || *code >= KRYOFLUX_LONG;
            continue;
        }
        const uint8_t *data = code + KRYOFLUX_BLOCK_HEAD_BYTES;
        size_t data_size = length - KRYOFLUX_BLOCK_HEAD_BYTES;
        survey->ended |= code[1] == KRYOFLUX_FILE_END || code[1] == KRYOFLUX_STREAM_END;
        if (code[1] == KRYOFLUX_FILE_END || (code[1] == KRYOFLUX_INFO && pulses &&
                                             cbm_starts_with(data, data_size, KRYOFLUX_READ_KEY)))
            break;
        if (code[1] == KRYOFLUX_INFO)
            read_info(survey, data, data_size);
        if (code[1] == KRYOFLUX_INDEX && data_size >= 8 && !survey->own_marks)
            add_mark(survey, cbm_le32(data), cbm_le32(data + 4));
        if ((code[1] == KRYOFLUX_PROGRESS || code[1] == KRYOFLUX_STREAM_END) && data_size >= 8)
            survey->lost_data |=
                cbm_le32(data) != position ||
                (code[1] == KRYOFLUX_STREAM_END && cbm_le32(data + 4) == RESULT_OVERFLOW);
        at += length;
    }
    survey->size = at;
    survey->position = position;
    survey->pulses = pulses;
}

static void put_mark(struct cbm_flux *flux, uint64_t ticks)
{
    if (flux->index_count == 0 || ticks > flux->index[flux->index_count - 1])
        cbm_flux_add_index(flux, ticks);
}

static enum cbm_status unpack(const struct cbm_capture *capture,
                              const struct cbm_capture_read *read, struct cbm_flux *out,
                              struct cbm_error *err)
{
    (void)capture;
    /* Index blocks come out of step with the flux, so they are gathered first. */
    struct survey survey;
    const uint8_t *bytes = read->packed;
    survey_read(bytes, read->packed_size, 0, &survey);
    CBM_TRY(cbm_flux_reserve(out, survey.pulses, err));
    out->tick_ns = 1e9 / survey.sample_hz;
    const struct mark *mark = survey.marks,
                      *marks_end = mark + CBM_MIN(survey.mark_count, MAX_MARKS);
    for (; survey.own_marks && mark < marks_end; mark++)
        put_mark(out, mark->ticks);

    uint32_t *intervals = out->intervals;
    uint64_t now = 0, overflow = 0, last_step = 0;
    size_t count = 0, position = 0;
    for (size_t at = 0;;) {
        for (; mark < marks_end && (mark->position <= position || at >= survey.size); mark++)
            put_mark(out, now + overflow - (survey.late_marks ? last_step : 0) + mark->ticks);
        if (at >= survey.size)
            break;
        size_t free_run =
            CBM_MIN(survey.size - at, mark < marks_end ? mark->position - position : SIZE_MAX);
        for (; !overflow && free_run > RUN_BYTES && is_plain_run(bytes + at);
             free_run -= RUN_BYTES) {
            uint8_t run[RUN_BYTES];
            memcpy(run, bytes + at, sizeof run);
            for (size_t i = 0; i < RUN_BYTES; i++) {
                intervals[count + i] = run[i];
                now += run[i];
            }
            count += RUN_BYTES;
            at += RUN_BYTES;
            position += RUN_BYTES;
        }
        const uint8_t *code = bytes + at;
        size_t length = code_size(code, survey.size - at);
        at += length;
        position += *code == KRYOFLUX_BLOCK ? 0 : length;
        if (*code == KRYOFLUX_OVERFLOW)
            overflow += last_step = OVERFLOW_TICKS;
        if (*code >= KRYOFLUX_PAD_1 && *code <= KRYOFLUX_BLOCK && *code != KRYOFLUX_LONG)
            continue;
        last_step = length == 1 ? *code : cbm_be16(code + length - 2);
        if (overflow + last_step) {
            intervals[count] = cbm_clamp_ticks(overflow + last_step);
            now += intervals[count++];
        }
        overflow = 0;
    }
    out->count = count;
    return CBM_OK;
}

enum cbm_status cbm_kryoflux_add(const uint8_t *bytes, size_t size, int cylinder, int head,
                                 struct cbm_image *out, bool *harmed, struct cbm_error *err)
{
    out->level = CBM_LEVEL_FLUX;
    out->capture.unpack = unpack;
    struct survey survey = {0};
    for (size_t at = 0; at < size && !survey.ended; at += survey.size) {
        survey_read(bytes + at, size - at, survey.position, &survey);
        *harmed |= survey.lost_data;
        if (survey.pulses == 0)
            break;
        CBM_TRY(cbm_check_read(&out->capture, (uint64_t)cylinder, (uint64_t)head, survey.pulses,
                               survey.mark_count, err));
        CBM_TRY(
            cbm_capture_add_packed(&out->capture, cylinder, head, bytes + at, survey.size, err));
    }
    *harmed |= !survey.ended;
    return CBM_OK;
}

/* A stream has no signature. It starts with a block of text, or ends in its own way. */
static bool recognise(const uint8_t *bytes, size_t size)
{
    enum {
        TEXT_BYTES = 8,
        END_BYTES = 16,
        END_SEARCH_BYTES = 32
    };
    if (size < END_BYTES)
        return false;
    if (bytes[0] == KRYOFLUX_BLOCK && bytes[1] == KRYOFLUX_INFO) {
        const uint8_t *text = bytes + KRYOFLUX_BLOCK_HEAD_BYTES;
        size_t length = cbm_le16(bytes + 2), printable = 0;
        if (length > TEXT_BYTES && length <= size - KRYOFLUX_BLOCK_HEAD_BYTES) {
            while (printable < length && text[printable] >= ' ' && text[printable] <= '~')
                printable++;
            if (printable + 1 >= length && memchr(text, '=', length))
                return true;
        }
    }
    for (size_t back = END_BYTES; back <= CBM_MIN(size, END_SEARCH_BYTES); back++) {
        const uint8_t *end = bytes + size - back;
        if (memcmp(end, "\x0D\x03\x08\x00", 4) == 0 && memcmp(end + 12, "\x0D\x0D", 2) == 0)
            return true;
    }
    return false;
}

/* A stream on its own does not say where it was read. */
static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    bool harmed = false;
    CBM_TRY(cbm_kryoflux_add(bytes, size, 0, 0, out, &harmed, err));
    return harmed ? cbm_report_harm(out, "KryoFlux", err) : CBM_OK;
}

/* One file is one place, the first read's; cbm_image_save writes the whole set. */
static enum cbm_status save(const struct cbm_image *image, const struct cbm_save_options *options,
                            struct cbm_buffer *out, struct cbm_error *err)
{
    const struct cbm_capture *capture = &image->capture;
    if (capture->count == 0)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "there is no flux to write");
    return cbm_kryoflux_put(capture, capture->reads[0].cylinder, capture->reads[0].head,
                            options->notes, out, err);
}

const struct cbm_format cbm_format_kryoflux = {
    .name = "KryoFlux stream",
    .suffix = "raw",
    .level = CBM_LEVEL_FLUX,
    .recognise = recognise,
    .load = load,
    .save = save,
};

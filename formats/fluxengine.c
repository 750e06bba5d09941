/* FluxEngine's .flux: a protobuf message of tracks, each with any number of reads. In a read's
 * bytes the low six bits are ticks that pass; then the top two say what came. */
#include "formats/backing.h"
#include "formats/formats.h"
#include "formats/packing.h"

#define MAGIC "\x08\xF8\xEA\xB1\xB3\x04" /* field 1, the number 0x466C7578 */
#define TICK_NS (1000.0 / 12)
#define PULSE_BIT 0x80
#define INDEX_BIT 0x40
#define TICK_BITS 0x3F

enum wire_type {
    WIRE_NUMBER = 0,
    WIRE_64_BITS = 1,
    WIRE_BYTES = 2,
    WIRE_32_BITS = 5,
};

#define KEY(field, wire) ((field) << 3 | (wire))
#define FILE_TRACK KEY(3, WIRE_BYTES)
#define TRACK_CYLINDER KEY(1, WIRE_NUMBER)
#define TRACK_HEAD KEY(2, WIRE_NUMBER)
#define TRACK_READ KEY(3, WIRE_BYTES)

struct message {
    const uint8_t *at, *end;
    bool broken;
};

struct field {
    uint64_t key, number;
    struct message bytes;
};

static uint64_t take_number(struct message *message)
{
    uint64_t number = 0;
    for (int shift = 0; shift < 64 && message->at < message->end; shift += 7) {
        number |= (uint64_t)(*message->at & 0x7F) << shift;
        if (*message->at++ < 0x80)
            return number;
    }
    message->broken = true;
    return 0;
}

/* False at the end. A field that the end cuts short comes with the bytes that there are. */
static bool take_field(struct message *message, struct field *field)
{
    if (message->broken || message->at == message->end)
        return false;
    *field = (struct field){.key = take_number(message)};
    uint64_t size = 0;
    switch (field->key & 7) {
    case WIRE_NUMBER:
        field->number = take_number(message);
        break;
    case WIRE_64_BITS:
        size = 8;
        break;
    case WIRE_BYTES:
        size = take_number(message);
        break;
    case WIRE_32_BITS:
        size = 4;
        break;
    default:
        message->broken = true;
    }
    if (message->broken)
        return false;
    size_t room = (size_t)(message->end - message->at);
    message->broken = size > room;
    field->bytes = (struct message){message->at, message->at + CBM_MIN(size, room), false};
    message->at = field->bytes.end;
    return true;
}

static enum cbm_status unpack(const struct cbm_capture *capture,
                              const struct cbm_capture_read *read, struct cbm_flux *out,
                              struct cbm_error *err)
{
    (void)capture;
    /* The loop stores without a branch, so it may store one interval past the last. */
    CBM_TRY(cbm_flux_reserve(out, CBM_MIN(read->packed_size, CBM_MAX_READ_PULSES) + 1, err));
    out->tick_ns = TICK_NS;
    uint32_t *intervals = out->intervals;
    uint64_t now = 0, last_pulse = 0;
    size_t count = 0;
    for (size_t i = 0; i < read->packed_size && count <= CBM_MAX_READ_PULSES; i++) {
        unsigned byte = read->packed[i];
        now += byte & TICK_BITS;
        bool pulse = (byte >= PULSE_BIT) & (now > last_pulse);
        intervals[count] = cbm_clamp_ticks(now - last_pulse);
        count += pulse;
        last_pulse = pulse ? now : last_pulse;
        if (byte & INDEX_BIT)
            cbm_flux_add_index(out, now);
    }
    out->count = count;
    return CBM_OK;
}

static enum cbm_status add_read(struct cbm_capture *capture, uint64_t cylinder, uint64_t head,
                                struct message read, struct cbm_error *err)
{
    uint32_t pulses = 0, marks = 0;
    size_t size = (size_t)(read.end - read.at);
    for (size_t i = 0; i < size; i++) {
        pulses += read.at[i] >> 7;
        marks += read.at[i] >> 6 & 1;
    }
    if (pulses == 0)
        return CBM_OK;
    CBM_TRY(cbm_check_read(capture, cylinder, head, pulses, marks, err));
    cbm_backing_trim(capture->backing, read.at);
    return cbm_capture_add_packed(capture, (int)cylinder, (int)head, read.at, size, err);
}

static enum cbm_status add_track(struct cbm_capture *capture, struct message *track,
                                 struct cbm_error *err)
{
    /* Fields may come in any order. */
    uint64_t cylinder = 0, head = 0;
    struct field field;
    for (struct message first_pass = *track; take_field(&first_pass, &field);) {
        if (field.key == TRACK_CYLINDER)
            cylinder = field.number;
        else if (field.key == TRACK_HEAD)
            head = field.number;
    }
    while (take_field(track, &field))
        if (field.key == TRACK_READ)
            CBM_TRY(add_read(capture, cylinder, head, field.bytes, err));
    return CBM_OK;
}

static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    out->level = CBM_LEVEL_FLUX;
    out->capture.unpack = unpack;
    struct message file = {bytes, bytes + size, false};
    bool harmed = false;
    for (struct field field; take_field(&file, &field);) {
        if (field.key != FILE_TRACK)
            continue;
        CBM_TRY(add_track(&out->capture, &field.bytes, err));
        harmed |= field.bytes.broken;
    }
    return harmed || file.broken ? cbm_report_harm(out, "FluxEngine", err) : CBM_OK;
}

static bool recognise(const uint8_t *bytes, size_t size)
{
    return cbm_starts_with(bytes, size, MAGIC);
}

const struct cbm_format cbm_format_fluxengine = {
    .name = "FluxEngine",
    .suffix = "flux",
    .level = CBM_LEVEL_FLUX,
    .recognise = recognise,
    .load = load,
};

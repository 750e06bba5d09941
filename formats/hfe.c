/* Loading HFE. Its cells need not be the disk's, since some writers sample finer, so it loads as
 * flux. */
#include "formats/hfe.h"

#include <stdlib.h>

#include "formats/formats.h"
#include "formats/packing.h"

#define V1_RATE 64 /* any would do, as the turn sets the time */
#define TICKS_PER_RATE_UNIT 2
#define USUAL_KBITS 250

struct hfe_file {
    bool opcodes;
    unsigned rate; /* until a track sets its own */
};

struct stream {
    const uint8_t *bytes;
    size_t span, at;
};

static bool has_more(const struct stream *stream)
{
    return hfe_spread(stream->at) < stream->span;
}

static unsigned take(struct stream *stream)
{
    return has_more(stream) ? hfe_reverse(stream->bytes[hfe_spread(stream->at++)]) : 0;
}

/* A track that does not begin with a rate still has the one from its end. */
static unsigned last_rate(struct stream stream, unsigned rate)
{
    while (has_more(&stream)) {
        unsigned byte = take(&stream);
        unsigned operand = byte == HFE_RATE || byte == HFE_SKIP ? take(&stream) : 0;
        if (byte == HFE_SKIP)
            take(&stream);
        else if (operand)
            rate = operand;
    }
    return rate;
}

static void reverse_values(uint32_t *values, size_t count)
{
    for (size_t i = 0; i < count / 2; i++) {
        uint32_t value = values[i];
        values[i] = values[count - 1 - i];
        values[count - 1 - i] = value;
    }
}

/* Turns pulse times into intervals, of a turn that starts at `index`. */
static void start_at_index(struct cbm_flux *flux, uint32_t index, uint32_t turn)
{
    size_t before = 0;
    while (before < flux->count && flux->intervals[before] < index)
        flux->intervals[before++] += turn;
    if (before) {
        reverse_values(flux->intervals, before);
        reverse_values(flux->intervals + before, flux->count - before);
        reverse_values(flux->intervals, flux->count);
    }
    for (size_t i = flux->count; i-- > 0;)
        flux->intervals[i] -= i ? flux->intervals[i - 1] : index;
    cbm_flux_add_index(flux, 0);
    cbm_flux_add_index(flux, turn);
}

static enum cbm_status unpack(const struct cbm_capture *capture,
                              const struct cbm_capture_read *read, struct cbm_flux *out,
                              struct cbm_error *err)
{
    const struct hfe_file *file = capture->context;
    struct stream stream = {read->packed, read->packed_size, 0};
    CBM_TRY(cbm_flux_reserve(out, 8 * (read->packed_size / 2 + HFE_SIDE_BYTES), err));
    unsigned rate = file->opcodes ? last_rate(stream, file->rate) : V1_RATE;
    uint32_t now = 0, index = UINT32_MAX;
    size_t count = 0;
    while (has_more(&stream)) {
        unsigned byte = take(&stream);
        int width = 8;
        if (file->opcodes && byte >= HFE_NOTHING) {
            if (byte == HFE_INDEX)
                index = CBM_MIN(index, now);
            if (byte == HFE_RATE) {
                unsigned stated = take(&stream);
                rate = stated ? stated : rate;
            }
            if (byte != HFE_SKIP && byte != HFE_WEAK)
                continue;
            if (byte == HFE_SKIP) {
                width -= (int)(take(&stream) & 7);
                byte = take(&stream);
            }
            byte = byte == HFE_WEAK ? 0 : byte;
        }
        for (; width-- > 0; now += TICKS_PER_RATE_UNIT * rate) {
            out->intervals[count] = now + rate;
            count += byte >> width & 1;
        }
    }
    out->count = count;
    start_at_index(out, index == UINT32_MAX ? 0 : index, CBM_MAX(now, 1));
    /* Version 1 has one rate for all zones, so only a track's length gives its density. */
    out->tick_ns =
        file->opcodes ? HFE_RATE_UNIT_NS / TICKS_PER_RATE_UNIT : CBM_TURN_NS / CBM_MAX(now, 1);
    return CBM_OK;
}

/* Whether the side holds a pulse: writers fill absent tracks with weak cells. */
static bool has_flux(const struct hfe_file *file, struct stream stream)
{
    while (has_more(&stream)) {
        unsigned byte = take(&stream);
        if (file->opcodes && (byte == HFE_RATE || byte == HFE_SKIP))
            take(&stream);
        else if (byte && (!file->opcodes || byte < HFE_NOTHING))
            return true;
    }
    return false;
}

static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    if (size < HFE_HEADER_END)
        return cbm_report_harm(out, "HFE", err);
    struct hfe_file *file = out->capture.context = malloc(sizeof *file);
    if (!file)
        return cbm_fail_nomem(err);
    unsigned kbits = cbm_le16(bytes + HFE_KBITS) ? cbm_le16(bytes + HFE_KBITS) : USUAL_KBITS;
    double rate = HFE_CELL_NS_AT_1_KBIT / kbits / HFE_RATE_UNIT_NS + 0.5;
    *file = (struct hfe_file){.opcodes = cbm_starts_with(bytes, size, HFE_V3_MAGIC),
                              .rate = (unsigned)CBM_MIN(CBM_MAX(rate, 1), UINT8_MAX)};
    out->level = CBM_LEVEL_FLUX;
    out->capture.unpack = unpack;
    out->capture.whole_turns = true;

    size_t entry = cbm_le16(bytes + HFE_LIST_BLOCK) * (size_t)HFE_BLOCK_BYTES, used = 0;
    int sides = bytes[HFE_SIDES] > 1 ? 2 : 1;
    bool harmed = entry + 4 * (size_t)bytes[HFE_CYLINDERS] > size;
    for (int cylinder = 0; cylinder < bytes[HFE_CYLINDERS] && entry + 4 <= size;
         cylinder++, entry += 4) {
        size_t length = cbm_le16(bytes + entry + 2) / 2;
        for (int side = 0; side < sides && length; side++) {
            size_t start =
                cbm_le16(bytes + entry) * (size_t)HFE_BLOCK_BYTES + side * HFE_SIDE_BYTES;
            size_t span = hfe_spread(length - 1) + 1;
            /* Part of a turn would pass for a whole one at another density. */
            if (start + span > size) {
                harmed = true;
                continue;
            }
            if (!has_flux(file, (struct stream){bytes + start, span, 0}))
                continue;
            used += length;
            CBM_TRY(cbm_check_reuse(used, size, err));
            CBM_TRY(
                cbm_capture_add_packed(&out->capture, cylinder, side, bytes + start, span, err));
        }
    }
    return harmed ? cbm_report_harm(out, "HFE", err) : CBM_OK;
}

static bool recognise(const uint8_t *bytes, size_t size)
{
    return cbm_starts_with(bytes, size, HFE_MAGIC) || cbm_starts_with(bytes, size, HFE_V3_MAGIC);
}

const struct cbm_format cbm_format_hfe = {
    .name = "HFE",
    .suffix = "hfe",
    .level = CBM_LEVEL_BITS,
    .recognise = recognise,
    .load = load,
    .save = cbm_hfe_save,
};

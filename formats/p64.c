/* P64: one turn of pulses for each half-track of a 1541 or 1571, in chunks with a CRC. */
#include <stdlib.h>
#include <zlib.h>

#include "formats/formats.h"
#include "formats/p64_coder.h"
#include "formats/packing.h"

#define MAGIC "P64-1541"
#define FLAGS_AT 12
#define FLAG_TWO_SIDES 2
#define HEADER_BYTES 24     /* it ends like a chunk's head: the size and CRC of what follows */
#define CHUNK_HEAD_BYTES 12 /* id, size, CRC */
#define TRACK_HEAD_BYTES 8  /* pulse count, coded size */
#define FIRST_HALF_TRACK_ID 2
#define SIDE_2_ID 128
#define HALF_TRACKS 84
#define TICK_NS (CBM_TURN_NS / P64_TURN_TICKS)

static enum cbm_status unpack(const struct cbm_capture *capture,
                              const struct cbm_capture_read *read, struct cbm_flux *out,
                              struct cbm_error *err)
{
    (void)capture;
    size_t pulses = cbm_le32(read->packed);
    CBM_TRY(cbm_flux_reserve(out, pulses, err));
    struct cbm_p64_coder *coder =
        cbm_p64_decoder(read->packed + TRACK_HEAD_BYTES, read->packed_size - TRACK_HEAD_BYTES);
    if (!coder)
        return cbm_fail_nomem(err);
    out->tick_ns = TICK_NS;
    uint32_t now = 0;
    for (struct cbm_p64_pulse pulse; pulses-- && cbm_p64_take(coder, &pulse);) {
        if (pulse.position < now || pulse.position >= P64_TURN_TICKS)
            break;
        /* A weak pulse counts if a drive would see it at least half the time. */
        uint32_t position = CBM_MAX(pulse.position, 1);
        if (pulse.strength > P64_FULL_STRENGTH / 2 && position > now) {
            out->intervals[out->count++] = position - now;
            now = position;
        }
    }
    free(coder);
    cbm_flux_add_index(out, 0);
    cbm_flux_add_index(out, P64_TURN_TICKS);
    return CBM_OK;
}

static enum cbm_status add_track(struct cbm_capture *capture, unsigned id, const uint8_t *data,
                                 size_t size, struct cbm_error *err)
{
    int cylinder = (int)(id % SIDE_2_ID) - FIRST_HALF_TRACK_ID;
    if (cylinder < 0 || size < TRACK_HEAD_BYTES || cbm_le32(data) == 0)
        return CBM_OK;
    if (cbm_le32(data) > CBM_MAX_TURN_PULSES)
        return cbm_fail(err, CBM_ERR_LIMIT, "track %g has more pulses than the limit of %d",
                        1 + cylinder / 2.0, CBM_MAX_TURN_PULSES);
    size = TRACK_HEAD_BYTES + CBM_MIN(size - TRACK_HEAD_BYTES, cbm_le32(data + 4));
    return cbm_capture_add_packed(capture, cylinder, id >= SIDE_2_ID, data, size, err);
}

static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    out->level = CBM_LEVEL_FLUX;
    out->capture.unpack = unpack;
    out->capture.whole_turns = true;
    out->capture.tpi = 96;
    bool seen[2 * SIDE_2_ID] = {0}, harmed = false, done = false;
    size_t at = HEADER_BYTES;
    while (!done && at + CHUNK_HEAD_BYTES <= size) {
        const uint8_t *id = bytes + at, *data = id + CHUNK_HEAD_BYTES;
        size_t length = CBM_MIN(cbm_le32(id + 4), size - at - CHUNK_HEAD_BYTES);
        bool sound = crc32_z(0, data, length) == cbm_le32(id + 8);
        harmed |= !sound;
        done = memcmp(id, "DONE", 4) == 0;
        /* A damaged track is right up to the damage, so it is worth having. */
        if (memcmp(id, "HTP", 3) == 0 && !seen[id[3]] &&
            (sound || (length >= 4 && cbm_le32(data) <= CBM_MAX_TURN_PULSES))) {
            seen[id[3]] = true;
            CBM_TRY(add_track(&out->capture, id[3], data, length, err));
        }
        at += CHUNK_HEAD_BYTES + length;
    }
    harmed |= !done &&
              (size <= HEADER_BYTES || cbm_le32(bytes + HEADER_BYTES - 8) != size - HEADER_BYTES);
    return harmed ? cbm_report_harm(out, "P64", err) : CBM_OK;
}

/* Fills in the size and CRC that precede `start`, for all that follows it. */
static void seal(struct cbm_buffer *out, size_t start)
{
    if (out->failed)
        return;
    cbm_set_le32(out->data + start - 8, (uint32_t)(out->size - start));
    cbm_set_le32(out->data + start - 4, (uint32_t)crc32_z(0, out->data + start, out->size - start));
}

static void put_track(const struct cbm_flux *turn, unsigned id, struct cbm_buffer *out)
{
    cbm_buffer_put(out, "HTP", 3);
    cbm_buffer_put8(out, id);
    cbm_buffer_fill(out, 0, CHUNK_HEAD_BYTES - 4 + TRACK_HEAD_BYTES);
    size_t coded_at = out->size;
    struct cbm_p64_coder *coder = cbm_p64_encoder(out);
    if (!coder) {
        out->failed = true;
        return;
    }
    uint64_t now = 0, length = turn->index_count > 1 ? turn->index[1] : cbm_flux_ticks(turn);
    uint32_t pulses = 0, last = 0;
    for (size_t i = 0; i < turn->count && length && now + turn->intervals[i] <= length; i++) {
        now += turn->intervals[i];
        double exact = (double)now / (double)length * P64_TURN_TICKS;
        uint32_t position = CBM_MIN((uint32_t)(exact + 0.5), P64_TURN_TICKS - 1);
        if (position > last) {
            cbm_p64_put(coder, (struct cbm_p64_pulse){position, P64_FULL_STRENGTH});
            last = position;
            pulses++;
        }
    }
    cbm_p64_finish(coder);
    free(coder);
    if (out->failed)
        return;
    cbm_set_le32(out->data + coded_at - TRACK_HEAD_BYTES, pulses);
    cbm_set_le32(out->data + coded_at - 4, (uint32_t)(out->size - coded_at));
    seal(out, coded_at - TRACK_HEAD_BYTES);
}

static enum cbm_status save(const struct cbm_image *image, const struct cbm_save_options *options,
                            struct cbm_buffer *out, struct cbm_error *err)
{
    const struct cbm_capture *capture = &image->capture;
    if (capture->tpi == 100)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "a .p64 file holds only disks of the 1541's family; use .scp");
    size_t reads[2][HALF_TRACKS] = {0}; /* counted from 1 */
    int sides = 1;
    for (size_t i = capture->count; i > 0; i--) {
        const struct cbm_capture_read *read = &capture->reads[i - 1];
        int half_track = read->cylinder * (capture->tpi == 48 ? 2 : 1);
        if (half_track >= HALF_TRACKS) {
            cbm_note(options->notes, "a .p64 file ends at track 42.5; later tracks are left out");
            continue;
        }
        reads[read->head][half_track] = i;
        sides = CBM_MAX(sides, read->head + 1);
    }

    cbm_buffer_put(out, MAGIC, strlen(MAGIC));
    cbm_buffer_fill(out, 0, FLAGS_AT - strlen(MAGIC));
    cbm_buffer_put_le32(out, sides == 2 ? FLAG_TWO_SIDES : 0);
    cbm_buffer_fill(out, 0, HEADER_BYTES - FLAGS_AT - 4);
    struct cbm_flux turn = {0};
    enum cbm_status status = CBM_OK;
    for (int i = 0; i < sides * HALF_TRACKS && status == CBM_OK; i++) {
        int side = i / HALF_TRACKS, half_track = i % HALF_TRACKS;
        cbm_flux_clear(&turn);
        if (reads[side][half_track])
            status = cbm_capture_load(capture, reads[side][half_track] - 1, &turn, err);
        if (status == CBM_OK)
            put_track(&turn, (unsigned)(side * SIDE_2_ID + FIRST_HALF_TRACK_ID + half_track), out);
    }
    cbm_flux_free(&turn);
    cbm_buffer_put(out, "DONE", 4);
    cbm_buffer_fill(out, 0, CHUNK_HEAD_BYTES - 4);
    seal(out, HEADER_BYTES);
    return status;
}

static bool recognise(const uint8_t *bytes, size_t size)
{
    return cbm_starts_with(bytes, size, MAGIC);
}

const struct cbm_format cbm_format_p64 = {
    .name = "P64",
    .suffix = "p64",
    .level = CBM_LEVEL_FLUX,
    .one_turn = true,
    .recognise = recognise,
    .load = load,
    .save = save,
};

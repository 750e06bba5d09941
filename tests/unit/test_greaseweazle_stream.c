/* The Greaseweazle's flux streams. The bytes are worked out from the firmware's description. */
#include "formats/random.h"
#include "tests/support/unit.h"
#include "usb/greaseweazle/stream.h"

#define TICK_HZ 72e6

static const struct {
    uint32_t ticks;
    size_t size;
    uint8_t bytes[7];
} vectors[] = {
    {1, 1, {1}},
    {249, 1, {249}},
    {250, 2, {250, 1}},
    {504, 2, {250, 255}},
    {505, 2, {251, 1}},
    {1524, 2, {254, 255}},
    {1525, 7, {0xFF, 2, 0xF9, 0x13, 1, 1, 249}}, /* a space of 1276 = 9 x 128 + 124 */
};

static void codes_match_the_protocol(void **state)
{
    (void)state;
    for (size_t i = 0; i < CBM_COUNT(vectors); i++) {
        struct cbm_buffer out = {0};
        struct cbm_flux flux = {0};
        gw_put_reversal(&out, vectors[i].ticks);
        assert_int_equal(out.size, vectors[i].size);
        assert_memory_equal(out.data, vectors[i].bytes, out.size);
        cbm_buffer_put8(&out, 0);
        assert_ok(gw_decode_read(out.data, out.size, TICK_HZ, &flux, NULL));
        assert_int_equal(flux.count, 1);
        assert_int_equal(flux.intervals[0], vectors[i].ticks);
        cbm_buffer_free(&out);
        cbm_flux_free(&flux);
    }
}

static void an_index_is_placed_by_its_time(void **state)
{
    (void)state;
    /* 100; a space of 50; an index 120 further on, sent before the two reversals that precede it.
     */
    static const uint8_t bytes[] = {100, 0xFF, 2, 101, 1,  1,  1,  0xFF, 1,
                                    241, 1,    1, 1,   60, 40, 90, 0};
    struct cbm_flux flux = {0};
    assert_ok(gw_decode_read(bytes, sizeof bytes, TICK_HZ, &flux, NULL));
    assert_int_equal(flux.count, 4);
    assert_memory_equal(flux.intervals, ((uint32_t[]){100, 110, 40, 90}), 4 * sizeof(uint32_t));
    assert_int_equal(flux.index_count, 1);
    assert_int_equal(flux.index[0], 270);
    cbm_flux_free(&flux);
}

static void malformed_streams_are_refused(void **state)
{
    (void)state;
    static const struct {
        size_t size;
        uint8_t bytes[8];
    } streams[] = {
        {1, {100}},                       /* no end */
        {2, {250, 0}},                    /* the end inside a code */
        {4, {0xFF, 2, 1, 0}},             /* likewise */
        {7, {0xFF, 3, 201, 1, 1, 1, 0}},  /* an operation for writing */
        {7, {0xFF, 77, 201, 1, 1, 1, 0}}, /* an unknown one */
        {4, {100, 0, 100, 0}},            /* more after the end */
    };
    for (size_t i = 0; i < CBM_COUNT(streams); i++) {
        struct cbm_flux flux = {0};
        assert_int_equal(gw_decode_read(streams[i].bytes, streams[i].size, TICK_HZ, &flux, NULL),
                         CBM_ERR_DEVICE);
        cbm_flux_free(&flux);
    }
}

/* When each reversal of a write stream comes; of an oscillation, only the last. */
static void play(const struct cbm_buffer *stream, struct cbm_flux *times)
{
    struct gw_code code = {0};
    uint32_t now = 0, space = 0;
    for (size_t at = 0, size; (size = gw_parse_code(stream->data + at, stream->size - at, &code));
         at += size) {
        if (code.kind == GW_OP_SPACE) {
            space += code.ticks;
        } else if (code.kind != GW_CODE_END) {
            bool oscillation = code.kind == GW_OP_ASTABLE;
            assert_true(oscillation ? code.ticks >= 90 && code.ticks <= 93 && !(space % code.ticks)
                                    : space + code.ticks <= 150 * 72);
            now += space + (oscillation ? 0 : code.ticks);
            space = 0;
            cbm_flux_add(times, now);
        }
    }
    assert_int_equal(code.kind, GW_CODE_END);
}

static void written_reversals_stay_within_half_a_tick(void **state)
{
    (void)state;
    struct cbm_random random = {7};
    struct cbm_flux flux = {.tick_ns = 25}, times = {0};
    struct cbm_buffer stream = {0};
    for (int i = 0; i < 20000; i++)
        cbm_flux_add(&flux, 60 + cbm_random_below(&random, i % 50 ? 500 : 200000));
    gw_encode_write(&flux, TICK_HZ, &stream);
    play(&stream, &times);

    size_t next = 0;
    double due = 0;
    for (size_t i = 0; i < flux.count; i++) {
        due += flux.intervals[i] * 1.8;
        while (next < times.count && times.intervals[next] < due - 0.51)
            next++;
        assert_true(next < times.count && times.intervals[next] <= due + 0.51);
    }
    assert_int_equal(next + 2, times.count); /* one more, which the device never completes */
    cbm_buffer_free(&stream);
    cbm_flux_free(&flux);
    cbm_flux_free(&times);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(codes_match_the_protocol),
        cmocka_unit_test(an_index_is_placed_by_its_time),
        cmocka_unit_test(malformed_streams_are_refused),
        cmocka_unit_test(written_reversals_stay_within_half_a_tick),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

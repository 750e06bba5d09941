/* Ticks and timer logs as a drive would send them, made by hand. */
#include "tests/support/unit.h"

#include <string.h>

#include "drive_code.h"
#include "formats/bytes.h"
#include "usb/xum1541/gcr/timing.h"

#define T CODE_TICK
#define PAGES 16

/* The longest run of ones that these bytes turn into, at zone 3 over the parallel cable. */
static size_t longest_sync(const uint8_t *bytes, size_t size, size_t *cells)
{
    const struct cbm_stream stream = {bytes,     size, false, {3, 3}, 1, .first_page = size,
                                      .pages = 1};
    struct cbm_bits bits = {0};
    struct cbm_stream_facts facts;
    size_t longest = 0;
    assert_ok(cbm_stream_unpack(&stream, 3, &bits, &facts, NULL));
    for (size_t at = 0, run = 0; at < bits.count; at++) {
        run = cbm_bit(&bits, at) ? run + 1 : 0;
        longest = CBM_MAX(longest, run);
    }
    *cells = bits.count;
    cbm_bits_free(&bits);
    return longest;
}

#define SYNC_OF(...)                                                                               \
    longest_sync((const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}), &cells)

static void ticks_become_the_ones_of_a_sync(void **state)
{
    (void)state;
    size_t cells;
    /* The drive shows 9 ones of a formatted sync's 41, and the other 32 take 104 us. */
    assert_int_equal(SYNC_OF(0x55, 0xFF, T, T, T, T, T, T, T, 0x52), 41);
    assert_int_equal(SYNC_OF(0x55, 0xFF, T, T, T, T, T, T, T, T, 0x52), 41);
    assert_int_equal(SYNC_OF(0x55, 0xFF, 0x52), 10); /* one hidden cell makes no tick */
    assert_in_range(SYNC_OF(0x54, 0xFF, T, 0x52), 10, 12);
}

static void a_slow_byte_is_no_sync(void **state)
{
    (void)state;
    size_t cells;
    SYNC_OF(0x52, 0x55, T, 0x52); /* too few ones before it */
    assert_int_equal(cells, 24);
    SYNC_OF(0x52, 0x7F, T, 0xA5); /* no 0 after it */
    assert_int_equal(cells, 24);
    assert_int_equal(SYNC_OF(0x54, 0xFF, T, T, T, T, 0x55, 0x7F, T, 0x52), 24); /* in a block */
    assert_int_equal(cells, 5 * 8 + 16);
}

static void a_killer_track_is_all_ones(void **state)
{
    (void)state;
    size_t cells;
    uint8_t ticks[130];
    memset(ticks, T, sizeof ticks);
    assert_int_equal(longest_sync(ticks, sizeof ticks, &cells), 130 * 14000 / 3250);
    assert_int_equal(cells, 130 * 14000 / 3250);
}

/* Gap bytes that take `before_us` each up to byte `change`, and then `after_us`. */
static struct cbm_density density_of(double before_us, size_t change, double after_us, double speed,
                                     struct cbm_bits *bits)
{
    static uint8_t bytes[PAGES * CODE_PARALLEL_PAGE];
    struct cbm_stream stream = {bytes,         sizeof bytes, false,
                                {2, 2},        speed,        .first_page = CODE_PARALLEL_PAGE,
                                .pages = PAGES};
    struct cbm_stream_facts facts;
    memset(bytes, 0x55, sizeof bytes);
    for (size_t page = 0; page <= PAGES; page++) {
        size_t count = page * CODE_PARALLEL_PAGE, early = CBM_MIN(count, change);
        double us = ((double)early * before_us + (double)(count - early) * after_us) / speed;
        stream.log[page] = (uint8_t)(250 - (int)(us / 256));
    }
    cbm_bits_free(bits);
    assert_ok(cbm_stream_unpack(&stream, 2, bits, &facts, NULL));
    return facts.density;
}

static void the_log_gives_the_density(void **state)
{
    (void)state;
    struct cbm_bits bits = {0};
    for (int zone = 0; zone < CBM_ZONES; zone++)
        for (int percent = 98; percent <= 102; percent += 2) {
            assert_int_equal(density_of(0, 0, 32 - 2 * zone, percent / 100.0, &bits).zone, zone);
            assert_int_equal(bits.zone, zone);
            assert_null(bits.zone_map);
        }
    assert_int_equal(density_of(0, 0, 28 / 1.04, 1, &bits).zone, 2); /* a long track */

    struct cbm_density mixed = density_of(26, 3900, 32, 1, &bits);
    assert_int_equal(mixed.slowest, 0);
    assert_in_range(mixed.zone, 1, 2);
    assert_non_null(bits.zone_map);
    for (size_t at = 0; at < bits.count / 8; at++)
        if (at < 3800 || at > 4000)
            assert_int_equal(bits.zone_map[at], at < 3900 ? 3 : 0);
    cbm_bits_free(&bits);
}

static void a_log_of_no_real_density_gives_the_nearest_zone(void **state)
{
    (void)state;
    struct cbm_bits bits = {0};
    for (int byte_us = 34; byte_us <= 46; byte_us += 2) {
        assert_int_equal(density_of(26, 3900, byte_us, 1, &bits).slowest, 0);
        for (size_t at = 0; bits.zone_map && at < bits.count / 8; at++)
            assert_in_range(bits.zone_map[at], 0, CBM_ZONES - 1);
    }
    cbm_bits_free(&bits);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ticks_become_the_ones_of_a_sync),
        cmocka_unit_test(a_slow_byte_is_no_sync),
        cmocka_unit_test(a_killer_track_is_all_ones),
        cmocka_unit_test(the_log_gives_the_density),
        cmocka_unit_test(a_log_of_no_real_density_gives_the_nearest_zone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

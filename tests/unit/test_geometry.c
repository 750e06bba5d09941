#include "tests/support/unit.h"

#include "formats/gcr.h"
#include "formats/sectors.h"
#include "formats/track_set.h"

static size_t total(const char *name, int last_track)
{
    const struct cbm_geometry *geometry = cbm_geometry_named(name);
    assert_non_null(geometry);
    return cbm_geometry_sectors_before(geometry, last_track + 1);
}

static void sector_counts_are_the_published_ones(void **state)
{
    (void)state;
    assert_int_equal(total("1541", 35), 683);
    assert_int_equal(total("2031", 40), 768);
    assert_int_equal(total("4040", 42), 802);
    assert_int_equal(total("2040", 35), 690);
    assert_int_equal(total("1571", 70), 1366);
    assert_int_equal(total("8050", 77), 2083);
    assert_int_equal(total("SFD1001", 154), 4166);
    assert_int_equal(total("8250", 113), 3127);
    assert_int_equal(total("d9060", 152), 19584);
    assert_int_equal(total("d9090", 152), 29376);
    assert_null(cbm_geometry_named("154"));
}

static void every_layout_fits_in_a_turn(void **state)
{
    (void)state;
    const struct cbm_geometry *geometry;
    for (size_t i = 0; (geometry = cbm_geometry_at(i)); i++) {
        const struct cbm_framing *framing = geometry->framing;
        for (int b = 0; framing && b < CBM_ZONES; b++) {
            const struct cbm_band *band = &geometry->bands[b];
            int slot = framing->header_sync_bits + CBM_HEADER_BITS + framing->header_gap_bits +
                       framing->data_sync_bits + CBM_BLOCK_BITS +
                       2 * framing->off_bytes * CBM_GCR_BYTE_BITS + band->tail_gap_bits;
            assert_in_range(slot * band->sectors, 1, cbm_geometry_turn_bits(geometry, band->zone));
        }
    }
}

static void places_and_tracks_agree(void **state)
{
    (void)state;
    assert_int_equal(cbm_geometry_track_at(&cbm_geometry_8250, 0, 1), 78);
    assert_int_equal(cbm_geometry_track_at(&cbm_geometry_1571, 34, 1), 53);
    assert_int_equal(cbm_geometry_track_at(&cbm_geometry_1541, 82, 0), 42);
    assert_int_equal(cbm_geometry_track_at(&cbm_geometry_1541, 1, 0), -1);
    assert_int_equal(cbm_geometry_track_at(&cbm_geometry_1541, 0, 1), -1);
    assert_int_equal(cbm_geometry_half_track(&cbm_geometry_1571, 70), 68);
}

static void gcr_decodes_what_it_encodes_and_nothing_else(void **state)
{
    (void)state;
    int legal = 0;
    for (unsigned cells = 0; cells < 1024; cells++) {
        unsigned byte = cbm_gcr_decode(cells);
        if (byte > 255)
            continue;
        assert_int_equal(cbm_gcr_encode((uint8_t)byte), cells);
        legal++;
    }
    assert_int_equal(legal, 256);
    assert_int_equal(cbm_gcr_encode(CBM_HEADER_MARK) >> 2, 0x52);
    assert_int_equal(cbm_gcr_encode(CBM_DATA_MARK) >> 2, 0x55);
}

static void dos_numbers_in_error_bytes_are_understood(void **state)
{
    (void)state;
    struct cbm_sector sector;
    cbm_sector_set_by_error(&sector, 0, NULL);
    assert_true(cbm_sector_good(&sector));
    cbm_sector_set_by_error(&sector, 24, NULL);
    assert_int_equal(sector.error, CBM_SECTOR_BAD_GCR);
    assert_int_equal(cbm_dos_number(CBM_SECTOR_WRONG_ID), 29);
}

static void track_lists_parse_and_print(void **state)
{
    (void)state;
    struct cbm_track_set set;
    char text[64];
    assert_ok(cbm_track_set_parse("1-35, 36.5,40.5-41", &set, NULL));
    assert_string_equal(cbm_track_set_format(&set, text, sizeof text), "1-35,36.5,40.5,41");
    const char *const bad[] = {"", "3-1", "1,", "1.25", "155", "a", "-4", "99999999999"};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_int_equal(cbm_track_set_parse(bad[i], &set, NULL), CBM_ERR_ARGUMENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sector_counts_are_the_published_ones),
        cmocka_unit_test(every_layout_fits_in_a_turn),
        cmocka_unit_test(places_and_tracks_agree),
        cmocka_unit_test(gcr_decodes_what_it_encodes_and_nothing_else),
        cmocka_unit_test(dos_numbers_in_error_bytes_are_understood),
        cmocka_unit_test(track_lists_parse_and_print),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "tests/support/unit.h"

#include "formats/random.h"
#include "transcoder/codec/master.h"
#include "transcoder/gcr_writer/fit.h"
#include "transcoder/turn/fields.h"

#define TRACK 1

/* Half of the sectors are one byte over and over, which must not be taken for a gap. */
static void master(const struct cbm_geometry *geometry, uint64_t seed, struct cbm_bits *out)
{
    struct cbm_random random = {seed};
    struct cbm_disk *disk = cbm_disk_new(geometry, 35);
    assert_non_null(disk);
    for (int n = 0; n < cbm_geometry_sectors(geometry, TRACK); n++) {
        uint8_t data[CBM_SECTOR_SIZE];
        for (size_t i = 0; i < sizeof data; i++)
            data[i] = n % 2 ? (uint8_t)cbm_random_next(&random) : n % 4 ? 0x0F : 0;
        cbm_sector_set(cbm_disk_sector(disk, TRACK, n), CBM_CLEAN, CBM_SECTOR_OK, data);
    }
    assert_ok(cbm_master_track(disk, TRACK, out, NULL));
    cbm_disk_free(disk);
}

/* What is on the disk afterwards: the last turn's worth of the write. */
static void assert_sectors_survive(const struct cbm_fitted *fitted, size_t turn_cells,
                                   long least_sync)
{
    struct cbm_cells all = {0}, disk = {0};
    struct cbm_fields fields = {0};
    uint8_t block[CBM_BLOCK_BYTES];
    cbm_cells_add_bits(&all, &fitted->write, NULL);
    assert_true(all.count > turn_cells + 500 && all.count % 8 == 0);
    cbm_cells_add(&disk, &all, all.count - turn_cells, turn_cells);
    assert_ok(cbm_fields_find(&disk, &fields, NULL));
    assert_int_equal(fields.count, 42);
    for (size_t i = 0; i < fields.count; i++) {
        assert_true(fields.items[i].sync >= least_sync);
        assert_true(fields.items[i].valid ||
                    cbm_cells_read_block(&disk, fields.items[i].at, block));
    }
    cbm_fields_free(&fields);
    cbm_cells_free(&disk);
    cbm_cells_free(&all);
}

static enum cbm_squeeze fit_at(const struct cbm_geometry *geometry, double rpm)
{
    struct cbm_bits track = {0};
    struct cbm_fitted fitted = {0};
    master(geometry, (uint64_t)rpm, &track);
    assert_ok(cbm_fit_track(&track, geometry, 60e9 / rpm, &fitted, NULL));
    enum cbm_squeeze squeeze = fitted.squeeze;
    if (squeeze != CBM_SQUEEZE_DOES_NOT_FIT)
        assert_sectors_survive(&fitted, (size_t)(60e9 / rpm / 3250),
                               squeeze == CBM_SQUEEZE_SYNCS ? 24 : 40);
    assert_in_range((int)fitted.fastest_rpm, 299, 300);
    cbm_fitted_free(&fitted);
    cbm_bits_free(&track);
    return squeeze;
}

/* 21 sectors are 7434 bytes with their header gaps, of which a turn at 306 rpm holds 7541. */
static void gaps_go_before_syncs(void **state)
{
    (void)state;
    assert_int_equal(fit_at(&cbm_geometry_1541, 285), CBM_SQUEEZE_NONE);
    assert_int_equal(fit_at(&cbm_geometry_1541, 300), CBM_SQUEEZE_NONE);
    assert_int_equal(fit_at(&cbm_geometry_1541, 306), CBM_SQUEEZE_GAPS);
    assert_int_equal(fit_at(&cbm_geometry_1541, 312), CBM_SQUEEZE_TIGHT_GAPS);
    assert_int_equal(fit_at(&cbm_geometry_1541, 316), CBM_SQUEEZE_SYNCS);
    assert_int_equal(fit_at(&cbm_geometry_1541, 325), CBM_SQUEEZE_DOES_NOT_FIT);
}

static void sectors_survive_at_any_speed_that_fits(void **state)
{
    (void)state;
    for (int tenths = 2900; tenths < 3100; tenths += 13) {
        assert_true(fit_at(&cbm_geometry_1541, tenths / 10.0) < CBM_SQUEEZE_SYNCS);
        assert_true(fit_at(&cbm_geometry_4040, tenths / 10.0) < CBM_SQUEEZE_SYNCS);
    }
}

static void a_length_that_is_another_zones_sets_the_density(void **state)
{
    (void)state;
    struct cbm_bits track = {.zone = 2};
    struct cbm_fitted fitted = {0};
    cbm_bits_put_run(&track, 1, 8L * 6250);
    assert_ok(cbm_fit_track(&track, &cbm_geometry_1541, 196e6, &fitted, NULL));
    assert_int_equal(fitted.write.zone, 0);
    assert_int_equal(fitted.squeeze, CBM_SQUEEZE_NONE);
    for (size_t at = 0; at < fitted.write.count; at++)
        assert_int_equal(cbm_bit(&fitted.write, at), 1);
    cbm_fitted_free(&fitted);
    cbm_bits_free(&track);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gaps_go_before_syncs),
        cmocka_unit_test(sectors_survive_at_any_speed_that_fits),
        cmocka_unit_test(a_length_that_is_another_zones_sets_the_density),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

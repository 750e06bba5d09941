/* Recovery wins back worn sectors. Every trial also checks that no good sector is wrong. */
#include <string.h>

#include "formats/bytes.h"
#include "formats/gcr.h"
#include "formats/image.h"
#include "tests/support/worn_trial.h"

#define SEEDS 2

struct kind {
    const char *name;
    int flux_reads, bit_reads;
    int least_percent;
    struct worn_track wear;
};

static const struct kind kinds[] = {
    {"noise", 5, 0, 90, {.jitter = 0.15}},
    {"displaced reversals", 3, 0, 90, {.medium_jitter = 0.09, .jitter = 0.02}},
    {"peak shift", 3, 0, 90, {.peak_shift = 0.25, .asymmetry = 0.05, .jitter = 0.04}},
    {"unsteady speed", 3, 0, 95, {.wobble = 0.07, .jitter = 0.05}},
    {"false pairs", 5, 0, 95, {.false_pairs = 0.3, .jitter = 0.03}},
    {"false pairs, one read", 1, 0, 80, {.false_pairs = 0.01, .jitter = 0.03}},
    {"lost pairs", 5, 0, 90, {.lost_pairs = 0.01, .jitter = 0.03}},
    {"lone pulses", 5, 0, 95, {.lone_pulses = 0.004, .jitter = 0.03}},
    {"slipping bits", 0, 5, 90, {.slips = 0.001}},
    {"flipped bits", 0, 5, 90, {.lone_pulses = 0.002}},
    {"flux and bits", 2, 3, 90, {.jitter = 0.11, .slips = 0.001}},
};

static void check_kinds(const struct cbm_geometry *geometry, int seeds)
{
    for (const struct kind *kind = kinds; kind < kinds + CBM_COUNT(kinds); kind++) {
        int good = 0, all = 0;
        for (int seed = 1; seed <= seeds; seed++) {
            struct trial *trial = trial_new(geometry, 11 * seed, (uint64_t)seed);
            trial->wear = kind->wear;
            trial->wear.medium = (uint64_t)seed;
            trial_read_flux(trial, kind->flux_reads);
            trial_read_bits(trial, kind->bit_reads);
            good += trial_recover(trial);
            all += trial->count;
            trial_free(trial);
        }
        if (100 * good < kind->least_percent * all)
            fail_msg("%s: only %d of %d sectors", kind->name, good, all);
    }
}

static void each_kind_of_wear_is_overcome_on_a_1541_disk(void **state)
{
    (void)state;
    check_kinds(&cbm_geometry_1541, SEEDS);
}

static void each_kind_of_wear_is_overcome_on_an_8050_disk(void **state)
{
    (void)state;
    check_kinds(&cbm_geometry_8050, 1);
}

static void every_framing_is_found_from_the_geometry(void **state)
{
    (void)state;
    for (size_t i = 0; cbm_geometry_at(i); i++) {
        const struct cbm_geometry *geometry = cbm_geometry_at(i);
        if (!geometry->framing)
            continue;
        struct trial *trial = trial_new(geometry, cbm_geometry_last_track(geometry) - 12, i);
        trial->wear.false_pairs = 0.05;
        trial->recovery.has_id = false;
        trial_read_flux(trial, 4);
        assert_int_equal(trial_recover(trial), trial->count);
        trial_free(trial);
    }
}

static void a_fading_signal_is_read_from_many_turns(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 3, 1);
    for (int n = 0; n < trial->count; n++)
        trial_damage(trial, WORN_FADE, trial_block_at(trial, n) + 100 * n + 50, 80);
    trial_read_from(trial, 0.3, 9);
    assert_in_range(trial_recover(trial), trial->count - 2, trial->count);
    trial_free(trial);
}

static void each_read_fills_what_the_others_lack(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 20, 1);
    for (int read = 0; read < 3; read++) {
        trial->wear.spot_count = 0;
        for (int n = 0; n < trial->count; n++)
            trial_damage(trial, WORN_HOLE, trial_block_at(trial, n) + 200 + 700 * read, 150);
        trial_read_flux(trial, 1);
    }
    assert_int_equal(trial_recover(trial), trial->count);
    trial_free(trial);
}

static void one_good_read_outweighs_many_poor_ones(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 9, 1);
    trial_read_flux(trial, 1);
    trial->wear.jitter = 0.17;
    trial->wear.lost_pairs = 0.03;
    trial_read_flux(trial, 3);
    assert_in_range(trial_recover(trial), trial->count - 1, trial->count);
    trial_free(trial);
}

/* As some PC drives give them: 8.1 us becomes 3.3 + 1.6 + 3.2. */
static void wide_false_pairs_are_seen_through(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 12, 1);
    struct cbm_flux *flux = trial_read_from(trial, 0.5, 2.1), split = {.tick_ns = flux->tick_ns};
    for (size_t i = 0; i < flux->count; i++) {
        uint32_t ticks = flux->intervals[i], pair = ticks / 5, before = (ticks - pair) / 2;
        bool is_long = ticks * flux->tick_ns > 2.5 * trial->reads[0].cell_ns && i % 3 == 0;
        if (is_long) {
            cbm_flux_add(&split, before);
            cbm_flux_add(&split, pair);
        }
        cbm_flux_add(&split, is_long ? ticks - before - pair : ticks);
    }
    cbm_flux_free(flux);
    *flux = split;
    assert_int_equal(trial_recover(trial), trial->count);
    trial_free(trial);
}

static void blocks_are_found_where_headers_and_syncs_are_gone(void **state)
{
    (void)state;
    const enum worn_kind damage[] = {WORN_HOLE, WORN_NOISE};
    const int sectors[] = {0, 5, 6, 7, 14, 20};
    for (size_t kind = 0; kind < CBM_COUNT(damage); kind++) {
        struct trial *trial = trial_new(&cbm_geometry_1541, 4, kind);
        for (size_t i = 0; i < CBM_COUNT(sectors); i++) {
            int from = trial_header_at(trial, sectors[i]) - 40;
            trial_damage(trial, damage[kind], from, trial_block_at(trial, sectors[i]) - 16 - from);
        }
        trial_read_from(trial, 0.4, 5.1);
        assert_int_equal(trial_recover(trial), trial->count);
        trial_free(trial);
    }
}

static void the_sector_across_the_index_of_a_single_turn_is_joined(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 1, 1);
    double cells = (double)trial->bits.count;
    struct cbm_flux *flux = trial_read_from(trial, (trial_block_at(trial, 4) + 1000) / cells, 1);
    assert_int_equal(trial_recover(trial), trial->count - 1);

    /* The read ends half a cell before the cell at which it began. */
    int last_pulse = trial_block_at(trial, 4) + 999;
    while (!cbm_bit(&trial->bits, (size_t)last_pulse))
        last_pulse--;
    double rest = trial_block_at(trial, 4) + 999.5 - last_pulse;
    cbm_flux_add_index(flux, 0);
    cbm_flux_add_index(flux, (uint64_t)((double)cbm_flux_ticks(flux) * cells / (cells - rest)));
    assert_int_equal(trial_recover(trial), trial->count);
    trial_free(trial);
}

static void a_real_capture_is_recovered_with_false_pairs_added(void **state)
{
    (void)state;
    struct cbm_image capture, truth;
    assert_ok(cbm_image_open(sample_or_skip("flux/1541-blank.scp").text, &capture, NULL));
    assert_ok(cbm_image_open(sample_or_skip("sectors/1541-blank.d64").text, &truth, NULL));
    struct cbm_random random = {1};
    for (size_t i = 0; i < capture.capture.count; i += 6) {
        int track = (int)i + 1, zone = cbm_geometry_band(&cbm_geometry_1541, track)->zone;
        double cell_ns = cbm_geometry_cell_ns(&cbm_geometry_1541, zone) * 300 / 360;
        struct cbm_flux real = {0};
        assert_ok(cbm_capture_load(&capture.capture, i, &real, NULL));
        struct cbm_flux worn = {.tick_ns = real.tick_ns};
        for (size_t at = 0; at < real.count; at++) {
            uint32_t ticks = real.intervals[at];
            if (ticks * real.tick_ns > 2.5 * cell_ns && cbm_random_below(&random, 10) == 0) {
                cbm_flux_add(&worn, ticks * 9 / 20);
                cbm_flux_add(&worn, ticks / 12);
                ticks -= ticks * 9 / 20 + ticks / 12;
            }
            cbm_flux_add(&worn, ticks);
        }
        int count = cbm_geometry_sectors(&cbm_geometry_1541, track);
        struct cbm_recovery_read read = {.flux = &worn, .cell_ns = cell_ns};
        struct cbm_recovery recovery = {.geometry = &cbm_geometry_1541,
                                        .track = track,
                                        .reads = &read,
                                        .read_count = 1,
                                        .wanted = (1u << count) - 1};
        struct cbm_sector found[CBM_MAX_GCR_SECTORS] = {0};
        assert_ok(cbm_recover_track(&recovery, found, NULL));
        for (int n = 0; n < count; n++) {
            if (found[n].state != CBM_RECOVERED)
                fail_msg("track %d sector %d was not recovered", track, n);
            assert_memory_equal(found[n].data, cbm_disk_sector(truth.disk, track, n)->data,
                                CBM_SECTOR_SIZE);
        }
        cbm_flux_free(&real);
        cbm_flux_free(&worn);
    }
    cbm_image_free(&capture);
    cbm_image_free(&truth);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_of_wear_is_overcome_on_a_1541_disk),
        cmocka_unit_test(each_kind_of_wear_is_overcome_on_an_8050_disk),
        cmocka_unit_test(every_framing_is_found_from_the_geometry),
        cmocka_unit_test(a_fading_signal_is_read_from_many_turns),
        cmocka_unit_test(each_read_fills_what_the_others_lack),
        cmocka_unit_test(one_good_read_outweighs_many_poor_ones),
        cmocka_unit_test(wide_false_pairs_are_seen_through),
        cmocka_unit_test(blocks_are_found_where_headers_and_syncs_are_gone),
        cmocka_unit_test(the_sector_across_the_index_of_a_single_turn_is_joined),
        cmocka_unit_test(a_real_capture_is_recovered_with_false_pairs_added),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

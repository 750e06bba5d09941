/* What recovery must refuse. Every trial checks that no good sector is wrong or was written wrong.
 */
#include <string.h>

#include "formats/bytes.h"
#include "formats/gcr.h"
#include "tests/support/worn_trial.h"

static const uint8_t faults[] = {
    CBM_SECTOR_NO_HEADER, CBM_SECTOR_NO_SYNC,         CBM_SECTOR_NO_DATA, CBM_SECTOR_DATA_CHECKSUM,
    CBM_SECTOR_BAD_GCR,   CBM_SECTOR_HEADER_CHECKSUM, CBM_SECTOR_WRONG_ID};

static struct trial *trial_with_faults(uint64_t seed)
{
    struct trial *trial = trial_new(&cbm_geometry_1541, 2, seed);
    for (size_t i = 0; i < CBM_COUNT(faults); i++)
        trial->truth[(3 * i + seed) % (size_t)trial->count].error = faults[i];
    trial_master(trial);
    return trial;
}

static void sectors_written_wrong_are_never_corrected(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 12; seed++) {
        struct trial *trial = trial_with_faults(seed);
        int reads = 1 + (int)seed % 4;
        trial->wear.jitter = 0.04 + 0.015 * reads;
        trial->wear.false_pairs = 0.01 * reads;
        trial->wear.lone_pulses = reads > 2 ? 0.001 : 0;
        (seed < 8 ? trial_read_flux : trial_read_bits)(trial, reads);
        trial_recover(trial);
        trial_free(trial);
    }
}

static void a_fault_on_a_worn_track_gets_its_error_byte(void **state)
{
    (void)state;
    struct trial *trial = trial_with_faults(0);
    trial->wear.jitter = 0.1;
    trial->wear.false_pairs = 0.05;
    trial_read_flux(trial, 5);
    assert_int_equal(trial_recover(trial), trial->count - (int)CBM_COUNT(faults));
    for (int n = 0; n < trial->count; n++) {
        uint8_t error = trial->truth[n].error;
        if (error == CBM_SECTOR_OK || error == CBM_SECTOR_NO_SYNC || error == CBM_SECTOR_NO_DATA ||
            error == CBM_SECTOR_BAD_GCR)
            continue;
        assert_int_equal(trial->found[n].state, CBM_FAULTY);
        assert_int_equal(trial->found[n].error, error);
        assert_memory_equal(trial->found[n].data, trial->truth[n].data, CBM_SECTOR_SIZE);
    }
    trial_free(trial);
}

static void checksums_one_bit_off_do_not_cost_the_other_sectors(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 2, 1);
    for (int n = 1; n < trial->count; n += 5) {
        /* The checksum is that of the data before the change. */
        struct cbm_bits before = trial->bits;
        trial->bits = (struct cbm_bits){0};
        trial->truth[n].data[7] ^= 1;
        trial_master(trial);
        int byte = trial_block_at(trial, n) / 8 + 8;
        memcpy(before.data + byte, trial->bits.data + byte, 6);
        cbm_bits_free(&trial->bits);
        trial->bits = before;
    }
    for (int n = 1; n < trial->count; n += 5)
        trial->truth[n].error = CBM_SECTOR_DATA_CHECKSUM;
    trial->wear.false_pairs = 0.1;
    trial_read_flux(trial, 5);
    assert_int_equal(trial_recover(trial), trial->count - 4);
    trial_free(trial);
}

static void damage_that_repeats_on_every_turn_fools_nothing(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 6; seed++) {
        struct trial *trial = trial_new(&cbm_geometry_1541, 5, seed);
        for (int i = 0; i < 25; i++)
            trial_damage(trial, seed % 3 ? WORN_SCRATCH : WORN_HOLE,
                         (int)cbm_random_below(&trial->random, (uint32_t)trial->bits.count),
                         2 + (int)cbm_random_below(&trial->random, 12));
        trial_read_flux(trial, 1 + (int)seed % 4);
        assert_true(trial_recover(trial) < trial->count);
        trial_free(trial);
    }
}

static void a_byte_that_only_the_checksum_gives_is_doubtful(void **state)
{
    (void)state;
    for (int sector = 0; sector < 4; sector++) {
        struct trial *trial = trial_new(&cbm_geometry_1541, 7, 1);
        trial_damage(trial, WORN_HOLE, trial_block_at(trial, sector) + 1000, CBM_GCR_BYTE_BITS);
        trial_read_flux(trial, 3);
        assert_int_equal(trial_recover(trial), trial->count - 1);
        assert_int_equal(trial->found[sector].state, CBM_DOUBTFUL);
        assert_int_equal(trial->found[sector].error, CBM_SECTOR_DATA_CHECKSUM);
        assert_memory_equal(trial->found[sector].data, trial->truth[sector].data, 90);
        trial_free(trial);
    }
}

static void a_sector_that_was_saved_again_between_reads_is_doubtful(void **state)
{
    (void)state;
    const int changed_bytes[] = {1, 2, 200};
    for (size_t i = 0; i < CBM_COUNT(changed_bytes); i++) {
        struct trial *trial = trial_new(&cbm_geometry_1541, 18, 1);
        trial_read_flux(trial, 1);
        for (int at = 0; at < changed_bytes[i]; at++)
            trial->truth[0].data[at + 9] ^= (uint8_t)(at + 1);
        trial_master(trial);
        trial_read_flux(trial, 4);
        assert_int_equal(trial_recover(trial), trial->count - 1);
        assert_int_equal(trial->found[0].state, CBM_DOUBTFUL);
        trial_free(trial);
    }
}

static void a_noisy_read_that_passes_by_two_errors_is_overruled(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 18, 1);
    for (int read = 0; read < 2; read++) {
        trial->truth[3].data[40] ^= 1;
        trial->truth[3].data[90] ^= 1;
        trial_master(trial);
        trial_read_flux(trial, read ? 4 : 1);
        trial->wear.lone_pulses = 0.001;
    }
    assert_int_equal(trial_recover(trial), trial->count);
    trial_free(trial);
}

static void a_neighbouring_track_gives_nothing(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 10, 1);
    trial->wear.false_pairs = 0.1;
    trial->wear.lone_pulses = 0.004;
    trial->track = 11;
    trial_master(trial);
    trial_read_flux(trial, 6);
    trial_recover(trial);
    for (int n = 0; n < trial->count; n++)
        assert_false(trial->found[n].has_data);

    trial->track = 10;
    trial_master(trial);
    trial_read_flux(trial, 5);
    assert_in_range(trial_recover(trial), trial->count - 1, trial->count);
    trial_free(trial);
}

static void place_names_no_sector_where_the_order_is_unusual(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 1, 1);
    struct cbm_bits interleaved = {.zone = trial->bits.zone};
    const int pitch = trial_header_at(trial, 1) - trial_header_at(trial, 0);
    /* Three slots on, the number is three higher, just as in the usual order. */
    for (int slot = 0; slot < trial->count; slot++)
        for (int at = 0; at < pitch; at++)
            cbm_bits_put(&interleaved, cbm_bit(&trial->bits, (size_t)slot * 8 % 21 * pitch + at),
                         1);
    cbm_bits_free(&trial->bits);
    trial->bits = interleaved;
    trial_damage(trial, WORN_HOLE, trial_header_at(trial, 4), CBM_HEADER_BITS);
    trial_damage(trial, WORN_HOLE, trial_header_at(trial, 5), CBM_HEADER_BITS);
    trial_read_flux(trial, 3);
    assert_int_equal(trial_recover(trial), trial->count - 2);
    assert_false(trial->found[4 * 8 % 21].has_data);
    assert_false(trial->found[5 * 8 % 21].has_data);
    trial_free(trial);
}

/* Two bytes less of a never-used sector keep its checksum. */
static void ends_that_do_not_meet_are_not_joined(void **state)
{
    (void)state;
    for (int sector = 2; sector <= 3; sector++)
        for (int missing = -40; missing <= 40; missing += 20) {
            struct trial *trial = trial_new(&cbm_geometry_1541, 1, 1);
            double cells = (double)trial->bits.count;
            struct cbm_flux *flux = trial_read_from(
                trial, (trial_block_at(trial, sector) + 1002) / cells, 1 - missing / cells);
            cbm_flux_add_index(flux, 0);
            cbm_flux_add_index(flux, cbm_flux_ticks(flux) + flux->intervals[0]);
            assert_in_range(trial_recover(trial), trial->count - 1, trial->count);
            trial_free(trial);
        }
}

static void a_header_without_a_block_gets_no_guess(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 1, 1);
    memset(trial->bits.data + trial_block_at(trial, 6) / 8 - 5, 0x55, 330);
    trial_read_flux(trial, 2);
    assert_int_equal(trial_recover(trial), trial->count - 1);
    assert_false(trial->found[6].has_data);
    trial_free(trial);
}

static void only_wanted_sectors_change_and_always_in_the_same_way(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 30, 1);
    trial->wear.jitter = 0.2;
    trial->recovery.wanted = 0x15555;
    trial_read_flux(trial, 3);
    trial_recover(trial);
    struct cbm_sector first[CBM_MAX_GCR_SECTORS];
    memcpy(first, trial->found, sizeof first);
    memset(trial->found, 0, sizeof first);
    trial_recover(trial);
    assert_memory_equal(first, trial->found, sizeof first);
    int visited = 0;
    for (int n = 0; n < trial->count; n++) {
        assert_true(n % 2 == 0 || !first[n].visited);
        visited += first[n].visited;
    }
    assert_true(visited > 0);
    trial_free(trial);
}

static void senseless_reads_give_nothing(void **state)
{
    (void)state;
    const uint32_t least[] = {0, 1, 130, 0, UINT32_MAX - 9}, spans[] = {1, 500, 1, UINT32_MAX, 9};
    const double cells_ns[] = {3250, 0, -1, NAN, INFINITY, 1e-30, 1e30};
    struct trial *trial = trial_new(&cbm_geometry_1541, 1, 1);
    for (size_t i = 0; i < CBM_COUNT(least); i++) {
        trial->flux[i].tick_ns = 25;
        for (int pulse = 0; pulse < 9000; pulse++)
            cbm_flux_add(&trial->flux[i], least[i] + cbm_random_below(&trial->random, spans[i]));
    }
    cbm_bits_put_run(&trial->bit_reads[0], 0, 70000);
    cbm_bits_put_run(&trial->bit_reads[1], 1, 70000);
    for (size_t cell = 0; cell < CBM_COUNT(cells_ns); cell++) {
        trial->recovery.read_count = 0;
        for (size_t i = 0; i <= CBM_COUNT(least); i++)
            trial->reads[trial->recovery.read_count++] =
                (struct cbm_recovery_read){.flux = &trial->flux[i], .cell_ns = cells_ns[cell]};
        for (size_t i = 0; i < 3; i++)
            trial->reads[trial->recovery.read_count++] =
                (struct cbm_recovery_read){.bits = &trial->bit_reads[i]};
        trial_recover(trial);
        for (int n = 0; n < trial->count; n++)
            assert_false(trial->found[n].visited);
    }
    trial_free(trial);
}

static void headers_before_noise_end_without_a_good_sector(void **state)
{
    (void)state;
    struct trial *trial = trial_new(&cbm_geometry_1541, 1, 1);
    for (int n = 0; n < trial->count; n++)
        trial_damage(trial, n % 3, trial_block_at(trial, n) + 10, CBM_BLOCK_BITS - 10);
    trial_read_flux(trial, 3);
    assert_int_equal(trial_recover(trial), 0);
    trial_free(trial);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sectors_written_wrong_are_never_corrected),
        cmocka_unit_test(a_fault_on_a_worn_track_gets_its_error_byte),
        cmocka_unit_test(checksums_one_bit_off_do_not_cost_the_other_sectors),
        cmocka_unit_test(damage_that_repeats_on_every_turn_fools_nothing),
        cmocka_unit_test(a_byte_that_only_the_checksum_gives_is_doubtful),
        cmocka_unit_test(a_sector_that_was_saved_again_between_reads_is_doubtful),
        cmocka_unit_test(a_noisy_read_that_passes_by_two_errors_is_overruled),
        cmocka_unit_test(a_neighbouring_track_gives_nothing),
        cmocka_unit_test(place_names_no_sector_where_the_order_is_unusual),
        cmocka_unit_test(ends_that_do_not_meet_are_not_joined),
        cmocka_unit_test(a_header_without_a_block_gets_no_guess),
        cmocka_unit_test(only_wanted_sectors_change_and_always_in_the_same_way),
        cmocka_unit_test(senseless_reads_give_nothing),
        cmocka_unit_test(headers_before_noise_end_without_a_good_sector),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

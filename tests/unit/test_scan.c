/* Whatever is mastered reads back, at bit and at flux level. */
#include "tests/support/unit.h"

#include "formats/bytes.h"
#include "formats/random.h"
#include "transcoder/codec/judge.h"
#include "transcoder/codec/master.h"
#include "transcoder/codec/modulate.h"

static const uint8_t errors_with_a_form[] = {0x02, 0x04, 0x05, 0x06, 0x09, 0x0B};

static struct cbm_disk *disk_with_track(const struct cbm_geometry *geometry, int track,
                                        struct cbm_random *random)
{
    struct cbm_disk *disk = cbm_disk_new(geometry, cbm_geometry_max_track(geometry));
    assert_non_null(disk);
    disk->has_id = true;
    cbm_set_le16(disk->id, cbm_random_below(random, 0x10000));
    for (int n = 0; n < cbm_geometry_sectors(geometry, track); n++) {
        uint8_t data[CBM_SECTOR_SIZE];
        uint32_t values = n % 3 ? 256 : 1, first = cbm_random_below(random, 256);
        for (size_t i = 0; i < sizeof data; i++)
            data[i] = (uint8_t)(first + cbm_random_below(random, values));
        uint32_t pick = cbm_random_below(random, 5 * sizeof errors_with_a_form);
        cbm_sector_set(cbm_disk_sector(disk, track, n), CBM_CLEAN,
                       pick < sizeof errors_with_a_form ? errors_with_a_form[pick] : 0x01, data);
    }
    return disk;
}

static void assert_reads_back(const struct cbm_disk *disk, int track, struct cbm_scan *scan)
{
    struct cbm_witness witness = {.scan = scan, .cell_ns = scan->cell_ns};
    struct cbm_case hearing = {disk->geometry, track, true, {disk->id[0], disk->id[1]},
                               &witness,       1};
    struct cbm_verdict verdict;
    assert_ok(cbm_judge(&hearing, &verdict, NULL));
    assert_int_equal(verdict.open, 0);
    for (int n = 0; n < cbm_geometry_sectors(disk->geometry, track); n++) {
        const struct cbm_sector *written = cbm_disk_sector(disk, track, n);
        assert_int_equal(verdict.sectors[n].error, written->error);
        assert_int_equal(verdict.sectors[n].state, written->error == 1 ? CBM_CLEAN : CBM_FAULTY);
        assert_memory_equal(verdict.sectors[n].data, written->data, CBM_SECTOR_SIZE);
    }
    cbm_scan_free(scan);
}

static void check_bits(const struct cbm_disk *disk, int track, const struct cbm_bits *turn,
                       struct cbm_random *random)
{
    struct cbm_bits turned = {.shape = CBM_BITS_TURN};
    size_t angle = cbm_random_below(random, (uint32_t)turn->count);
    for (size_t i = 0; i < turn->count; i++)
        cbm_bits_put(&turned, cbm_bit(turn, (angle + i) % turn->count), 1);
    struct cbm_scan scan = {0};
    assert_ok(cbm_scan_bits(&turned, &scan, NULL));
    assert_reads_back(disk, track, &scan);
    cbm_bits_free(&turned);
}

static void check_flux(const struct cbm_disk *disk, int track, const struct cbm_bits *turn,
                       struct cbm_random *random)
{
    struct cbm_flux one = {0}, read = {0};
    double turn_ns = CBM_TURN_NS * (0.8 + 0.25 * cbm_random_unit(random));
    assert_ok(cbm_modulate(turn, disk->geometry, turn_ns, &one, NULL));
    read.tick_ns = one.tick_ns;
    size_t angle = 1 + cbm_random_below(random, (uint32_t)one.count - 1);
    for (size_t i = 0; i < one.count * 9 / 4; i++)
        cbm_flux_add(&read,
                     one.intervals[(angle + i) % one.count] + cbm_random_below(random, 17) - 8);
    struct cbm_scan scan = {0};
    assert_ok(cbm_scan_flux(&read, false, &scan, NULL));
    assert_true(fabs(scan.turn_ns / turn_ns - 1) < 0.001);
    assert_reads_back(disk, track, &scan);
    cbm_flux_free(&one);
    cbm_flux_free(&read);
}

static void mastered_tracks_read_back_from_any_angle(void **state)
{
    (void)state;
    struct cbm_random random = {1};
    const struct cbm_geometry *geometry;
    for (size_t i = 0; (geometry = cbm_geometry_at(i)); i++)
        for (int round = 0; geometry->framing && round < 25; round++) {
            int track = 1 + (int)cbm_random_below(&random, cbm_geometry_max_track(geometry));
            struct cbm_disk *disk = disk_with_track(geometry, track, &random);
            struct cbm_bits turn;
            assert_ok(cbm_master_track(disk, track, &turn, NULL));
            check_bits(disk, track, &turn, &random);
            check_flux(disk, track, &turn, &random);
            cbm_bits_free(&turn);
            cbm_disk_free(disk);
        }
}

/* A nibbler starts at a sync and stops after a set number of bytes, a little over one turn. */
static void sector_split_by_the_end_of_a_buffer_is_joined(void **state)
{
    (void)state;
    struct cbm_random random = {2};
    for (int round = 0; round < 200; round++) {
        struct cbm_disk *disk = disk_with_track(&cbm_geometry_1541, 3, &random);
        for (int n = 0; n < 21; n++)
            cbm_disk_sector(disk, 3, n)->error = CBM_SECTOR_OK;
        struct cbm_bits turn, stream = {.shape = CBM_BITS_STREAM};
        assert_ok(cbm_master_track(disk, 3, &turn, NULL));
        size_t start = 362 * 8 * cbm_random_below(&random, 21) + (round % 2 ? 32 : 224);
        size_t length = turn.count + 8 * cbm_random_below(&random, 400);
        for (size_t i = 0; i < length; i++)
            cbm_bits_put(&stream, cbm_bit(&turn, (start + i) % turn.count), 1);
        struct cbm_scan scan = {0};
        assert_ok(cbm_scan_bits(&stream, &scan, NULL));
        assert_reads_back(disk, 3, &scan);
        cbm_bits_free(&stream);
        cbm_bits_free(&turn);
        cbm_disk_free(disk);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mastered_tracks_read_back_from_any_angle),
        cmocka_unit_test(sector_split_by_the_end_of_a_buffer_is_joined),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Properties of mastering, cutting and comparing, for every floppy in the geometry table. */
#include <math.h>
#include <string.h>

#include "formats/bytes.h"
#include "formats/random.h"
#include "tests/support/unit.h"
#include "transcoder/codec/master.h"
#include "transcoder/codec/modulate.h"
#include "transcoder/flux_writer/encode.h"
#include "transcoder/turn/compare.h"
#include "transcoder/turn/fields.h"
#include "transcoder/turn/take.h"

/* Its even sectors are random, and its odd ones never used. */
static struct cbm_bits made_track(const struct cbm_geometry *geometry, int track, uint64_t seed)
{
    struct cbm_random random = {seed};
    struct cbm_disk *disk = cbm_disk_new(geometry, track);
    assert_non_null(disk);
    for (int n = 0; n < cbm_geometry_sectors(geometry, track); n++) {
        uint8_t data[CBM_SECTOR_SIZE];
        for (size_t i = 0; i < sizeof data; i++)
            data[i] = n % 2 ? 1 : (uint8_t)cbm_random_next(&random);
        cbm_sector_set(cbm_disk_sector(disk, track, n), CBM_CLEAN, CBM_SECTOR_OK, data);
    }
    struct cbm_bits bits;
    assert_ok(cbm_master_track(disk, track, &bits, NULL));
    cbm_disk_free(disk);
    return bits;
}

static void each_family_has_its_syncs_and_gaps(void **state)
{
    (void)state;
    /* Cells from a header's mark to its block's sync, and from there to the next sector's. */
    static const struct {
        const struct cbm_geometry *geometry;
        int track;
        long sectors, header_sync, data_sync, header, block;
    } cases[] = {
        {&cbm_geometry_1541, 1, 21, 40, 40, 8 * (10 + 9), 8 * (325 + 8)},
        {&cbm_geometry_1541, 24, 19, 40, 40, 8 * (10 + 9), 8 * (325 + 17)},
        {&cbm_geometry_4040, 25, 18, 40, 40, 10 * (6 + 9), 10 * (258 + 15)},
        {&cbm_geometry_2040, 18, 20, 20, 20, 10 * (6 + 9), 10 * (258 + 8)},
        {&cbm_geometry_8050, 39, 29, 40, 50, 10 * (6 + 20), 10 * (258 + 24)},
        {&cbm_geometry_8250, 154, 23, 40, 50, 10 * (6 + 20), 10 * (258 + 32)},
    };
    for (size_t i = 0; i < CBM_COUNT(cases); i++) {
        struct cbm_bits bits = made_track(cases[i].geometry, cases[i].track, i);
        struct cbm_cells cells = {0};
        struct cbm_fields fields = {0};
        cbm_cells_add_bits(&cells, &bits, NULL);
        assert_ok(cbm_fields_find(&cells, &fields, NULL));
        assert_int_equal(fields.count, 2 * cases[i].sectors);
        const struct cbm_field *header = &fields.items[2], *block = header + 1;
        assert_true(header->valid && header->header[CBM_HEADER_TRACK] == cases[i].track);
        /* A gap may end in a one, which then belongs to the sync. */
        assert_in_range(header->sync, cases[i].header_sync, cases[i].header_sync + 1);
        assert_in_range(block->sync, cases[i].data_sync, cases[i].data_sync + 1);
        assert_int_equal(block->at - header->at, cases[i].header + cases[i].data_sync);
        assert_int_equal(block[1].at - block->at, cases[i].block + cases[i].header_sync);
        cbm_fields_free(&fields);
        cbm_cells_free(&cells);
        cbm_bits_free(&bits);
    }
}

/* `turns` of the track from `angle` on, with jitter of a twentieth of a cell. */
static struct cbm_flux read_of(const struct cbm_bits *bits, const struct cbm_geometry *geometry,
                               double turn_ns, double angle, double turns,
                               struct cbm_random *random)
{
    struct cbm_flux turn = {0}, loop = {0}, read = {.tick_ns = CBM_MODULATE_TICK_NS};
    assert_ok(cbm_modulate(bits, geometry, turn_ns, &turn, NULL));
    assert_ok(cbm_flux_repeat(&turn, (int)turns + 2, &loop, NULL));
    double length = turn_ns / read.tick_ns, now = -angle * length, last = 0;
    for (size_t i = 0; i < loop.count && now < turns * length; i++) {
        now += loop.intervals[i];
        double at = round(now + 0.05 * length / (double)bits->count * cbm_random_gauss(random));
        if (at > last) {
            cbm_flux_add(&read, (uint32_t)(at - last));
            last = at;
        }
    }
    cbm_flux_add_index(&read, (uint64_t)((1 - angle) * length));
    cbm_flux_free(&turn);
    cbm_flux_free(&loop);
    return read;
}

static void any_track_comes_back_from_its_flux(void **state)
{
    (void)state;
    struct cbm_random random = {1};
    for (size_t i = 0; cbm_geometry_at(i / 3); i++) {
        const struct cbm_geometry *geometry = cbm_geometry_at(i / 3);
        if (!geometry->framing)
            continue;
        int track = 1 + (int)cbm_random_below(&random, (uint32_t)cbm_geometry_max_track(geometry));
        double turn_ns = 160e6 + 45e6 * cbm_random_unit(&random);
        struct cbm_bits bits = made_track(geometry, track, i), found = {0};
        struct cbm_flux read = read_of(&bits, geometry, turn_ns, cbm_random_unit(&random),
                                       1.1 + (double)(i % 3), &random);
        const struct cbm_spin spin = {.turn_ns = turn_ns * 1.02, .doubt = 0.04};
        struct cbm_cut cut = {0};
        struct cbm_take take = {0};
        assert_ok(cbm_cut_flux(&read, spin, 9, geometry, &cut, NULL));
        assert_true(fabs(cbm_cut_turn_ns(&cut, spin) / turn_ns - 1) < 1e-5);
        assert_ok(cbm_take_turn(&cut, NULL, 1, geometry, &take, NULL));
        assert_ok(cbm_take_to_bits(&take, geometry, cbm_geometry_half_track(geometry, track),
                                   &found, NULL));
        assert_int_equal(found.count, bits.count);
        assert_true(found.zone == bits.zone && !found.zone_map);
        bool same = false;
        for (size_t shift = bits.count - 8; shift <= bits.count + 8 && !same; shift++) {
            same = true;
            for (size_t at = 0; at < bits.count && same; at += 8)
                same = cbm_bits_get(&found, at + shift, 8) == bits.data[at / 8];
        }
        assert_true(same);
        cbm_cells_free(&take.cells);
        cbm_cells_free(&cut.cells);
        cbm_flux_free(&read);
        cbm_bits_free(&found);
        cbm_bits_free(&bits);
    }
}

static void a_write_ends_in_the_gap_wherever_the_index_is(void **state)
{
    (void)state;
    struct cbm_bits bits = made_track(&cbm_geometry_1541, 1, 1);
    struct cbm_span gap;
    assert_ok(cbm_find_gap_in_bits(&bits, &gap, NULL));
    assert_in_range(gap.start, 8 * (21 * 362 - 8 - 3), 8 * (21 * 362 - 8));
    assert_in_range(gap.start + gap.length, bits.count - 2, bits.count);
    size_t splice = cbm_span_middle(gap, bits.count);
    for (size_t first = 0; first < bits.count; first += 7643) {
        struct cbm_flux flux = {0};
        assert_ok(cbm_encode_write(&bits, &cbm_geometry_1541, gap, first, &flux, NULL));
        double cells =
            (double)cbm_flux_ticks(&flux) * flux.tick_ns / CBM_TURN_NS * (double)bits.count;
        assert_true(cells > (double)bits.count + 50);
        assert_true(fabs(remainder((double)first + cells - (double)splice, (double)bits.count)) <
                    3);
        cbm_flux_free(&flux);
    }
    cbm_bits_free(&bits);
}

/* In every pass, `removed` cells from `at` give way to `added` cells of a byte, or of noise. */
struct edit {
    size_t at, removed, added;
    int byte; /* -1 for noise */
};

static bool compares_equal(const struct cbm_bits *written, struct cbm_tolerance tolerance,
                           const struct edit *edits, size_t count)
{
    struct cbm_random random = {count};
    struct cbm_bits read = {.shape = CBM_BITS_STREAM};
    for (size_t n = 20000; n < 20000 + written->count * 5 / 4; n++) {
        for (const struct edit *edit = edits; edit < edits + count; edit++) {
            if (edit->at != n % written->count)
                continue;
            for (size_t i = 0; i < edit->added; i++)
                cbm_bits_put(&read,
                             edit->byte < 0 ? cbm_random_below(&random, 2)
                                            : (uint32_t)edit->byte >> (7 - i % 8) & 1,
                             1);
            n += edit->removed;
        }
        cbm_bits_put(&read, cbm_bit(written, n % written->count), 1);
    }
    bool equal = false;
    assert_ok(cbm_compare_bits(written, &read, &tolerance, &equal, NULL));
    cbm_bits_free(&read);
    return equal;
}

#define PITCH ((size_t)8 * 362)
#define BLOCK ((size_t)8 * 29)

static void a_comparison_allows_only_the_splice(void **state)
{
    (void)state;
    struct cbm_bits bits = made_track(&cbm_geometry_1541, 1, 2);
    const size_t splice = bits.count - 400;
    const struct cbm_tolerance exact = {.splice = splice, .weak_zeros = 4};
    const struct {
        struct edit edit;
        bool equal;
    } cases[] = {
        {{0, 0, 0, 0}, true},
        {{splice, 0, 301, 0x55}, true},
        {{splice - 100, 333, 9, -1}, true},
        {{splice, 420, 0, 0}, false},                  /* into the sync */
        {{3 * PITCH + 5, 0, 1, 0xFF}, false},          /* a sync one longer */
        {{8 * PITCH + 5, 1, 0, 0}, false},             /* or shorter, where the read overlaps */
        {{5 * PITCH + BLOCK + 1000, 10, 0, 0}, false}, /* a byte less of an unused sector */
        {{6 * PITCH - 40, 0, 8, 0x55}, false},         /* another gap longer */
    };
    for (size_t i = 0; i < CBM_COUNT(cases); i++)
        assert_int_equal(compares_equal(&bits, exact, &cases[i].edit, 1), cases[i].equal);
    struct cbm_random random = {3};
    for (int i = 0; i < 40; i++) {
        size_t at = cbm_random_below(&random, (uint32_t)(21 * PITCH - 100));
        const struct edit flip = {at, 1, 1, cbm_bit(&bits, at) ? 0 : 0xFF};
        assert_false(compares_equal(&bits, exact, &flip, 1));
    }
    cbm_bits_free(&bits);
}

static void a_comparison_allows_weak_areas_and_slack_syncs(void **state)
{
    (void)state;
    struct cbm_bits bits = made_track(&cbm_geometry_1541, 1, 4);
    const size_t weak = 11 * PITCH + BLOCK + 80;
    memset(bits.data + weak / 8, 0, 250);
    const struct cbm_tolerance slack = {bits.count - 400, 8, 4};
    struct edit edits[] = {
        {weak, 2000, 2700, -1}, {12 * PITCH + 5, 0, 2, 0xFF}, {PITCH + 5, 7, 0, 0}};
    assert_true(compares_equal(&bits, slack, edits, CBM_COUNT(edits)));
    edits[2].removed = 12;
    assert_false(compares_equal(&bits, slack, edits, CBM_COUNT(edits)));
    edits[0].removed += 100;
    assert_false(compares_equal(&bits, slack, edits, 1));
    cbm_bits_free(&bits);
}

static void a_killer_track_is_compared_by_its_pattern(void **state)
{
    (void)state;
    struct cbm_bits killer = {0};
    cbm_bits_put_run(&killer, 1, 50000);
    const struct cbm_tolerance exact = {.weak_zeros = 4};
    const struct edit edits[] = {{30000, 3, 3, 0}, {45000, 1, 1, 0}},
                      other = {20001, 49000, 49000, 0x55};
    assert_true(compares_equal(&killer, exact, edits, 1));
    assert_false(compares_equal(&killer, exact, edits, 2));
    assert_false(compares_equal(&killer, exact, &other, 1));
    cbm_bits_free(&killer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_family_has_its_syncs_and_gaps),
        cmocka_unit_test(any_track_comes_back_from_its_flux),
        cmocka_unit_test(a_write_ends_in_the_gap_wherever_the_index_is),
        cmocka_unit_test(a_comparison_allows_only_the_splice),
        cmocka_unit_test(a_comparison_allows_weak_areas_and_slack_syncs),
        cmocka_unit_test(a_killer_track_is_compared_by_its_pattern),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

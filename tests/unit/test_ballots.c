#include "tests/support/unit.h"

#include "transcoder/imaging/ballots.h"

/* Each read is an error byte, then the first two bytes of its data; 02 has none. */
static struct cbm_sector verdict_on(const char *reads)
{
    struct cbm_disk *disk = cbm_disk_new(&cbm_geometry_8050, 77);
    assert_non_null(disk);
    struct cbm_ballots *ballots = cbm_ballots_new(disk);
    assert_non_null(ballots);
    for (; *reads; reads += 3) {
        const uint8_t data[CBM_SECTOR_SIZE] = {(uint8_t)reads[1], (uint8_t)reads[2]};
        struct cbm_sector read;
        cbm_sector_set_by_error(&read, (uint8_t)(reads[0] - '0'), reads[0] == '2' ? NULL : data);
        assert_ok(cbm_ballots_cast(ballots, 9, 9, &read, NULL));
    }
    struct cbm_sector verdict = *cbm_disk_sector(disk, 9, 9);
    cbm_ballots_free(ballots);
    cbm_disk_free(disk);
    return verdict;
}

static void repeated_reads_are_weighed(void **state)
{
    (void)state;
    static const struct {
        const char *reads, *data;
        enum cbm_state state;
        uint8_t error;
    } cases[] = {
        {"1ab", "ab", CBM_CLEAN, 0x01},
        {"2--1ab", "ab", CBM_RECOVERED, 0x01},
        {"5xb1ab", "ab", CBM_DOUBTFUL, 0x05},
        {"5xb1ab1ab", "ab", CBM_RECOVERED, 0x01},
        {"5xb5ay1ab", "ab", CBM_RECOVERED, 0x01},
        {"5xb1ab1cd1ab", "ab", CBM_DOUBTFUL, 0x05},
        {"5xb5ay5ab", "ab", CBM_DOUBTFUL, 0x05},
        {"6xb6xb6xb", "xb", CBM_FAULTY, 0x06},
        {"2--2--2--", "\0", CBM_MISSING, 0x02},
        {"2--5xb2--", "xb", CBM_DOUBTFUL, 0x05},
        {"5xb5xb5xb5xb5xb5xb5xb5xb5xb5xb5xb5xb5xb5xb5xb5xb1ab5xb1ab", "ab", CBM_RECOVERED, 0x01},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct cbm_sector verdict = verdict_on(cases[i].reads);
        assert_int_equal(verdict.state, cases[i].state);
        assert_int_equal(verdict.error, cases[i].error);
        assert_memory_equal(verdict.data, cases[i].data, 2);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(repeated_reads_are_weighed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

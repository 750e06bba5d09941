#include "tests/support/unit.h"

#include "formats/random.h"
#include "transcoder/codec/quantise.h"

static void rounds_to_cells_and_marks_the_shaky(void **state)
{
    (void)state;
    uint32_t intervals[CBM_CHUNK];
    uint8_t runs[CBM_CHUNK];
    for (int i = 0; i < CBM_CHUNK; i++)
        intervals[i] = 100;
    intervals[1] = 229;
    intervals[2] = 269;
    intervals[40] = 20;
    intervals[63] = UINT32_MAX;
    struct cbm_chunk chunk = cbm_quantise_portable(intervals, 0.01f, runs);
    assert_memory_equal(runs, "\1\2\3\1", 4);
    assert_int_equal(runs[40], 0);
    assert_int_equal(runs[63], CBM_LONGEST_RUN);
    assert_true(chunk.shaky == (UINT64_C(1) << 2 | UINT64_C(1) << 40 | UINT64_C(1) << 63));
    assert_int_equal(chunk.cells, 60 + 2 + 3 + CBM_LONGEST_RUN);
}

static void vector_path_equals_portable_path(void **state)
{
    (void)state;
    if (cbm_quantiser_best() == cbm_quantise_portable)
        skip();
    struct cbm_random random = {1};
    for (int round = 0; round < 20000; round++) {
        uint32_t cell = 1 + cbm_random_below(&random, 1u << round % 24), intervals[CBM_CHUNK];
        for (int i = 0; i < CBM_CHUNK; i++)
            intervals[i] = cbm_random_below(&random, i % 9 ? 4 * cell : UINT32_MAX >> round % 32);
        uint8_t expected[CBM_CHUNK], runs[CBM_CHUNK];
        struct cbm_chunk portable = cbm_quantise_portable(intervals, 1.0f / (float)cell, expected);
        struct cbm_chunk vector = cbm_quantiser_best()(intervals, 1.0f / (float)cell, runs);
        assert_memory_equal(runs, expected, sizeof runs);
        assert_memory_equal(&vector, &portable, sizeof vector);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rounds_to_cells_and_marks_the_shaky),
        cmocka_unit_test(vector_path_equals_portable_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

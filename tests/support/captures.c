#include "tests/support/captures.h"

#include <math.h>

#include "formats/random.h"

void assert_read(const struct cbm_image *image, size_t index, struct expected_read expected)
{
    assert_int_equal(image->level, CBM_LEVEL_FLUX);
    assert_true(index < image->capture.count);
    assert_int_equal(image->capture.reads[index].cylinder, expected.cylinder);
    assert_int_equal(image->capture.reads[index].head, expected.head);
    struct cbm_flux flux = {0};
    assert_ok(cbm_capture_load(&image->capture, index, &flux, NULL));
    assert_float_equal(flux.tick_ns, expected.tick_ns, 1e-3);
    size_t count = 0;
    while (count < CBM_COUNT(expected.intervals) && expected.intervals[count])
        count++;
    assert_int_equal(flux.count, count);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(flux.intervals[i], expected.intervals[i]);
    assert_int_equal(flux.index_count, expected.mark_count);
    for (size_t i = 0; i < expected.mark_count; i++)
        assert_int_equal(flux.index[i], expected.marks[i]);
    cbm_flux_free(&flux);
}

static struct cbm_flux random_read(struct cbm_random *random, uint64_t turn)
{
    struct cbm_flux flux = {.tick_ns = 1000.0 / 72};
    uint64_t length = turn / 10 * (3 + cbm_random_below(random, 40));
    for (uint64_t now = 0; now < length; now += flux.intervals[flux.count - 1]) {
        bool pause = cbm_random_below(random, 100) == 0;
        cbm_flux_add(&flux, pause ? 100 + cbm_random_below(random, 2000000)
                                  : 20 + cbm_random_below(random, 700));
        assert_true(!flux.failed);
    }
    if (cbm_random_below(random, 3))
        for (uint64_t mark = cbm_random_below(random, (uint32_t)turn); mark < length; mark += turn)
            cbm_flux_add_index(&flux, mark);
    return flux;
}

struct cbm_image random_reads(uint64_t seed, bool one_place)
{
    struct cbm_random random = {seed};
    struct cbm_image image = {.level = CBM_LEVEL_FLUX};
    image.capture.turn_ns = seed % 2 ? CBM_TURN_NS : 0;
    uint32_t slot = 0;
    for (uint32_t reads = 1 + cbm_random_below(&random, 6); reads > 0; reads--) {
        struct cbm_flux flux = random_read(&random, 72 * 200000);
        assert_ok(cbm_capture_add(&image.capture, (int)slot / 2, slot & 1, &flux, NULL));
        if (!one_place && cbm_random_below(&random, 2))
            slot += 1 + cbm_random_below(&random, 25);
    }
    return image;
}

void assert_same_reads(const struct cbm_capture *a, const struct cbm_capture *b, double slack_ns)
{
    assert_int_equal(a->count, b->count);
    struct cbm_flux first = {0}, second = {0};
    for (size_t read = 0; read < a->count; read++) {
        assert_int_equal(a->reads[read].cylinder, b->reads[read].cylinder);
        assert_int_equal(a->reads[read].head, b->reads[read].head);
        assert_ok(cbm_capture_load(a, read, &first, NULL));
        assert_ok(cbm_capture_load(b, read, &second, NULL));
        assert_int_equal(first.count, second.count);
        double apart = 0;
        for (size_t i = 0; i < first.count; i++) {
            apart += first.intervals[i] * first.tick_ns - second.intervals[i] * second.tick_ns;
            assert_true(fabs(apart) <= slack_ns);
        }
        assert_int_equal(first.index_count, second.index_count);
        for (size_t i = 0; i < first.index_count; i++)
            assert_true(fabs((double)first.index[i] * first.tick_ns -
                             (double)second.index[i] * second.tick_ns) <= slack_ns);
    }
    cbm_flux_free(&first);
    cbm_flux_free(&second);
}

/* Checks on loaded flux, for the tests of formats. A failure fails the test. */
#ifndef CBM_TESTS_CAPTURES_H
#define CBM_TESTS_CAPTURES_H

#include "tests/support/images.h"

struct expected_read {
    int cylinder, head;
    double tick_ns;
    uint32_t intervals[8]; /* up to the first 0 */
    size_t mark_count;
    uint64_t marks[4];
};

void assert_read(const struct cbm_image *image, size_t index, struct expected_read expected);

/* Reads as a drive gives them, in order of place: uncued, of differing lengths, with any number of
 * index marks, and several of some places. With `one_place` all are of cylinder 0, head 0. */
struct cbm_image random_reads(uint64_t seed, bool one_place);
/* The same reads, pulses and marks, each at most `slack_ns` from its time. */
void assert_same_reads(const struct cbm_capture *a, const struct cbm_capture *b, double slack_ns);

#endif

/* What every fuzz target includes. tests/fuzz/run builds and runs them. */
#ifndef CBM_TESTS_FUZZ_H
#define CBM_TESTS_FUZZ_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

/* The target. It returns 0. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A target may define this, to make its first inputs by calling fuzz_seed. */
void fuzz_make_seeds(void);
void fuzz_seed(const void *bytes, size_t size);

/* Reports a broken promise as a crash. */
#define fuzz_require(condition) ((condition) ? (void)0 : abort())

#endif

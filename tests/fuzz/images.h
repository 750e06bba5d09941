/* What the targets for file formats share. */
#ifndef CBM_TESTS_FUZZ_IMAGES_H
#define CBM_TESTS_FUZZ_IMAGES_H

#include "formats/formats.h"
#include "tests/fuzz/fuzz.h"

/* Loads the bytes as this format, or as any if it is NULL. Whatever loads must keep the promises of
 * its type, and survive being saved and loaded again. */
int fuzz_format(const struct cbm_format *format, const uint8_t *data, size_t size);

/* A small file from the format's own writer, which the caller frees. Variants differ in kind. */
#define FUZZ_VARIANTS 4
struct cbm_buffer fuzz_written(const struct cbm_format *format, int variant);
void fuzz_seed_written(const struct cbm_format *format);

#define fuzz_seed_text(literal) fuzz_seed(literal, sizeof(literal) - 1)

#endif

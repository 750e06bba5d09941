/* Files in memory, for the tests of formats. A failure fails the test. */
#ifndef CBM_TESTS_IMAGES_H
#define CBM_TESTS_IMAGES_H

#include "formats/formats.h"
#include "tests/support/unit.h"

#define put_literal(buffer, literal) cbm_buffer_put(buffer, literal, sizeof(literal) - 1)

struct cbm_buffer saved_as(const struct cbm_format *format, const struct cbm_image *image,
                           struct cbm_notes *notes);
/* The image borrows `file`. */
struct cbm_image parsed(const struct cbm_buffer *file);
/* Parsing fails with this status, and with `words` in its message. */
void assert_refused(const struct cbm_buffer *file, enum cbm_status status, const char *words);
/* One of the notes holds `words`. */
void assert_noted(const struct cbm_notes *notes, const char *words);

#endif

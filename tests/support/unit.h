/* What every cmocka program includes. */
#ifndef CBM_TESTS_UNIT_H
#define CBM_TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "formats/error.h"

#ifdef __clang_analyzer__
/* cmocka leaves a failed test by longjmp, which the analyser cannot see. */
#include <stdlib.h>
#undef assert_true
#undef assert_non_null
#define assert_true(condition) ((condition) ? (void)0 : abort())
#define assert_non_null(pointer) assert_true(pointer)
#endif

#define assert_ok(call) assert_true((call) == CBM_OK)

struct sample_path {
    char text[1024];
};

/* The path of a file in the samples folder, such as "gcr/rpm.g64". Skips the test without it. */
struct sample_path sample_or_skip(const char *name);

#endif

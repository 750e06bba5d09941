#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    fuzz_seed_written(&cbm_format_p64);
    /* One track, with a weak pulse. */
    fuzz_seed_text("P64-1541\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"
                   "HTP\x02\x20\0\0\0\0\0\0\0\x03\0\0\0\x18\0\0\0"
                   "\x65\xFF\xE8\x03\x7B\xFE\x02\x00\x36\xB3\xAF\xFB\xEF\x46\xBC\xF3"
                   "\xFB\x90\x8A\xFF\xFF\xFF\xFF\xFF");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(&cbm_format_p64, data, size);
}

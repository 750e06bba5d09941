#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    fuzz_seed_written(&cbm_format_g64);
    fuzz_seed_written(&cbm_format_g71);
    /* Two slots, the second with a speed map. */
    fuzz_seed_text("GCR-1541\0\x02\x04\0"
                   "\x1C\0\0\0\x22\0\0\0\x03\0\0\0\x28\0\0\0"
                   "\x04\0\xFF\xFF\x52\x55\x04\0\x55\x55\x55\x55\x1B");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(&cbm_format_g64, data, size);
}

#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    /* The escape is EE: a header with one track, padding, and a repeated field. */
    fuzz_seed_text("\xEEMNIB-1541-RAW\x03\0\0\x02\x03\0\xEE\x81\x6D\x01"
                   "\x52\x55\xEE\0\xFF\xFF\xEE\x20\x05");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(&cbm_format_nbz, data, size);
}

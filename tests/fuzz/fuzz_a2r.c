#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    fuzz_seed_text("A2R2\xFF\n\r\nINFO\x24\0\0\0\x01"
                   "cbmflux                         \x01\0\0"
                   "STRM\x0F\0\0\0\x04\x01\x04\0\0\0\x50\0\0\0\x20\xFF\x40\x20\xFF");
    fuzz_seed_text("A2R3\xFF\n\r\nRWCP\x22\0\0\0\x01\x24\xF4\0\0\0\0\0\0\0\0\0\0\0\0\0"
                   "C\x03\x03\0\x01\x50\0\0\0\x04\0\0\0\x20\xFF\x40\x20X");
    fuzz_seed_text("A2R3\xFF\n\r\nSLVD\x29\0\0\0\x01\x24\xF4\0\0\0\0\0\0\0\0\0\0\0\0\0"
                   "T\x02\0\0\0\0\0\0\0\0\0\x01\0\0\0\0\x04\0\0\0\x20\xFF\x40\x20X");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(&cbm_format_a2r, data, size);
}

#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    fuzz_seed_written(&cbm_format_kryoflux);
    fuzz_seed_text("\x0D\x04\x20\0name=Greaseweazle, sck=72000000\0"
                   "\x40\x08\x09\0\x0B\x0C\x12\x34\x01\x02\x0D\x01\x08\0\x0A\0\0\0\0\0\0\0");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(&cbm_format_kryoflux, data, size);
}

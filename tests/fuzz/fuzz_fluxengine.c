#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    fuzz_seed_text("\x08\xF8\xEA\xB1\xB3\x04\x10\x02"
                   "\x1A\x0F\x08\x02\x10\x01\x1A\x05\xA7\x3F\x90\x45\xE7\x1A\x02\xA7\xA7"
                   "\x21\0\0\0\0\0\0\x69\x40\x30\x02");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(&cbm_format_fluxengine, data, size);
}

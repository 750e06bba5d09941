#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    fuzz_seed_written(&cbm_format_scp);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(&cbm_format_scp, data, size);
}

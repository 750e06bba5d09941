#include "formats/nib.h"
#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    fuzz_seed_written(&cbm_format_nib);
    struct cbm_buffer nb2 = fuzz_written(&cbm_format_nib, 0);
    nb2.data[NIB_VERSION_AT] = 2;
    cbm_buffer_fill(&nb2, 0x55, NB2_ENTRY_BYTES - NIB_READ_BYTES);
    fuzz_seed(nb2.data, nb2.size);
    cbm_buffer_free(&nb2);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(&cbm_format_nib, data, size);
}

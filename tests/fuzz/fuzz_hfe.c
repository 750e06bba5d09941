#include <string.h>

#include "formats/hfe.h"
#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    /* A whole turn makes runs slow, so the track list is cut down to one block. */
    for (int variant = 0; variant < FUZZ_VARIANTS; variant++) {
        struct cbm_buffer file = fuzz_written(&cbm_format_hfe, variant);
        cbm_set_le16(file.data + HFE_BLOCK_BYTES + 2, HFE_BLOCK_BYTES);
        fuzz_seed(file.data, 3 * HFE_BLOCK_BYTES);
        memcpy(file.data, HFE_MAGIC, HFE_REVISION);
        fuzz_seed(file.data, 3 * HFE_BLOCK_BYTES);
        cbm_buffer_free(&file);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(&cbm_format_hfe, data, size);
}

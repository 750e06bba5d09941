#include "formats/formats.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cbm_image image = {0};
    cbm_format_g64.load(data, size, &image, NULL);
    cbm_image_free(&image);
    return 0;
}

/* Sector images. Only exact sizes are images at all, so the input's first bytes choose a size and
 * the rest fills the file from its end, where the error bytes are. */
#include <string.h>

#include "tests/fuzz/images.h"

void fuzz_make_seeds(void)
{
    fuzz_seed_text("\0\x01\x01\x02\x05\0\x17\x4A\xFF");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    const struct cbm_format *formats[] = {&cbm_format_d64, &cbm_format_d67, &cbm_format_d71,
                                          &cbm_format_d80, &cbm_format_d82, &cbm_format_d60,
                                          &cbm_format_d90};
    const struct cbm_format *format = formats[data[0] < CBM_COUNT(formats) ? data[0] : 0];
    int end = cbm_geometry_last_track(format->geometry) + 1 + (data[1] >> 2 & 15);
    size_t sectors = cbm_geometry_sectors_before(format->geometry, end);
    size_t length = sectors * (CBM_SECTOR_SIZE + (data[1] & 1)) - (data[1] >> 1 & 1);
    uint8_t *file = calloc(length, 1);
    fuzz_require(file);
    size_t filled = CBM_MIN(size - 2, length);
    memcpy(file + length - filled, data + 2, filled);
    fuzz_format(format, file, length);
    free(file);
    return 0;
}

/* Recognising any file by its content, through gzip. */
#include <zlib.h>

#include "tests/fuzz/images.h"

static void seed_packed(const struct cbm_buffer *file, int level)
{
    uint8_t packed[16384];
    z_stream stream = {.next_in = file->data,
                       .avail_in = (uInt)file->size,
                       .next_out = packed,
                       .avail_out = sizeof packed};
    fuzz_require(deflateInit2(&stream, level, Z_DEFLATED, 16 + MAX_WBITS, 8, 0) == Z_OK);
    if (deflate(&stream, Z_FINISH) == Z_STREAM_END)
        fuzz_seed(packed, stream.total_out);
    deflateEnd(&stream);
}

void fuzz_make_seeds(void)
{
    const struct cbm_format *formats[] = {&cbm_format_scp, &cbm_format_kryoflux, &cbm_format_g64,
                                          &cbm_format_d64};
    for (size_t i = 0; i < CBM_COUNT(formats); i++) {
        struct cbm_buffer file = fuzz_written(formats[i], 1);
        seed_packed(&file, Z_NO_COMPRESSION);
        seed_packed(&file, Z_BEST_COMPRESSION);
        cbm_buffer_free(&file);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_format(NULL, data, size);
}

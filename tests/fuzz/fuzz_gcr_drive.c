/* What a drive streams, made into cells, and those cells fitted to a turn as an image's would be.
 */
#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "transcoder/gcr_writer/fit.h"
#include "usb/xum1541/gcr/timing.h"

#define LOG_SIZE 20
#define HEAD_SIZE (1 + LOG_SIZE)

void fuzz_make_seeds(void)
{
    static uint8_t seed[HEAD_SIZE + 3000];
    memset(seed, 0x55, sizeof seed);
    for (int i = 0; i < LOG_SIZE; i++)
        seed[1 + i] = (uint8_t)(i < 3 ? -52 * i : -64 * i);
    memcpy(seed + 1500, (const uint8_t[]){0xFF, 0x0A, 0x0A, 0x0A, 0x52}, 5);
    fuzz_seed(seed, sizeof seed);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size <= HEAD_SIZE)
        return 0;
    struct cbm_stream stream = {data + HEAD_SIZE,
                                size - HEAD_SIZE,
                                data[0] & 16,
                                {data[0] & 3, data[0] >> 2 & 3},
                                .speed = 1};
    size_t page = cbm_stream_page_size(stream.srq);
    stream.pages = (stream.size + page - 1) / page;
    stream.first_page = stream.size - (stream.pages - 1) * page;
    if (stream.pages >= LOG_SIZE)
        return 0;
    memcpy(stream.log, data + 1, LOG_SIZE);

    struct cbm_bits bits = {0};
    struct cbm_stream_facts facts;
    struct cbm_fitted fitted = {0};
    fuzz_require(cbm_stream_unpack(&stream, 2, &bits, &facts, NULL) == CBM_OK);
    fuzz_require(facts.density.slowest >= 0 && facts.density.zone < CBM_ZONES);
    fuzz_require(bits.count <= 32 * stream.size);
    if (bits.count) {
        double turn_ns = (double)bits.count * (3000 + 200 * (data[0] >> 5));
        fuzz_require(cbm_fit_track(&bits, &cbm_geometry_1541, turn_ns, &fitted, NULL) == CBM_OK);
        fuzz_require(fitted.write.count % 8 == 0 && fitted.write.count >= fitted.turn.count);
    }
    cbm_fitted_free(&fitted);
    cbm_bits_free(&bits);
    return 0;
}

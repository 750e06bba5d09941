#include "formats/gcr.h"

const uint8_t cbm_gcr_code[16] = {0x0A, 0x0B, 0x12, 0x13, 0x0E, 0x0F, 0x16, 0x17,
                                  0x09, 0x19, 0x1A, 0x1B, 0x0D, 0x1D, 0x1E, 0x15};

#define NO CBM_GCR_ILLEGAL
const uint8_t cbm_gcr_nibble[32] = {NO, NO, NO, NO, NO, NO, NO, NO, NO, 8, 0,  1,  NO, 12, 4,  5,
                                    NO, NO, 2,  3,  NO, 15, 6,  7,  NO, 9, 10, 11, NO, 13, 14, NO};

uint8_t cbm_checksum(const uint8_t *bytes, size_t count)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum ^= bytes[i];
    return sum;
}

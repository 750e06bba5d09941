/* Just enough decoding for the driver to know where it is and what it has read. */
#include "formats/gcr.h"
#include "usb/xum1541/gcr/state.h"

enum {
    SECTOR = 2,
    TRACK
};

static bool decode_header(const struct cbm_bits *bits, size_t at, uint8_t header[CBM_HEADER_BYTES])
{
    for (size_t i = 0; i < CBM_HEADER_BYTES; i++) {
        unsigned byte =
            cbm_gcr_decode(cbm_bits_get(bits, at + i * CBM_GCR_BYTE_BITS, CBM_GCR_BYTE_BITS));
        if (byte > UINT8_MAX)
            return false;
        header[i] = (uint8_t)byte;
    }
    return header[0] == CBM_HEADER_MARK && !cbm_checksum(header + 1, CBM_HEADER_BYTES - 1) &&
           header[SECTOR] < 32;
}

struct cbm_gcr_headers cbm_gcr_find_headers(const struct cbm_bits *bits)
{
    struct cbm_gcr_headers found = {0};
    unsigned votes[UINT8_MAX + 1] = {0};
    size_t first_at = 0;
    int first = -1;
    for (size_t at = 0, ones = 0; at + CBM_HEADER_BITS <= bits->count; at++) {
        uint8_t header[CBM_HEADER_BYTES];
        unsigned bit = cbm_bit(bits, at);
        if (!bit && ones >= CBM_SYNC_BITS && decode_header(bits, at, header)) {
            if (header[SECTOR] == first && !found.repeat)
                found.repeat = at - first_at;
            if (first < 0) {
                first = header[SECTOR];
                first_at = at;
            }
            found.sectors |= 1u << header[SECTOR];
            if (++votes[header[TRACK]] > votes[found.track])
                found.track = header[TRACK];
        }
        ones = bit ? ones + 1 : 0;
    }
    return found;
}

int cbm_gcr_header_sector(const uint8_t raw[8])
{
    const struct cbm_bits bits = {.data = (uint8_t *)raw, .count = 64};
    uint8_t header[CBM_HEADER_BYTES];
    return decode_header(&bits, 0, header) ? header[SECTOR] : -1;
}

int cbm_gcr_count_sectors(uint32_t sectors)
{
    int count = 0;
    for (; sectors; sectors &= sectors - 1)
        count++;
    return count;
}

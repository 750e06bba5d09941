/* The layout of HxC's HFE files, for their loader and their writer.
 *
 * A header block points to a list with each cylinder's first block and length. Each block holds 256
 * bytes of side 0, then 256 of side 1. Cells run from a byte's lowest bit. In version 3 a byte that
 * starts with four ones is an opcode. */
#ifndef CBM_FORMATS_HFE_H
#define CBM_FORMATS_HFE_H

#include "formats/image.h"

#define HFE_MAGIC "HXCPICFE"
#define HFE_V3_MAGIC "HXCHFEV3"
#define HFE_BLOCK_BYTES 512
#define HFE_SIDE_BYTES 256
#define HFE_RATE_UNIT_NS (1000.0 / 36)
#define HFE_CELL_NS_AT_1_KBIT 500e3

enum hfe_header_offset {
    HFE_REVISION = 8,
    HFE_CYLINDERS,
    HFE_SIDES,
    HFE_ENCODING,
    HFE_KBITS,
    HFE_RPM = 14,
    HFE_INTERFACE = 16,
    HFE_LIST_BLOCK = 18,
    HFE_HEADER_END = 20,
};

/* With the first cell in the highest bit. */
enum hfe_opcode {
    HFE_NOTHING = 0xF0,
    HFE_INDEX,
    HFE_RATE, /* the next byte is the cell time, in HFE_RATE_UNIT_NS */
    HFE_SKIP, /* the next byte is how many cells to drop from the one after it */
    HFE_WEAK, /* a byte of cells without steady flux */
};

static inline unsigned hfe_reverse(unsigned byte)
{
    byte = (byte & 0xF0) >> 4 | (byte & 0x0F) << 4;
    byte = (byte & 0xCC) >> 2 | (byte & 0x33) << 2;
    return (byte & 0xAA) >> 1 | (byte & 0x55) << 1;
}

/* Where a side's byte lies, counted from its first. */
static inline size_t hfe_spread(size_t at)
{
    return at / HFE_SIDE_BYTES * HFE_BLOCK_BYTES + at % HFE_SIDE_BYTES;
}

enum cbm_status cbm_hfe_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err);

#endif

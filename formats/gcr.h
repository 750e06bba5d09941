/* The GCR code and the fields of a sector, common to every Commodore floppy. Pure functions. */
#ifndef CBM_FORMATS_GCR_H
#define CBM_FORMATS_GCR_H

#include <stddef.h>
#include <stdint.h>

#define CBM_SYNC_BITS 10 /* this many ones, or more, are a sync */
#define CBM_GCR_BYTE_BITS 10
#define CBM_HEADER_MARK 0x08
#define CBM_DATA_MARK 0x07
#define CBM_HEADER_BYTES 6  /* mark, checksum, sector, track, ID2, ID1 */
#define CBM_BLOCK_BYTES 258 /* mark, data, checksum */
#define CBM_HEADER_BITS (CBM_HEADER_BYTES * CBM_GCR_BYTE_BITS)
#define CBM_BLOCK_BITS (CBM_BLOCK_BYTES * CBM_GCR_BYTE_BITS)
#define CBM_LONGEST_GCR_RUN 3 /* cells from one reversal to the next */
#define CBM_GCR_ILLEGAL 0x10

/* A nibble's five cells, and back: CBM_GCR_ILLEGAL where five cells are no code. */
extern const uint8_t cbm_gcr_code[16];
extern const uint8_t cbm_gcr_nibble[32];

/* A byte's ten cells, the first in bit 9. */
static inline unsigned cbm_gcr_encode(uint8_t byte)
{
    return (unsigned)cbm_gcr_code[byte >> 4] << 5 | cbm_gcr_code[byte & 15];
}

/* The byte for ten cells. An illegal half decodes as 0 and sets a bit above the low eight. */
static inline unsigned cbm_gcr_decode(unsigned cells)
{
    unsigned high = cbm_gcr_nibble[cells >> 5 & 31], low = cbm_gcr_nibble[cells & 31];
    return high << 4 | (low & 15) | (low & CBM_GCR_ILLEGAL) << 4;
}

/* The checksum of headers and blocks: all bytes XORed. */
uint8_t cbm_checksum(const uint8_t *bytes, size_t count);

#endif

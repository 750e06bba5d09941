/* The layout of a SuperCard Pro file, for its loader and its writer.
 *
 * A header and a table of offsets lead to tracks: "TRK", the slot, and for each revolution its
 * duration, cell count and offset from the "TRK". A cell is a big-endian 16-bit interval; 0 adds
 * 65536 to the next one.
 *
 * SCP knows one read of each place, made of whole turns. To keep any reads, we follow a track's
 * last cell with one record for each, which other programs never look at: "READ", the distance in
 * bytes back to its first cell, its cell count, its count of index marks, and each mark's ticks
 * from its start. All are little-endian and 32 bits wide. */
#ifndef CBM_FORMATS_SCP_H
#define CBM_FORMATS_SCP_H

#include "formats/image.h"

#define SCP_TICK_NS 25.0
#define SCP_SLOTS 168
#define SCP_MAX_REVOLUTIONS 255
#define SCP_OVERFLOW_TICKS 65536u

enum scp_header_offset {
    SCP_VERSION = 3,
    SCP_DISK_TYPE,
    SCP_REVOLUTIONS,
    SCP_FIRST_SLOT,
    SCP_LAST_SLOT,
    SCP_FLAGS,
    SCP_CELL_BITS,
    SCP_HEADS,
    SCP_RESOLUTION,
    SCP_CHECKSUM,
    SCP_TABLE = 0x10,
    SCP_EXTENDED_TABLE = 0x80,
};

enum scp_flag {
    SCP_INDEX_CUED = 0x01,
    SCP_96_TPI = 0x02,
    SCP_360_RPM = 0x04,
    SCP_READ_WRITE = 0x10,
    SCP_EXTENDED = 0x40,
    SCP_OTHER_CREATOR = 0x80,
};

#define SCP_TRACK_HEAD_BYTES 4
#define SCP_REVOLUTION_BYTES 12
#define SCP_RECORD_MAGIC "READ"
#define SCP_RECORD_BYTES 16 /* before the marks */

/* The header's checksum, for these bytes. */
uint32_t cbm_scp_sum(const uint8_t *bytes, size_t size);

enum cbm_status cbm_scp_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err);

#endif

/* The layout of G64 and G71 files, for their loader and their writer.
 *
 * After the header come a table of track offsets and a table of speeds. A slot is a half-track,
 * and side 2 starts at slot 84. A track is a 16-bit length and its bytes. A speed is a zone, or the
 * offset of a map with two bits for each byte.
 *
 * For 100 tpi disks we follow g64conv: a slot is a whole track, and a speed is the zone plus 4. */
#ifndef CBM_FORMATS_G64_H
#define CBM_FORMATS_G64_H

#include "formats/image.h"

#define G64_MAGIC "GCR-1541"
#define G71_MAGIC "GCR-1571"
#define G64_SLOT_COUNT_AT 9
#define G64_HEADER_BYTES 12
#define G64_SIDE_SLOTS 84
#define G64_100_TPI_SPEED 4
#define G64_MFM_LENGTH_FLAG 0x8000u

enum cbm_status cbm_g64_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err);
enum cbm_status cbm_g71_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err);

#endif

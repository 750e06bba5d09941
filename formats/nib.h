/* The layout of nibtools' files, for their loader and their writer.
 *
 * The header lists twice each track's number with its density, until a 0. For each follows what a
 * 1541 read in a little over a turn: bytes as it framed them, starting anew after every sync. An
 * NB2 has four such reads at each of the four densities; an NBZ is a compressed NIB. */
#ifndef CBM_FORMATS_NIB_H
#define CBM_FORMATS_NIB_H

#include "formats/image.h"

#define NIB_MAGIC "MNIB-1541-RAW"
#define NIB_VERSION_AT 13
#define NIB_HALF_TRACKS_AT 15
#define NIB_LIST_AT 16
#define NIB_HEADER_BYTES 256
#define NIB_MAX_ENTRIES ((NIB_HEADER_BYTES - NIB_LIST_AT) / 2)
#define NIB_READ_BYTES 8192
#define NIB_FIRST_TRACK_ID 2
#define NIB_NO_SYNC 0x40 /* flags beside the zone */
#define NIB_ALL_SYNC 0x80
#define NB2_READS_PER_ZONE 4
#define NB2_ENTRY_BYTES (CBM_ZONES * NB2_READS_PER_ZONE * NIB_READ_BYTES)

enum cbm_status cbm_nib_save(const struct cbm_image *image, const struct cbm_save_options *options,
                             struct cbm_buffer *out, struct cbm_error *err);

#endif

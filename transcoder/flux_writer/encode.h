/* The flux that writes one track. A pure function. */
#ifndef CBM_FLUX_WRITER_ENCODE_H
#define CBM_FLUX_WRITER_ENCODE_H

#include "formats/bits.h"
#include "formats/flux.h"
#include "transcoder/turn/splice.h"

/* The write runs up to the middle of `gap` and then once round, over what it wrote first. So an
 * error in the drive's speed only lengthens or shortens that gap.
 *
 * It starts at cell `first` of the turn, which is to lie at the index, or shortly before the gap
 * where there is no index (SIZE_MAX). The flux is for 300 rpm, and has no index marks. `out` is
 * empty or holds flux, whose memory is used again. */
enum cbm_status cbm_encode_write(const struct cbm_bits *turn, const struct cbm_geometry *geometry,
                                 struct cbm_span gap, size_t first, struct cbm_flux *out,
                                 struct cbm_error *err);

#endif

/* A first hint, free with the plain decode, that a track is not as its DOS formats it. A pure
 * function. */
#ifndef CBM_CODEC_ODDITY_H
#define CBM_CODEC_ODDITY_H

#include "transcoder/codec/scan.h"

/* Whether a scan of flux shows another density, another distance from headers to their blocks, or
 * too many sectors. `turn_ns` is that of the drive that read it. */
bool cbm_scan_is_odd(const struct cbm_scan *scan, const struct cbm_geometry *geometry,
                     double turn_ns);

#endif

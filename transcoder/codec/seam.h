/* Joins the sector that the two ends of a read cut apart. Used by scan.c alone. */
#ifndef CBM_CODEC_SEAM_H
#define CBM_CODEC_SEAM_H

#include "transcoder/codec/scan.h"

/* Where `flux` is one turn, or so little more that a sector lies whole at neither end, adds that
 * sector to its finished `scan`. False without memory. */
bool cbm_seam_mend(const struct cbm_flux *flux, struct cbm_scan *scan);

#endif

/* Finds the syncs in a stretch of flux and pairs the fields behind them. Used by scan.c alone. */
#ifndef CBM_CODEC_FRAMING_H
#define CBM_CODEC_FRAMING_H

#include "transcoder/codec/scan.h"

#define CBM_SYNC_CELL_STEP_NS 100

/* Appends the sightings and blocks of `flux` to `scan`, and sets its duration. Unless the scan is
 * `timed`, a tick is a cell. False without memory. */
bool cbm_frame(const struct cbm_flux *flux, struct cbm_scan *scan);

#endif

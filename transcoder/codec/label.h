/* Tells which sector of a track each sighting of a scan is. Used by judge.c alone. */
#ifndef CBM_CODEC_LABEL_H
#define CBM_CODEC_LABEL_H

#include "transcoder/codec/scan.h"

/* Fills `labels`, one for each sighting: the sector that its header names, or failing that the
 * one that its neighbours leave room for, or -1. Returns a bit for each sector that is absent from
 * a stretch of well-timed flux, or that has no room between its neighbours. */
uint32_t cbm_label(const struct cbm_scan *scan, int track, int sectors, int *labels);

#endif

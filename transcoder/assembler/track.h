/* The verdict on one track from the reads at and around it. These only read the assembler, so
 * tracks may be judged on many threads. */
#ifndef CBM_ASSEMBLER_TRACK_H
#define CBM_ASSEMBLER_TRACK_H

#include "transcoder/assembler/assembler.h"

#define CBM_ALL_INPUTS SIZE_MAX

/* Brings `state` up to date with the evidence of one input, or with recovery of all. */
enum cbm_status cbm_track_update(const struct cbm_assembler *assembler, int track, size_t input,
                                 struct cbm_track_state *state, struct cbm_error *err);

/* The last track that has headers of its own, but at least the last that the DOS formats. */
int cbm_last_formatted_track(const struct cbm_assembler *assembler, size_t input);

#endif

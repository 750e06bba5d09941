/* Fits one face to the headers that its reads hold. Used by layout.c alone. */
#ifndef CBM_ASSEMBLER_FIT_H
#define CBM_ASSEMBLER_FIT_H

#include "transcoder/assembler/layout.h"

#define CBM_BOTH_HEADS 2

/* `head` is 0, 1 or CBM_BOTH_HEADS. Without headers the face is not `found`, and is what the
 * hints and the cylinders' numbers suggest. */
struct cbm_face cbm_fit_face(const struct cbm_evidence *reads, size_t count,
                             const struct cbm_layout_hints *hints, int head);

/* The half-track of a header's track if that is on `side`, else -1. */
int cbm_header_half_track(const struct cbm_geometry *geometry, int track, int side);

#endif

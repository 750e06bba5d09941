/* Tells from sector headers which drive family formatted a disk. A pure function. */
#ifndef CBM_ASSEMBLER_FAMILY_H
#define CBM_ASSEMBLER_FAMILY_H

#include "transcoder/assembler/evidence.h"

/* The one-sided geometry that fits the reads best; NULL if they hold no Commodore sectors. */
const struct cbm_geometry *cbm_find_family(const struct cbm_evidence *reads, size_t count);

#endif

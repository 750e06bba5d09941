/* The entries of the format table. docs/formats.md describes each. */
#ifndef CBM_FORMATS_FORMATS_H
#define CBM_FORMATS_FORMATS_H

#include "formats/image.h"

extern const struct cbm_format cbm_format_d64, cbm_format_d67, cbm_format_d71, cbm_format_d80,
    cbm_format_d82, cbm_format_d60, cbm_format_d90;
extern const struct cbm_format cbm_format_g64, cbm_format_g71;
extern const struct cbm_format cbm_format_scp;

#endif

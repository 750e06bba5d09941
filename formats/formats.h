/* The entries of the format table. docs/formats.md describes each. */
#ifndef CBM_FORMATS_FORMATS_H
#define CBM_FORMATS_FORMATS_H

#include "formats/image.h"

extern const struct cbm_format cbm_format_d64, cbm_format_d67, cbm_format_d71, cbm_format_d80,
    cbm_format_d82, cbm_format_d60, cbm_format_d90;
extern const struct cbm_format cbm_format_g64, cbm_format_g71, cbm_format_nib, cbm_format_nb2,
    cbm_format_nbz;
extern const struct cbm_format cbm_format_scp, cbm_format_kryoflux, cbm_format_fluxengine,
    cbm_format_a2r, cbm_format_hfe, cbm_format_p64;

/* " .scp .flux" and so on. Returns `text`. */
#define CBM_SUFFIX_LIST_BYTES 256
const char *cbm_list_suffixes(bool only_written, char text[CBM_SUFFIX_LIST_BYTES]);

/* The error for bytes that no format takes, saying what they are where that can be told. `path` may
 * be NULL. */
enum cbm_status cbm_fail_foreign(const uint8_t *bytes, size_t size, const char *path,
                                 struct cbm_error *err);

#endif

/* The entries of the format table. docs/formats.md describes each. */
#ifndef CBM_FORMATS_FORMATS_H
#define CBM_FORMATS_FORMATS_H

#include "formats/image.h"

#define FORMAT(name) extern const struct cbm_format cbm_format_##name;
#include "formats/format_list.h"
#undef FORMAT

/* " .scp .flux" and so on. Returns `text`. */
#define CBM_SUFFIX_LIST_BYTES 256
const char *cbm_list_suffixes(bool only_written, char text[CBM_SUFFIX_LIST_BYTES]);

/* The error for bytes that no format takes, saying what they are where that can be told. `path` may
 * be NULL. */
enum cbm_status cbm_fail_foreign(const uint8_t *bytes, size_t size, const char *path,
                                 struct cbm_error *err);

#endif

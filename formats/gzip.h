/* Inputs that are compressed with gzip. Safe from any thread. */
#ifndef CBM_FORMATS_GZIP_H
#define CBM_FORMATS_GZIP_H

#include "formats/file.h"

bool cbm_is_gzip(const uint8_t *bytes, size_t size);
/* Unpacks all members into `out`, which the caller closes. CBM_ERR_LIMIT past `max_size`. */
enum cbm_status cbm_gunzip(const uint8_t *bytes, size_t size, size_t max_size, struct cbm_file *out,
                           struct cbm_error *err);

#endif

/* Whether a Commodore drive reads a track back as it was written. A pure function. */
#ifndef CBM_GCR_WRITER_VERIFY_H
#define CBM_GCR_WRITER_VERIFY_H

#include "formats/bits.h"

/* `written` is one turn from its splice, and `read` a stream of a little more than that. */
enum cbm_status cbm_verify_stream(const struct cbm_bits *written, const struct cbm_bits *read,
                                  bool *equal, struct cbm_error *err);

#endif

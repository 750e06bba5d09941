/* The most that an input may hold. docs/formats.md states them for users. */
#ifndef CBM_FORMATS_LIMITS_H
#define CBM_FORMATS_LIMITS_H

#include <stddef.h>

#define CBM_MAX_FILE_BYTES ((size_t)1 << 30)     /* a file, or all files of a set */
#define CBM_MAX_UNPACKED_BYTES ((size_t)1 << 29) /* what gzip expands to */
#define CBM_MAX_CYLINDER 255
#define CBM_MAX_READS 8192                    /* in one capture */
#define CBM_MAX_READ_PULSES ((size_t)1 << 24) /* in one read */
#define CBM_MAX_TURN_PULSES 400000            /* in a P64 track, which a few bytes can claim */
#define CBM_MAX_REUSE                                                                              \
    8 /* how often, on average, a file's tracks may refer to each of its bytes                     \
       */
#define CBM_MAX_READ_TURNS 255 /* in one read, going by its index marks */

#endif

/* KryoFlux streams: one file for each place, holding what the board sent. Safe from any thread.
 *
 * Intervals are mixed with out-of-band blocks: 0D, a type, a 16-bit size and data. A stream
 * position counts all bytes but those of such blocks.
 *
 * A stream is one read, and other programs need index marks in it. Where that does not fit what a
 * drive gave, we begin each read with an information block "cbmflux_read=", followed by its true
 * marks in ticks. They replace the stream's index blocks. */
#ifndef CBM_FORMATS_KRYOFLUX_H
#define CBM_FORMATS_KRYOFLUX_H

#include "formats/image.h"

#define KRYOFLUX_SAMPLE_HZ (18432000.0 * 73 / 56)
#define KRYOFLUX_SAMPLES_PER_INDEX_TICK 8
#define KRYOFLUX_READ_KEY "cbmflux_read="
#define KRYOFLUX_BLOCK_HEAD_BYTES 4

/* Below these, a byte is the high one of a two-byte interval; above, an interval itself. */
enum kryoflux_code {
    KRYOFLUX_PAD_1 = 0x08,
    KRYOFLUX_PAD_2,
    KRYOFLUX_PAD_3,
    KRYOFLUX_OVERFLOW, /* adds 65536 to the next interval */
    KRYOFLUX_LONG,     /* a big-endian 16-bit interval follows */
    KRYOFLUX_BLOCK,
};

enum kryoflux_block {
    KRYOFLUX_PROGRESS = 1, /* position, milliseconds */
    KRYOFLUX_INDEX,        /* position, ticks into that interval, index clock */
    KRYOFLUX_STREAM_END,   /* position, result */
    KRYOFLUX_INFO,         /* text with a NUL */
    KRYOFLUX_FILE_END = 0x0D,
};

/* Adds the reads of one stream, which `out` borrows. Sets `*harmed` if it is cut or lost data. */
enum cbm_status cbm_kryoflux_add(const uint8_t *bytes, size_t size, int cylinder, int head,
                                 struct cbm_image *out, bool *harmed, struct cbm_error *err);
/* The stream of all the capture's reads of one place; nothing if they hold no pulse. */
enum cbm_status cbm_kryoflux_put(const struct cbm_capture *capture, int cylinder, int head,
                                 struct cbm_notes *notes, struct cbm_buffer *out,
                                 struct cbm_error *err);

#endif

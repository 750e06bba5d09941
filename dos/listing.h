/* The directory as a drive sends it for "$": a BASIC program whose line numbers are the sizes.
 * Safe from any thread. */
#ifndef CBM_DOS_LISTING_H
#define CBM_DOS_LISTING_H

#include "dos/fs/volume.h"

#define CBM_LISTING_WIDTH 40

struct cbm_listing_line {
    unsigned number;
    uint8_t text[CBM_LISTING_WIDTH]; /* PETSCII */
    size_t size;
};

enum cbm_listing_kind {
    CBM_LISTING_HEADER,
    CBM_LISTING_FILE,
    CBM_LISTING_FREE,
};

struct cbm_listing_line cbm_listing_header(const uint8_t label[CBM_LABEL_SIZE], int drive);
struct cbm_listing_line cbm_listing_file(const struct cbm_entry *entry);

/* Appends the program, with the files that match one of the patterns, or all if there is none.
 * Like a drive's, it has no last line if the directory breaks off. */
void cbm_listing_write(const struct cbm_volume *volume, int drive,
                       const struct cbm_pattern *patterns, size_t pattern_count,
                       struct cbm_buffer *out);

/* Takes the line at `*at` (0 at first) of an untrusted program. False at its end. */
bool cbm_listing_next(const uint8_t *program, size_t size, size_t *at,
                      struct cbm_listing_line *out);
enum cbm_listing_kind cbm_listing_kind_of(const struct cbm_listing_line *line);
/* What a line shows of a header or an entry. */
void cbm_listing_label(const struct cbm_listing_line *line, uint8_t label[CBM_LABEL_SIZE]);
struct cbm_entry cbm_listing_entry(const struct cbm_listing_line *line);

#endif

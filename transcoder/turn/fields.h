/* The syncs of a turn and what follows each. Pure functions; places may lie past the turn's ends,
 * and wrap round. */
#ifndef CBM_TURN_FIELDS_H
#define CBM_TURN_FIELDS_H

#include "formats/gcr.h"
#include "transcoder/turn/cells.h"

struct cbm_field {
    long at;                  /* the first cell after the sync */
    long sync;                /* its ones */
    long length;              /* up to the next sync */
    bool is_header, is_block; /* by its mark, or as a block by following a header */
    bool valid;               /* a header that is legal and has a right checksum */
    uint8_t header[CBM_HEADER_BYTES];
};

enum {
    CBM_HEADER_SECTOR = 2,
    CBM_HEADER_TRACK,
    CBM_HEADER_ID2,
    CBM_HEADER_ID1
};

/* In order. A turn of only ones has none. Zero is empty. */
struct cbm_fields {
    struct cbm_field *items;
    size_t count, capacity;
};

/* Fills `out`, which is empty or holds an older list. The caller frees it whatever the result. */
enum cbm_status cbm_fields_find(const struct cbm_cells *turn, struct cbm_fields *out,
                                struct cbm_error *err);
void cbm_fields_free(struct cbm_fields *fields);

/* Decodes `size` bytes; false if a code is illegal. */
bool cbm_cells_decode(const struct cbm_cells *turn, long at, uint8_t *bytes, size_t size);
/* Whether a data block with legal codes and a right checksum starts there. */
bool cbm_cells_read_block(const struct cbm_cells *turn, long at, uint8_t block[CBM_BLOCK_BYTES]);

#endif

/* CVT, the flat form of a GEOS file, in blocks of 254 bytes: the directory entry and a signature;
 * the info block; for a VLIR file, each record's blocks and last byte; then the data, each record
 * but the last filled up to whole blocks. Safe from any thread. */
#ifndef CBM_DOS_FS_CVT_H
#define CBM_DOS_FS_CVT_H

#include "dos/fs/parts.h"

struct cbm_extent {
    const uint8_t *bytes;
    size_t size;
};

/* It borrows the bytes that it was parsed from. */
struct cbm_cvt {
    struct cbm_entry entry;
    const uint8_t *info;
    const uint8_t *index; /* NULL for a sequential file, whose data is record 0 */
    struct cbm_extent records[CBM_VLIR_RECORDS]; /* `bytes` is NULL for one that is absent */
};

enum cbm_status cbm_cvt_parse(const uint8_t *bytes, size_t size, struct cbm_cvt *out,
                              struct cbm_error *err);
/* Appends a file. False if a record had to be cut to the 255 blocks that CVT can hold. */
bool cbm_cvt_write(const struct cbm_medium *medium, const struct cbm_entry *entry,
                   const struct cbm_parts *parts, struct cbm_buffer *out);

#endif

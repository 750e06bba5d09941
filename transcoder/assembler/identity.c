#include "transcoder/assembler/identity.h"

#include <string.h>

#include "dos/usage.h"
#include "formats/bytes.h"

#define LINK_BYTES 2

bool cbm_sector_is_telling(const struct cbm_sector *sector)
{
    const uint8_t *body = sector->data + LINK_BYTES;
    return cbm_sector_good(sector) && memcmp(body, body + 1, CBM_SECTOR_SIZE - LINK_BYTES - 1) != 0;
}

static struct cbm_likeness compare(const struct cbm_disk *a, const struct cbm_disk *b)
{
    struct cbm_likeness likeness = {0};
    for (size_t i = 0; i < CBM_MIN(a->count, b->count); i++) {
        const struct cbm_sector *x = &a->sectors[i], *y = &b->sectors[i];
        if (!cbm_sector_good(x) || !cbm_sector_good(y))
            continue;
        if (memcmp(x->data, y->data, CBM_SECTOR_SIZE) != 0)
            likeness.different++;
        else
            likeness.same += cbm_sector_is_telling(x);
    }
    return likeness;
}

/* The ID that the DOS keeps; NULL if its sector is bad. */
static const uint8_t *kept_id(const struct cbm_disk *disk)
{
    const struct cbm_geometry *geometry = disk->geometry;
    const struct cbm_sector *header =
        cbm_disk_sector(disk, geometry->directory_track, geometry->header_sector);
    return header && cbm_sector_good(header) ? header->data + geometry->id_offset : NULL;
}

enum cbm_status cbm_check_same_disk(const struct cbm_disk *a, const char *a_name,
                                    const struct cbm_disk *b, const char *b_name, size_t tolerated,
                                    struct cbm_likeness *out, struct cbm_error *err)
{
    struct cbm_likeness likeness = compare(a, b);
    if (out)
        *out = likeness;
    const uint8_t *a_id = kept_id(a), *b_id = kept_id(b);
    if (a_id && b_id) {
        char a_title[CBM_DISK_TITLE_SIZE], b_title[CBM_DISK_TITLE_SIZE];
        cbm_disk_title(a, a_title);
        cbm_disk_title(b, b_title);
        if (strcmp(a_title, b_title) != 0 || memcmp(a_id, b_id, 2) != 0)
            return cbm_fail(err, CBM_ERR_MISMATCH,
                            "not the same disk: %s is named \"%s\" with ID $%02X%02X, and %s "
                            "\"%s\" with ID $%02X%02X",
                            a_name, a_title, a_id[0], a_id[1], b_name, b_title, b_id[0], b_id[1]);
    }
    if (a->has_id && b->has_id && memcmp(a->id, b->id, sizeof a->id) != 0)
        return cbm_fail(err, CBM_ERR_MISMATCH,
                        "not the same disk: the sector headers of %s have ID $%02X%02X, and those "
                        "of %s $%02X%02X",
                        a_name, a->id[0], a->id[1], b_name, b->id[0], b->id[1]);
    if (likeness.different > tolerated && 4 * likeness.different > likeness.same)
        return cbm_fail(err, CBM_ERR_MISMATCH,
                        "not the same disk, or it was changed: %s and %s differ in %zu of the %zu "
                        "good sectors that hold data",
                        a_name, b_name, likeness.different, likeness.different + likeness.same);
    return CBM_OK;
}

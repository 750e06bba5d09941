#include "formats/backing.h"

#include <stdlib.h>

#include "formats/gzip.h"
#include "formats/limits.h"

#define SMALL_BYTES ((size_t)16 << 20)

struct cbm_backing {
    struct cbm_file file;
    size_t total_read, total_unpacked; /* with all older ones */
    struct cbm_backing *older;
};

/* Takes over `file`, even on failure. */
static enum cbm_status keep(struct cbm_image *image, struct cbm_file *file, size_t read,
                            size_t unpacked, struct cbm_error *err)
{
    struct cbm_backing *older = image->backing, *backing = malloc(sizeof *backing);
    if (!backing) {
        cbm_file_close(file);
        return cbm_fail_nomem(err);
    }
    *backing = (struct cbm_backing){*file, read + (older ? older->total_read : 0),
                                    unpacked + (older ? older->total_unpacked : 0), older};
    image->capture.backing = image->backing = backing;
    if (backing->total_read > CBM_MAX_FILE_BYTES)
        return cbm_fail(err, CBM_ERR_LIMIT,
                        "the files together are larger than the limit of %zu MiB",
                        CBM_MAX_FILE_BYTES >> 20);
    return CBM_OK;
}

enum cbm_status cbm_backing_gunzip(struct cbm_image *image, const uint8_t *bytes, size_t size,
                                   struct cbm_file *out, struct cbm_error *err)
{
    size_t room = CBM_MAX_UNPACKED_BYTES - (image->backing ? image->backing->total_unpacked : 0);
    CBM_TRY(cbm_gunzip(bytes, size, room, out, err));
    image->gzipped = true;
    return keep(image, out, size, out->size, err);
}

enum cbm_status cbm_backing_open(struct cbm_image *image, const char *path, struct cbm_file *out,
                                 struct cbm_error *err)
{
    CBM_TRY(cbm_file_open(path, CBM_MAX_FILE_BYTES, out, err));
    enum cbm_status status;
    if (cbm_is_gzip(out->bytes, out->size)) {
        struct cbm_file packed = *out;
        status = cbm_backing_gunzip(image, packed.bytes, packed.size, out, err);
        cbm_file_close(&packed);
    } else {
        status = keep(image, out, out->size, 0, err);
    }
    if (status != CBM_OK)
        cbm_error_prefix(err, "%s", path);
    return status;
}

void cbm_backing_release(const struct cbm_backing *backing, const uint8_t *byte)
{
    for (; backing; backing = backing->older)
        if ((uintptr_t)byte - (uintptr_t)backing->file.bytes < backing->file.size)
            cbm_file_release(&backing->file);
}

void cbm_backing_trim(const struct cbm_backing *backing, const uint8_t *byte)
{
    if (backing && backing->total_read > SMALL_BYTES)
        cbm_backing_release(backing, byte);
}

void cbm_backing_free(struct cbm_image *image)
{
    while (image->backing) {
        struct cbm_backing *older = image->backing->older;
        cbm_file_close(&image->backing->file);
        free(image->backing);
        image->backing = older;
    }
    image->capture.backing = NULL;
}

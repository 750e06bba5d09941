#include "formats/gzip.h"

#define ZLIB_CONST
#include <zlib.h>

#include "formats/packing.h"

#define GZIP_WINDOW (16 + MAX_WBITS) /* zlib's way to ask for gzip framing */
#define SMALLEST_MEMBER_BYTES 18
#define STEP_BYTES 65536

bool cbm_is_gzip(const uint8_t *bytes, size_t size)
{
    return cbm_starts_with(bytes, size, "\x1F\x8B\x08");
}

/* Without `keep`, `out` is only scratch space. */
static enum cbm_status inflate_members(z_stream *stream, size_t max_size, bool keep,
                                       struct cbm_buffer *out, struct cbm_error *err)
{
    for (size_t total = 0;;) {
        if (!cbm_grow(&out->data, &out->capacity, out->size + STEP_BYTES, 1))
            return cbm_fail_nomem(err);
        stream->next_out = out->data + out->size;
        stream->avail_out = STEP_BYTES;
        int result = inflate(stream, Z_NO_FLUSH);
        total += STEP_BYTES - stream->avail_out;
        out->size = keep ? total : 0;
        if (total > max_size)
            return cbm_fail(err, CBM_ERR_LIMIT, "it unpacks to more than the limit of %zu MiB",
                            CBM_MAX_UNPACKED_BYTES >> 20);
        if (result == Z_STREAM_END && !cbm_is_gzip(stream->next_in, stream->avail_in))
            return CBM_OK;
        if (result == Z_STREAM_END)
            result = inflateReset(stream);
        if (result == Z_MEM_ERROR)
            return cbm_fail_nomem(err);
        if (result != Z_OK)
            return cbm_fail(err, CBM_ERR_FORMAT, "the gzip data is %s; copy the file again",
                            result == Z_BUF_ERROR ? "cut short" : "damaged");
    }
}

static enum cbm_status inflate_all(const uint8_t *bytes, size_t size, size_t max_size, bool keep,
                                   struct cbm_buffer *out, struct cbm_error *err)
{
    z_stream stream = {.next_in = bytes, .avail_in = (uInt)CBM_MIN(size, CBM_MAX_FILE_BYTES)};
    if (inflateInit2(&stream, GZIP_WINDOW) != Z_OK)
        return cbm_fail_nomem(err);
    enum cbm_status status = inflate_members(&stream, max_size, keep, out, err);
    inflateEnd(&stream);
    return status;
}

enum cbm_status cbm_gunzip(const uint8_t *bytes, size_t size, size_t max_size, struct cbm_file *out,
                           struct cbm_error *err)
{
    struct cbm_buffer buffer = {0};
    enum cbm_status status = CBM_OK;
    /* The stated size cannot be trusted, but if it is too large, check before spending memory. */
    if (size >= SMALLEST_MEMBER_BYTES && cbm_le32(bytes + size - 4) > max_size)
        status = inflate_all(bytes, size, max_size, false, &buffer, err);
    if (status == CBM_OK)
        status = inflate_all(bytes, size, max_size, true, &buffer, err);
    if (status != CBM_OK)
        cbm_buffer_free(&buffer);
    *out = (struct cbm_file){buffer.data, buffer.size, false};
    return status;
}

#include "formats/image.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "formats/backing.h"
#include "formats/formats.h"
#include "formats/gzip.h"
#include "formats/stream_name.h"
#include "formats/stream_set.h"

static const struct cbm_format *const table[] = {
#define FORMAT(name) &cbm_format_##name,
#include "formats/format_list.h"
#undef FORMAT
};

const struct cbm_format *cbm_format_at(size_t index)
{
    return index < CBM_COUNT(table) ? table[index] : NULL;
}

const char *cbm_list_suffixes(bool only_written, char text[CBM_SUFFIX_LIST_BYTES])
{
    size_t used = 0;
    for (size_t i = 0; i < CBM_COUNT(table) && used < CBM_SUFFIX_LIST_BYTES; i++)
        if (table[i]->save || !only_written)
            used += (size_t)snprintf(text + used, CBM_SUFFIX_LIST_BYTES - used, " .%s",
                                     table[i]->suffix);
    return text;
}

enum cbm_status cbm_format_for_output(const char *path, const struct cbm_format **out,
                                      struct cbm_error *err)
{
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && i < CBM_COUNT(table); i++) {
        if (table[i]->save && strcasecmp(dot + 1, table[i]->suffix) == 0) {
            *out = table[i];
            return CBM_OK;
        }
    }
    *out = NULL;
    char known[CBM_SUFFIX_LIST_BYTES];
    return cbm_fail(err, CBM_ERR_ARGUMENT, "%s: an output's name must end in one of%s", path,
                    cbm_list_suffixes(true, known));
}

static const struct cbm_format *recognise(const struct cbm_file *file)
{
    for (size_t i = 0; i < CBM_COUNT(table); i++)
        if (table[i]->recognise(file->bytes, file->size))
            return table[i];
    return NULL;
}

/* `path` is NULL for bytes that have none. */
static enum cbm_status load(const struct cbm_file *file, const char *path, struct cbm_image *out,
                            struct cbm_error *err)
{
    out->format = recognise(file);
    enum cbm_status status = out->format ? out->format->load(file->bytes, file->size, out, err)
                                         : cbm_fail_foreign(file->bytes, file->size, path, err);
    if (status != CBM_OK && path)
        cbm_error_prefix(err, "%s", path);
    if (!out->capture.unpack)
        cbm_backing_free(out);
    return status;
}

enum cbm_status cbm_image_parse(const uint8_t *bytes, size_t size, struct cbm_image *out,
                                struct cbm_error *err)
{
    *out = (struct cbm_image){0};
    struct cbm_file file = {bytes, size, false};
    enum cbm_status status = CBM_OK;
    if (cbm_is_gzip(bytes, size))
        status = cbm_backing_gunzip(out, bytes, size, &file, err);
    if (status == CBM_OK)
        status = load(&file, NULL, out, err);
    if (status != CBM_OK)
        cbm_image_free(out);
    return status;
}

static enum cbm_status open_path(const char *path, struct cbm_image *out, struct cbm_error *err)
{
    if (cbm_is_folder(path))
        return cbm_stream_set_load(path, out, err);
    struct cbm_file file;
    CBM_TRY(cbm_backing_open(out, path, &file, err));
    /* A stream is known by its name too, since an empty or damaged one still names its set. */
    struct cbm_stream_name name;
    const struct cbm_format *format = recognise(&file);
    if (!cbm_stream_name_parse(path, &name) || (format && format != &cbm_format_kryoflux))
        return load(&file, path, out, err);
    cbm_image_free(out);
    return cbm_stream_set_load(path, out, err);
}

enum cbm_status cbm_image_open(const char *path, struct cbm_image *out, struct cbm_error *err)
{
    *out = (struct cbm_image){0};
    enum cbm_status status = open_path(path, out, err);
    if (status != CBM_OK)
        cbm_image_free(out);
    return status;
}

void cbm_image_verify(const struct cbm_image *image, struct cbm_notes *notes)
{
    if (image->format && image->format->verify)
        image->format->verify(image, notes);
}

enum cbm_status cbm_image_check_output(const char *path, const struct cbm_format *format,
                                       bool replace, struct cbm_error *err)
{
    return format == &cbm_format_kryoflux ? cbm_stream_set_check_output(path, replace, err)
                                          : cbm_file_check_output(path, replace, err);
}

enum cbm_status cbm_image_save(const char *path, const struct cbm_format *format,
                               const struct cbm_image *image,
                               const struct cbm_save_options *options, struct cbm_error *err)
{
    if (!format->save || image->level != format->level)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "%s: cannot write this as %s", path,
                        format->name);
    if (format == &cbm_format_kryoflux)
        return cbm_stream_set_save(path, &image->capture, options, err);
    struct cbm_buffer buffer = {0};
    enum cbm_status status = format->save(image, options, &buffer, err);
    if (status == CBM_OK && buffer.failed)
        status = cbm_fail_nomem(err);
    if (status == CBM_OK)
        status = cbm_file_write(path, buffer.data, buffer.size, options->replace, err);
    else
        cbm_error_prefix(err, "%s", path);
    cbm_buffer_free(&buffer);
    return status;
}

void cbm_image_free(struct cbm_image *image)
{
    cbm_disk_free(image->disk);
    cbm_surface_free(&image->surface);
    cbm_capture_free(&image->capture);
    cbm_notes_free(&image->notes);
    cbm_backing_free(image);
    *image = (struct cbm_image){0};
}

#include "formats/image.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "formats/file.h"
#include "formats/formats.h"
#include "formats/limits.h"

struct cbm_backing {
    struct cbm_file file;
};

/* Formats with a signature come before those that are known by size alone. */
static const struct cbm_format *const table[] = {
    &cbm_format_scp, &cbm_format_g64, &cbm_format_g71, &cbm_format_d64, &cbm_format_d67,
    &cbm_format_d71, &cbm_format_d80, &cbm_format_d82, &cbm_format_d60, &cbm_format_d90,
};

const struct cbm_format *cbm_format_at(size_t index)
{
    return index < CBM_COUNT(table) ? table[index] : NULL;
}

enum cbm_status cbm_format_for_output(const char *path, const struct cbm_format **out,
                                      struct cbm_error *err)
{
    const char *dot = strrchr(path, '.');
    char known[256] = "";
    for (size_t i = 0; i < CBM_COUNT(table); i++) {
        if (!table[i]->save)
            continue;
        if (dot && strcasecmp(dot + 1, table[i]->suffix) == 0) {
            *out = table[i];
            return CBM_OK;
        }
        size_t used = strlen(known);
        snprintf(known + used, sizeof known - used, " .%s", table[i]->suffix);
    }
    *out = NULL;
    return cbm_fail(err, CBM_ERR_ARGUMENT, "%s: an output's name must end in one of%s", path,
                    known);
}

static enum cbm_status load(const uint8_t *bytes, size_t size, struct cbm_image *out,
                            struct cbm_error *err)
{
    for (size_t i = 0; i < CBM_COUNT(table); i++) {
        if (table[i]->recognise(bytes, size)) {
            out->format = table[i];
            return table[i]->load(bytes, size, out, err);
        }
    }
    return cbm_fail(err, CBM_ERR_FORMAT, "not a disk image or capture that cbmflux knows");
}

enum cbm_status cbm_image_parse(const uint8_t *bytes, size_t size, struct cbm_image *out,
                                struct cbm_error *err)
{
    *out = (struct cbm_image){0};
    enum cbm_status status = load(bytes, size, out, err);
    if (status != CBM_OK)
        cbm_image_free(out);
    return status;
}

enum cbm_status cbm_image_open(const char *path, struct cbm_image *out, struct cbm_error *err)
{
    *out = (struct cbm_image){.backing = calloc(1, sizeof *out->backing)};
    if (!out->backing)
        return cbm_fail_nomem(err);
    struct cbm_file *file = &out->backing->file;
    enum cbm_status status = cbm_file_open(path, CBM_MAX_FILE_BYTES, file, err);
    if (status == CBM_OK) {
        out->capture.mapped = file->mapped;
        status = load(file->bytes, file->size, out, err);
        if (status != CBM_OK)
            cbm_error_prefix(err, "%s", path);
    }
    if (status != CBM_OK)
        cbm_image_free(out);
    return status;
}

enum cbm_status cbm_image_check_output(const char *path, const struct cbm_format *format,
                                       bool replace, struct cbm_error *err)
{
    (void)format;
    return cbm_file_check_output(path, replace, err);
}

enum cbm_status cbm_image_save(const char *path, const struct cbm_format *format,
                               const struct cbm_image *image,
                               const struct cbm_save_options *options, struct cbm_error *err)
{
    if (!format->save || image->level != format->level)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "%s: cannot write this as %s", path,
                        format->name);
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
    if (image->backing)
        cbm_file_close(&image->backing->file);
    free(image->backing);
    *image = (struct cbm_image){0};
}

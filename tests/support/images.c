#include "tests/support/images.h"

#include <string.h>

struct cbm_buffer saved_as(const struct cbm_format *format, const struct cbm_image *image,
                           struct cbm_notes *notes)
{
    struct cbm_buffer file = {0};
    assert_ok(format->save(image, &(struct cbm_save_options){.notes = notes}, &file, NULL));
    assert_true(file.data && !file.failed);
    return file;
}

struct cbm_image parsed(const struct cbm_buffer *file)
{
    struct cbm_image image;
    struct cbm_error err;
    enum cbm_status status = cbm_image_parse(file->data, file->size, &image, &err);
    assert_string_equal(status == CBM_OK ? "" : err.message, "");
    return image;
}

void assert_refused(const struct cbm_buffer *file, enum cbm_status status, const char *words)
{
    struct cbm_image image;
    struct cbm_error err = {0};
    assert_int_equal(cbm_image_parse(file->data, file->size, &image, &err), status);
    if (!strstr(err.message, words))
        fail_msg("no '%s' in: %s", words, err.message);
}

void assert_noted(const struct cbm_notes *notes, const char *words)
{
    for (size_t i = 0; i < notes->count; i++)
        if (strstr(notes->lines[i], words))
            return;
    fail_msg("no '%s' in %zu notes, the first being: %s", words, notes->count,
             notes->count ? notes->lines[0] : "");
}

/* Reading from files. */
#include "transcoder/pipeline/reading.h"

#include <stdlib.h>

#include "formats/backing.h"
#include "transcoder/assembler/identity.h"
#include "transcoder/pipeline/files.h"

/* Other tools call a few wrong sectors good, even on a nearly empty disk. */
#define TOLERATED_DIFFERENCES 3

static enum cbm_status compare_inputs(const struct cbm_assembler *assembler,
                                      struct cbm_disk **disks, struct cbm_error *err)
{
    const struct cbm_source *sources = assembler->sources;
    for (size_t i = 0; i < assembler->reading->input_count; i++) {
        if (!sources[i].family && !assembler->options->geometry)
            return cbm_fail(err, CBM_ERR_MISMATCH,
                            "%s holds no Commodore sectors, so it cannot be merged with the rest; "
                            "if it is this disk, name the type with --disk",
                            sources[i].name);
        CBM_TRY(cbm_assemble_alone(assembler, i, &disks[i], err));
        for (size_t earlier = 0; earlier < i; earlier++)
            CBM_TRY(cbm_check_same_disk(disks[earlier], sources[earlier].name, disks[i],
                                        sources[i].name, TOLERATED_DIFFERENCES, NULL, err));
    }
    return CBM_OK;
}

static enum cbm_status check_one_disk(struct cbm_assembler *assembler, struct cbm_error *err)
{
    size_t count = assembler->reading->input_count;
    CBM_TRY(cbm_assembler_survey(assembler, err));
    if (!assembler->identified)
        return CBM_OK;
    struct cbm_disk **disks = calloc(count, sizeof(struct cbm_disk *));
    if (!disks)
        return cbm_fail_nomem(err);
    enum cbm_status status = compare_inputs(assembler, disks, err);
    for (size_t i = 0; i < count; i++)
        cbm_disk_free(disks[i]);
    free(disks);
    return status;
}

enum cbm_status cbm_pool_files(struct cbm_assembler *assembler, const char *const *paths,
                               size_t count, struct cbm_error *err)
{
    for (size_t i = 0; i < count; i++) {
        struct cbm_image image = {0};
        CBM_TRY(cbm_image_open(paths[i], &image, err));
        CBM_TRY(cbm_assembler_add_image(assembler, &image, paths[i], err));
    }
    if (count && assembler->reading->input_count > 1)
        CBM_TRY(check_one_disk(assembler, err));
    return cbm_assemble(assembler, err);
}

enum cbm_status cbm_check_side(const struct cbm_assembler *assembler, struct cbm_error *err)
{
    const struct cbm_reading *reading = assembler->reading;
    if (assembler->options->side != 2 || reading->separate_sides || assembler->mending)
        return CBM_OK;
    for (size_t i = 0; i < reading->input_count; i++) {
        const struct cbm_face *face = &assembler->sources[i].layout.sides[0];
        if (face->found && (face->head == 1 || face->backwards))
            return CBM_OK;
    }
    return cbm_fail(err, CBM_ERR_FORMAT,
                    "there is no separate disk on side 2 of %s; leave out --side",
                    assembler->sources[0].name);
}

static enum cbm_status finish(struct cbm_assembler *assembler, enum cbm_status status,
                              struct cbm_error *err)
{
    if (status == CBM_OK)
        status = cbm_check_side(assembler, err);
    if (status == CBM_OK)
        cbm_assembler_explain(assembler);
    cbm_assembler_free(assembler);
    return status;
}

enum cbm_status cbm_read_files(const char *const *paths, size_t count,
                               const struct cbm_read_options *options, struct cbm_reading *out,
                               struct cbm_error *err)
{
    struct cbm_assembler assembler;
    enum cbm_status status = cbm_assembler_init(&assembler, out, count, options, err);
    if (status == CBM_OK)
        status = cbm_pool_files(&assembler, paths, count, err);
    return finish(&assembler, status, err);
}

enum cbm_status cbm_read_image(struct cbm_image *image, const struct cbm_read_options *options,
                               struct cbm_reading *out, struct cbm_error *err)
{
    struct cbm_assembler assembler;
    enum cbm_status status = cbm_assembler_init(&assembler, out, 1, options, err);
    if (status == CBM_OK)
        status = cbm_assembler_add_image(&assembler, image, "the image", err);
    if (status == CBM_OK)
        status = cbm_assemble(&assembler, err);
    cbm_image_free(image);
    return finish(&assembler, status, err);
}

enum cbm_status cbm_read_load(const struct cbm_read *read, struct cbm_flux *out,
                              struct cbm_error *err)
{
    CBM_TRY(cbm_capture_load(read->capture, read->index, out, err));
    /* Whoever loads a read again has slow work ahead, which needs the memory. */
    cbm_backing_release(read->capture->backing, read->capture->reads[read->index].packed);
    if (read->false_pairs.limit > 0)
        cbm_drop_false_pairs(out, read->false_pairs);
    if (read->backwards)
        cbm_flux_reverse(out);
    return CBM_OK;
}

void cbm_reading_free(struct cbm_reading *reading)
{
    for (size_t i = 0; i < reading->input_count; i++)
        cbm_image_free(&reading->inputs[i]);
    free(reading->inputs);
    free(reading->reads);
    cbm_disk_free(reading->disk);
    cbm_notes_free(&reading->notes);
    *reading = (struct cbm_reading){0};
}

/* Takes images and reads into the assembler. */
#include "transcoder/assembler/assembler.h"

#include <pthread.h>
#include <stdlib.h>

#include "transcoder/pipeline/parallel.h"

enum cbm_status cbm_assembler_init(struct cbm_assembler *assembler, struct cbm_reading *reading,
                                   size_t inputs, const struct cbm_read_options *options,
                                   struct cbm_error *err)
{
    *assembler = (struct cbm_assembler){.reading = reading, .options = options};
    assembler->sources = calloc(inputs + 1, sizeof *assembler->sources);
    reading->inputs = calloc(inputs + 1, sizeof *reading->inputs);
    return assembler->sources && reading->inputs ? CBM_OK : cbm_fail_nomem(err);
}

void cbm_assembler_free(struct cbm_assembler *assembler)
{
    for (size_t i = 0; i < assembler->reading->read_count; i++)
        cbm_scan_free(&assembler->evidence[i].scan);
    for (size_t i = 0; i < CBM_COUNT(assembler->tracks); i++)
        free(assembler->tracks[i]);
    cbm_disk_free(assembler->mending);
    free(assembler->evidence);
    free(assembler->sources);
}

enum cbm_status cbm_assembler_add_read(struct cbm_assembler *assembler,
                                       struct cbm_evidence *evidence, struct cbm_error *err)
{
    struct cbm_reading *reading = assembler->reading;
    size_t at = reading->read_count, input = reading->input_count - 1;
    if (!cbm_grow(&reading->reads, &assembler->read_capacity, at + 1, sizeof *reading->reads) ||
        !cbm_grow(&assembler->evidence, &assembler->evidence_capacity, at + 1, sizeof *evidence)) {
        cbm_scan_free(&evidence->scan);
        return cbm_fail_nomem(err);
    }
    struct cbm_source *source = &assembler->sources[input];
    const struct cbm_image *image = &reading->inputs[input];
    reading->reads[reading->read_count++] = (struct cbm_read){
        .capture = image->level == CBM_LEVEL_FLUX ? &image->capture : NULL,
        .index = source->count++,
        .input = (int)input,
        .half_track = -1,
    };
    assembler->evidence[at] = *evidence;
    *evidence = (struct cbm_evidence){0};
    return CBM_OK;
}

struct intake {
    const struct cbm_image *image;
    struct cbm_evidence *evidence;
    const atomic_bool *cancel;
    /* Fresh memory for each read would cost more than scanning it. */
    pthread_mutex_t lock; /* guards the spares */
    struct cbm_flux spares[CBM_MAX_THREADS];
    size_t spare_count;
};

static enum cbm_status scan_read(void *context, size_t index, struct cbm_error *err)
{
    struct intake *intake = context;
    const struct cbm_image *image = intake->image;
    if (cbm_cancelled(intake->cancel))
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    if (image->level == CBM_LEVEL_BITS)
        return cbm_evidence_from_bits(&image->surface.tracks[index].bits, &intake->evidence[index],
                                      err);
    pthread_mutex_lock(&intake->lock);
    struct cbm_flux flux =
        intake->spare_count ? intake->spares[--intake->spare_count] : (struct cbm_flux){0};
    pthread_mutex_unlock(&intake->lock);

    enum cbm_status status = cbm_capture_load(&image->capture, index, &flux, err);
    if (status == CBM_OK)
        status = cbm_evidence_from_flux(&flux, image->capture.whole_turns, &intake->evidence[index],
                                        err);

    pthread_mutex_lock(&intake->lock);
    intake->spares[intake->spare_count++] = flux;
    pthread_mutex_unlock(&intake->lock);
    return status;
}

enum cbm_status cbm_assembler_add_image(struct cbm_assembler *assembler, struct cbm_image *image,
                                        const char *name, struct cbm_error *err)
{
    struct cbm_reading *reading = assembler->reading;
    struct cbm_source *source = &assembler->sources[reading->input_count];
    struct cbm_image *kept = &reading->inputs[reading->input_count++];
    *source = (struct cbm_source){.name = name, .first = reading->read_count};
    *kept = *image;
    *image = (struct cbm_image){0};
    reading->level = CBM_MAX(reading->level, kept->level);

    for (size_t i = 0; i < kept->capture.count; i++) {
        struct cbm_evidence evidence = {.cylinder = kept->capture.reads[i].cylinder,
                                        .head = kept->capture.reads[i].head};
        CBM_TRY(cbm_assembler_add_read(assembler, &evidence, err));
    }
    for (size_t i = 0; i < kept->surface.count; i++) {
        struct cbm_evidence evidence = {.cylinder = kept->surface.tracks[i].half_track,
                                        .head = kept->surface.tracks[i].side};
        CBM_TRY(cbm_assembler_add_read(assembler, &evidence, err));
    }
    if (!source->count)
        return CBM_OK;

    struct intake intake = {.image = kept,
                            .evidence = assembler->evidence + source->first,
                            .cancel = assembler->options->cancel,
                            .lock = PTHREAD_MUTEX_INITIALIZER};
    enum cbm_status status = cbm_parallel_for(
        source->count, cbm_thread_count(assembler->options->threads), scan_read, &intake, err);
    for (size_t i = 0; i < intake.spare_count; i++)
        cbm_flux_free(&intake.spares[i]);
    pthread_mutex_destroy(&intake.lock);
    if (status != CBM_OK && status != CBM_ERR_CANCELLED)
        cbm_error_prefix(err, "%s", name);
    return status;
}

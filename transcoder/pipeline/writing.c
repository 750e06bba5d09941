#include "transcoder/pipeline/writer.h"

enum cbm_status cbm_write_progress(struct cbm_write_job *job, enum cbm_phase phase, int track,
                                   size_t done, size_t total, struct cbm_error *err)
{
    const struct cbm_observer *observer = &job->options->observer;
    const struct cbm_progress progress = {phase, job->image->disk, track, done, total};
    if (observer->update)
        observer->update(observer->context, &progress);
    if (cbm_cancelled(job->options->cancel))
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    return CBM_OK;
}

enum cbm_status cbm_write_look(struct cbm_write_job *job, const struct cbm_track_set *tracks,
                               struct cbm_reading *out, struct cbm_error *err)
{
    const struct cbm_read_options options = {
        .tracks = tracks, .threads = job->options->threads, .cancel = job->options->cancel};
    enum cbm_status status = cbm_read_drive(job->drive, &options, out, err);
    job->result->turns += out->turns;
    /* A disk that is blank, foreign or unreadable may well be overwritten. */
    bool only_the_disk = status == CBM_ERR_FORMAT || status == CBM_ERR_UNSUPPORTED ||
                         status == CBM_ERR_DOS || status == CBM_ERR_ARGUMENT ||
                         (status == CBM_ERR_NO_DISK && job->drive->flux);
    return only_the_disk ? CBM_OK : status;
}

static enum cbm_status put_question(struct cbm_write_job *job, struct cbm_error *err)
{
    const struct cbm_write_options *options = job->options;
    struct cbm_track_set directories = {0};
    for (size_t i = 0; cbm_geometry_at(i); i++) {
        const struct cbm_geometry *geometry = cbm_geometry_at(i), *native = job->drive->native;
        if (native ? geometry->tpi == native->tpi : geometry->tpi != 0)
            cbm_track_set_add(&directories, geometry->directory_track);
    }
    struct cbm_reading present = {0};
    enum cbm_status status = cbm_write_look(job, &directories, &present, err);
    /* The answer may take any time, and a turning disk wears. */
    if (status == CBM_OK)
        status = job->drive->ops->rest(job->drive, err);
    if (status == CBM_OK && !options->confirm(options->observer.context, present.disk))
        status = cbm_fail(err, CBM_ERR_CANCELLED, "not confirmed");
    cbm_reading_free(&present);
    return status;
}

enum cbm_status cbm_write_begin(struct cbm_write_job *job, struct cbm_error *err)
{
    CBM_TRY(job->drive->ops->check_writable(job->drive, err));
    if (job->options->confirm)
        CBM_TRY(put_question(job, err));
    CBM_TRY(cbm_write_progress(job, CBM_PHASE_FIND, -1, 1, 1, err));
    job->result->began = true;
    return CBM_OK;
}

enum cbm_status cbm_write_drive(struct cbm_drive *drive, const struct cbm_reading *image,
                                const struct cbm_write_options *options, struct cbm_writing *out,
                                struct cbm_error *err)
{
    struct cbm_write_job job = {drive, image, options, out};
    enum cbm_status status = drive->flux  ? cbm_write_flux(&job, err)
                             : drive->gcr ? cbm_write_gcr(&job, err)
                                          : cbm_write_sectors(&job, err);
    out->drive_seconds = drive->ops->seconds(drive);
    return status;
}

void cbm_writing_free(struct cbm_writing *writing)
{
    cbm_notes_free(&writing->notes);
    *writing = (struct cbm_writing){0};
}

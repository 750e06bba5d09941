/* Between cbm_write_drive and the writer for each level of drive. One thread uses a job.
 *
 * A writer first refuses whatever it cannot write, then calls cbm_write_begin, and only then
 * touches the disk. It records each track in `result` as it goes. */
#ifndef CBM_PIPELINE_WRITER_H
#define CBM_PIPELINE_WRITER_H

#include "transcoder/pipeline/writing.h"

struct cbm_write_job {
    struct cbm_drive *drive;
    const struct cbm_reading *image; /* its `disk` may be NULL above sector level */
    const struct cbm_write_options *options;
    struct cbm_writing *result;
};

enum cbm_status cbm_write_flux(struct cbm_write_job *job, struct cbm_error *err);
enum cbm_status cbm_write_gcr(struct cbm_write_job *job, struct cbm_error *err);
enum cbm_status cbm_write_sectors(struct cbm_write_job *job, struct cbm_error *err);

/* Reads those tracks of the disk that is about to be overwritten, into the empty `out`, which the
 * caller frees. A disk that cannot be read is no failure, and leaves `out->disk` NULL. */
enum cbm_status cbm_write_look(struct cbm_write_job *job, const struct cbm_track_set *tracks,
                               struct cbm_reading *out, struct cbm_error *err);

/* Checks the write protection and puts the question, for which it reads the directory track and
 * rests the drive. Success sets `result->began`. */
enum cbm_status cbm_write_begin(struct cbm_write_job *job, struct cbm_error *err);

/* Tells the observer; `track` may be -1. Then gives CBM_ERR_CANCELLED if the flag is set. */
enum cbm_status cbm_write_progress(struct cbm_write_job *job, enum cbm_phase phase, int track,
                                   size_t done, size_t total, struct cbm_error *err);

#endif

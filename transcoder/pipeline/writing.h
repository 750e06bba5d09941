/* Writing an image to the disk in a drive of any level. The call blocks. */
#ifndef CBM_PIPELINE_WRITING_H
#define CBM_PIPELINE_WRITING_H

#include "transcoder/pipeline/reading.h"

#define CBM_DEFAULT_REWRITES 3

/* Zero and NULL mean the default, except for `retries`. */
struct cbm_write_options {
    const struct cbm_track_set *tracks;
    bool no_verify;
    int retries; /* how often a track that fails its verify is written again */
    int threads;
    const atomic_bool *cancel;
    struct cbm_observer observer;
    /* Asked once, with the observer's context, after every check and before the first bit is
     * written. `present` holds the directory track of the disk in the drive, or is NULL if that
     * is no Commodore disk. False ends with CBM_ERR_CANCELLED. NULL means yes. */
    bool (*confirm)(void *context, const struct cbm_disk *present);
};

/* What became of the disk. Zero is empty. */
struct cbm_writing {
    bool began;                    /* the disk may no longer be as it was */
    struct cbm_track_set written;  /* to their end, at least once */
    struct cbm_track_set verified; /* read back equal to the image */
    struct cbm_track_set failed;   /* still unequal after the last try */
    double turns, drive_seconds;
    double rpm; /* of the drive; 0 if it was not measured */
    int tpi;    /* of a flux drive, found or assumed; else 0 */
    struct cbm_notes notes;
};

/* Writes what `image` knows, at the highest level that both it and the drive have, and verifies
 * it. A track that fails its verify is a result, not a failure. Fills the empty `out`, also after
 * a failure or a cancel; the caller frees it whatever the result. */
enum cbm_status cbm_write_drive(struct cbm_drive *drive, const struct cbm_reading *image,
                                const struct cbm_write_options *options, struct cbm_writing *out,
                                struct cbm_error *err);
void cbm_writing_free(struct cbm_writing *writing);

#endif

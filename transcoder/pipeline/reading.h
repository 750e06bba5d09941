/* Reading a disk, from a drive or from files: the pipeline's front door.
 *
 * Calls block, run their own threads, and give the same result for any number of them. */
#ifndef CBM_PIPELINE_READING_H
#define CBM_PIPELINE_READING_H

#include "formats/image.h"
#include "formats/track_set.h"
#include "transcoder/codec/false_pairs.h"
#include "usb/drive.h"

enum cbm_phase {
    CBM_PHASE_FIND,  /* finding out what the disk is */
    CBM_PHASE_SWEEP, /* the one pass over all of it */
    CBM_PHASE_RETRY,
    CBM_PHASE_WRITE,
    CBM_PHASE_VERIFY,
};

struct cbm_progress {
    enum cbm_phase phase;
    const struct cbm_disk *disk; /* as known so far, or NULL; valid during the call */
    int track;                   /* the one just finished, or -1 */
    size_t done, total;          /* steps of this phase */
};

/* Called on the thread that called the pipeline. */
struct cbm_observer {
    void (*update)(void *context, const struct cbm_progress *progress);
    void *context;
};

#define CBM_DEFAULT_RETRIES 6

/* Zero and NULL mean the default, except for `retries`. */
struct cbm_read_options {
    const struct cbm_geometry *geometry; /* --disk */
    const struct cbm_track_set *tracks;
    int side;    /* 1 or 2: which of two separate one-sided disks is wanted */
    bool has_id; /* the ID that headers should have is known: that of a disk just written */
    uint8_t id[2];
    int revs, retries, threads;
    enum cbm_level level; /* the highest level that an output keeps: a drive reads more for it */
    const atomic_bool *cancel;
    struct cbm_observer observer;
};

/* One read of one place, at flux or bit level. */
struct cbm_read {
    const struct cbm_capture *capture; /* flux: read `index` of this; else NULL */
    size_t index;
    const struct cbm_bits *bits; /* bits: the read; else NULL */
    int input;                   /* which file it is from; a drive's reads come last */
    /* Where it lies on the disk, going by the headers of all its input's reads. Without any,
     * going by the input's own numbers. `half_track` is -1 for a read that is not of this disk. */
    int half_track, side;
    bool backwards;
    bool odd;                           /* flux: its sectors hint at a protection */
    struct cbm_false_pairs false_pairs; /* flux: those that loading drops */
    double turn_ns;                     /* flux: one turn in the drive that read it, roughly */
};

/* All that is known of a disk. Zero is empty. */
struct cbm_reading {
    struct cbm_disk *disk; /* NULL where no Commodore header was found and no type was named */
    enum cbm_level level;  /* the highest among its sources */
    struct cbm_read *reads;
    size_t read_count;
    struct cbm_image *inputs; /* owned: the files, then what a drive gave */
    size_t input_count;
    int separate_sides; /* 2 where the source holds two one-sided disks; see `side` */
    double rpm;         /* of the drive that read the flux; 0 if unknown */
    int tpi;            /* likewise */
    double turns, drive_seconds;
    struct cbm_notes notes;
};

/* Each of these fills an empty `out`, which the caller frees whatever the result. */

/* Pools files of one disk. CBM_ERR_MISMATCH, with the evidence, if they are of several. */
enum cbm_status cbm_read_files(const char *const *paths, size_t count,
                               const struct cbm_read_options *options, struct cbm_reading *out,
                               struct cbm_error *err);
/* The same for one image in memory, which it takes over and leaves empty. */
enum cbm_status cbm_read_image(struct cbm_image *image, const struct cbm_read_options *options,
                               struct cbm_reading *out, struct cbm_error *err);
/* Images the disk in the drive. After a failure or a cancel, `out` holds what was read by then. */
enum cbm_status cbm_read_drive(struct cbm_drive *drive, const struct cbm_read_options *options,
                               struct cbm_reading *out, struct cbm_error *err);
/* Pools the files, makes sure that the drive holds the same disk (else CBM_ERR_MISMATCH), and
 * reads only the tracks that still have bad sectors. No good sector of the first file gets worse,
 * and `out->disk` has at least its tracks. `drive` may be NULL. Failure is as above. */
enum cbm_status cbm_read_again(struct cbm_drive *drive, const char *const *paths, size_t count,
                               const struct cbm_read_options *options, struct cbm_reading *out,
                               struct cbm_error *err);

/* A flux read as the disk holds it: in the direction of recording, and without the false pulse
 * pairs of a drive that makes them. `out` is empty or holds flux, whose memory is used
 * again. Safe from any thread. */
enum cbm_status cbm_read_load(const struct cbm_read *read, struct cbm_flux *out,
                              struct cbm_error *err);
void cbm_reading_free(struct cbm_reading *reading);

#endif

/* A flux drive that is being written with, shared by the files of this folder. One thread uses it
 * at a time. */
#ifndef CBM_FLUX_WRITER_BENCH_H
#define CBM_FLUX_WRITER_BENCH_H

#include "transcoder/flux_writer/plan.h"
#include "transcoder/pipeline/writer.h"

struct cbm_bench {
    struct cbm_write_job *job;
    const struct cbm_geometry *geometry; /* of the image */
    double turn_ns;                      /* CBM_TURN_NS until it is measured */
    bool has_index;
};

/* What the headers under the head say. */
struct cbm_glance {
    int cylinder, track; /* `track` is -1 without any */
    double cell_ns;
};

/* probe.c. These only read, but for cbm_time_by_writing. */

/* Reads for so many turns into the empty `out`, which the caller frees whatever the result. */
enum cbm_status cbm_bench_read(struct cbm_bench *bench, int cylinder, int head, double turns,
                               struct cbm_flux *out, struct cbm_error *err);
enum cbm_status cbm_glance(struct cbm_bench *bench, int cylinder, int head, struct cbm_glance *out,
                           struct cbm_error *err);
/* Sets `has_index` and `turn_ns`, if there is an index pulse. */
enum cbm_status cbm_time_by_index(struct cbm_bench *bench, int cylinder, struct cbm_error *err);
/* Sets `turn_ns` from a pattern that it writes there. */
enum cbm_status cbm_time_by_writing(struct cbm_bench *bench, int cylinder, int head,
                                    struct cbm_error *err);

/* pitch.c: the drive's pitch as given, else from the disk, else assumed with a note. */
enum cbm_status cbm_find_pitch(struct cbm_bench *bench, int *tpi, struct cbm_error *err);

/* verify.c. Each reads the track again if the first read differs. */
enum cbm_status cbm_verify_sectors(struct cbm_bench *bench, const struct cbm_deed *deed,
                                   bool *equal, struct cbm_error *err);
enum cbm_status cbm_verify_bits(struct cbm_bench *bench, const struct cbm_deed *deed, size_t splice,
                                bool *equal, struct cbm_error *err);

#endif

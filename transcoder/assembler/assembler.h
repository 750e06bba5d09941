/* The assembler owns all that is known of a disk, and turns it into verdicts.
 *
 * Its result depends only on what it was given, not on when: so a run gives the same bytes with any
 * number of threads. One thread uses it at a time; it starts others for its own work. */
#ifndef CBM_ASSEMBLER_ASSEMBLER_H
#define CBM_ASSEMBLER_ASSEMBLER_H

#include "transcoder/assembler/layout.h"
#include "transcoder/codec/judge.h"
#include "transcoder/pipeline/reading.h"

/* What goes with each of the reading's inputs. */
struct cbm_source {
    const char *name;    /* for messages; borrowed */
    size_t first, count; /* its reads */
    bool from_drive;
    bool on_probation;                 /* not yet known to be this disk, and so not heard */
    const struct cbm_geometry *family; /* by its headers or its format; NULL if unknown */
    struct cbm_layout layout;
    double turns;
};

struct cbm_track_state {
    uint64_t key; /* of all that the verdict rests on; 0 before the first */
    bool has_reads;
    struct cbm_verdict verdict;
};

struct cbm_assembler {
    struct cbm_reading *reading;
    const struct cbm_read_options *options;
    struct cbm_source *sources;
    struct cbm_evidence *evidence; /* one for each of the reading's reads */
    size_t read_capacity, evidence_capacity;
    /* NULL, or the first input's own disk (owned): it sets the bounds, and its good sectors stand.
     */
    struct cbm_disk *mending;

    /* As of the last survey. */
    const struct cbm_geometry *geometry;
    bool identified; /* otherwise `geometry` is a guess, and the reading has no disk */
    bool has_id;
    uint8_t id[2];
    size_t overruled; /* good sectors of the first input that stood against another good read */
    struct cbm_track_state *tracks[CBM_MAX_TRACK + 1];
};

/* Makes room for up to `inputs` inputs in the empty `reading`. */
enum cbm_status cbm_assembler_init(struct cbm_assembler *assembler, struct cbm_reading *reading,
                                   size_t inputs, const struct cbm_read_options *options,
                                   struct cbm_error *err);
/* Leaves the reading to its owner. */
void cbm_assembler_free(struct cbm_assembler *assembler);

/* Takes over `*image`, even on failure, and scans all its reads. */
enum cbm_status cbm_assembler_add_image(struct cbm_assembler *assembler, struct cbm_image *image,
                                        const char *name, struct cbm_error *err);
/* Takes over `*evidence`, even on failure: that of the read just appended to the last input. */
enum cbm_status cbm_assembler_add_read(struct cbm_assembler *assembler,
                                       struct cbm_evidence *evidence, struct cbm_error *err);

/* Finds the disk's type and where every read lies. */
enum cbm_status cbm_assembler_survey(struct cbm_assembler *assembler, struct cbm_error *err);
/* Surveys, judges again each track whose evidence has changed, and renews the reading's disk. */
enum cbm_status cbm_assemble(struct cbm_assembler *assembler, struct cbm_error *err);
/* What one input says by itself, without recovery, after a survey. The caller frees it. */
enum cbm_status cbm_assemble_alone(const struct cbm_assembler *assembler, size_t input,
                                   struct cbm_disk **out, struct cbm_error *err);

/* Adds to the reading's notes what the user should know of how the disk was found. */
void cbm_assembler_explain(const struct cbm_assembler *assembler);

#endif

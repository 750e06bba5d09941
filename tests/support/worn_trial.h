/* One track of known data, read through the wear model and handed to recovery. A failure fails the
 * test. */
#ifndef CBM_TESTS_WORN_TRIAL_H
#define CBM_TESTS_WORN_TRIAL_H

#include "formats/random.h"
#include "tests/support/unit.h"
#include "tests/support/worn.h"
#include "transcoder/codec/recover.h"

#define TRIAL_MOST_READS 12

struct trial {
    struct cbm_random random;
    struct cbm_disk *disk;
    int track, count;         /* of sectors */
    struct cbm_sector *truth; /* the track's sectors in `disk` */
    struct cbm_bits bits;     /* as mastered */
    struct worn_track wear;

    struct cbm_flux flux[TRIAL_MOST_READS];
    struct cbm_bits bit_reads[TRIAL_MOST_READS];
    struct cbm_recovery_read reads[TRIAL_MOST_READS];
    struct cbm_recovery recovery; /* wants every sector */
    struct cbm_sector found[CBM_MAX_GCR_SECTORS];
};

/* Masters a track of random, text-like, sparse and never-used sectors, with a healthy drive's
 * jitter as its only wear. */
struct trial *trial_new(const struct cbm_geometry *geometry, int track, uint64_t seed);
void trial_free(struct trial *trial);

/* Masters the track again, after a change to `truth` or `track`. */
void trial_master(struct trial *trial);
/* The cells at which the marks of a sector's header and of its block begin. */
int trial_header_at(const struct trial *trial, int sector);
int trial_block_at(const struct trial *trial, int sector);
void trial_damage(struct trial *trial, enum worn_kind kind, int from, int length);

/* Adds one read, at a speed within 2% of the nominal one. */
struct cbm_flux *trial_read_from(struct trial *trial, double start, double turns);
/* Add reads of 1.06 turns from any angle, as a drive gives them. */
void trial_read_flux(struct trial *trial, int reads);
void trial_read_bits(struct trial *trial, int reads);

/* Recovers the track and returns how many sectors are good. Each of those must have its true data,
 * and must have been written without an error. */
int trial_recover(struct trial *trial);

#endif

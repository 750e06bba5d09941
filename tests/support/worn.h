/* A seeded model of a worn track, at the level of single pulses. Lengths are in cells. */
#ifndef CBM_TESTS_WORN_H
#define CBM_TESTS_WORN_H

#include "formats/bits.h"
#include "formats/flux.h"

enum worn_kind {
    WORN_HOLE,    /* no pulses */
    WORN_SCRATCH, /* pulses at random, the same in every read */
    WORN_NOISE,   /* pulses at random, new in every turn */
    WORN_FADE,    /* each turn loses, gains and misplaces many pulses */
};

struct worn_spot {
    enum worn_kind kind;
    int from, length;
};

#define WORN_MOST_SPOTS 64

/* Zero is a perfect track. Rates are for each pulse. */
struct worn_track {
    uint64_t medium;      /* the seed of all that every read has in common */
    double medium_jitter; /* rms */
    double peak_shift;    /* how far a neighbour one cell away pushes a pulse */
    double asymmetry;     /* pulses of one polarity come this much late */
    double jitter;        /* rms, new in every turn */
    double wobble;        /* rms share by which the speed wanders, within some 500 cells */
    double lost_pairs, false_pairs, lone_pulses;
    double slips; /* reads of bits only: a gap is counted a cell too long or too short */
    struct worn_spot spots[WORN_MOST_SPOTS];
    int spot_count;
};

struct worn_read {
    uint64_t seed;
    double start, turns; /* both in turns */
    double cell_ns;
};

/* Reads one turn of `bits`, worn as `track` says, into the empty `out`. */
void worn_flux(const struct cbm_bits *bits, const struct worn_track *track, struct worn_read read,
               struct cbm_flux *out);
/* The same through a drive that counts the cells between pulses. */
void worn_bits(const struct cbm_bits *bits, const struct worn_track *track, struct worn_read read,
               struct cbm_bits *out);

#endif

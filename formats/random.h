/* Seeded random numbers (SplitMix64), the same on every machine. One thread per generator. */
#ifndef CBM_FORMATS_RANDOM_H
#define CBM_FORMATS_RANDOM_H

#include <math.h>
#include <stdint.h>

struct cbm_random {
    uint64_t state; /* any value is a seed */
};

static inline uint64_t cbm_random_next(struct cbm_random *random)
{
    uint64_t z = random->state += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

/* 0 to limit - 1. */
static inline uint32_t cbm_random_below(struct cbm_random *random, uint32_t limit)
{
    return (uint32_t)((cbm_random_next(random) >> 32) * limit >> 32);
}

/* From 0 up to, but not, 1. */
static inline double cbm_random_unit(struct cbm_random *random)
{
    return (double)(cbm_random_next(random) >> 11) * 0x1p-53;
}

/* Mean 0, deviation 1. */
static inline double cbm_random_gauss(struct cbm_random *random)
{
    double radius = sqrt(-2 * log(1 - cbm_random_unit(random)));
    return radius * cos(2 * M_PI * cbm_random_unit(random));
}

#endif

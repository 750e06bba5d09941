/* A read as the direction of magnetisation in each cell. Pure functions.
 *
 * Level k is the mean, from the place of bit k to that of the next, of a square wave that changes
 * sign at every pulse. So bit k is 1 where levels k - 1 and k differ in sign. A late pulse, a lost
 * pair and a false pair each harm only the cells that they touch, and the levels of several reads
 * can be averaged. The overall sign means nothing. */
#ifndef CBM_RECOVERY_LEVELS_H
#define CBM_RECOVERY_LEVELS_H

#include "formats/gcr.h"
#include "transcoder/codec/recover.h"

#define REC_CODE_BITS 5
#define REC_FULL 64 /* a level without doubt; 0 where the read says nothing */

struct rec_levels {
    int8_t *level;
    int count;
    int seam;     /* from this cell on the read's start is repeated; `count` if it is not */
    bool timed;   /* from flux */
    bool spaced;  /* distances between sectors are those on the disk */
    float jitter; /* of a true pulse, rms, in cells */
};

/* `turn_cells` is a turn's length. `out` is freed with free(out->level). False without memory. */
bool rec_levels_of(const struct cbm_recovery_read *read, int turn_cells, struct rec_levels *out);

/* How far bit `at` looks like a 1, from -REC_FULL to REC_FULL. */
static inline int rec_reversal(const int8_t *level, int at)
{
    return -level[at - 1] * level[at] / REC_FULL;
}

/* How well `width` bits from `at` fit `pattern`, whose first bit is highest: up to REC_FULL each.
 */
static inline int rec_match(const int8_t *level, int at, uint32_t pattern, int width)
{
    int sum = 0;
    for (int i = 0; i < width; i++)
        sum += level[at + i - 1] * level[at + i] * (1 - 2 * (int)(pattern >> (width - 1 - i) & 1));
    return sum / REC_FULL;
}

/* The likeliest `width` bits from `at`, the first highest. */
static inline uint32_t rec_bits(const int8_t *level, int at, int width)
{
    uint32_t bits = 0;
    for (int i = at; i < at + width; i++)
        bits = bits << 1 | ((level[i - 1] ^ level[i]) < 0);
    return bits;
}

/* The likeliest bytes of a block that starts at `level`; false unless they are legal and pass. */
bool rec_block_passes(const int8_t *level, uint8_t bytes[CBM_BLOCK_BYTES]);

/* How many of the codes among `count` cells from `from` are illegal. */
int rec_illegal_codes(const int8_t *level, int from, int count);

#endif

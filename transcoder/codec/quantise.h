/* The inner loop of clock recovery: intervals to whole cells. Pure functions. */
#ifndef CBM_CODEC_QUANTISE_H
#define CBM_CODEC_QUANTISE_H

#include <stdint.h>

#define CBM_CHUNK 64        /* intervals that share one clock rate */
#define CBM_SAFE_ERROR 0.3f /* cells; an interval further from a whole number is shaky */
#define CBM_LONGEST_RUN 255 /* cells; longer intervals count as this */

struct cbm_chunk {
    uint64_t shaky;        /* bit n: interval n is far from any whole number of cells but 0 */
    uint32_t ticks, cells; /* the sums */
};

/* Rounds CBM_CHUNK intervals to `runs` of cells. Every version gives the same result. */
typedef struct cbm_chunk cbm_quantiser(const uint32_t *intervals, float cells_per_tick,
                                       uint8_t *runs);

cbm_quantiser cbm_quantise_portable;
/* The fastest that this processor runs. */
cbm_quantiser *cbm_quantiser_best(void);

#endif

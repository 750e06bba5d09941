/* Four floats at once, in the vector extension of gcc and clang. Each lane gives the same result on
 * every processor. A comparison gives a mask, with all bits of a lane set for true. */
#ifndef CBM_RECOVERY_LANES_H
#define CBM_RECOVERY_LANES_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define REC_LANES 4

typedef float lanes __attribute__((vector_size(4 * REC_LANES)));
typedef int32_t int_lanes __attribute__((vector_size(4 * REC_LANES)));

static inline lanes lanes_of(float value)
{
    return (lanes){value, value, value, value};
}

static inline lanes lanes_load(const float *from)
{
    lanes value;
    memcpy(&value, from, sizeof value);
    return value;
}

static inline void lanes_store(float *to, lanes value)
{
    memcpy(to, &value, sizeof value);
}

static inline lanes lanes_pick(int_lanes mask, lanes yes, lanes no)
{
    return (lanes)((mask & (int_lanes)yes) | (~mask & (int_lanes)no));
}

/* `value` where the mask is set, and 0 elsewhere. */
static inline lanes lanes_only(int_lanes mask, lanes value)
{
    return (lanes)(mask & (int_lanes)value);
}

static inline bool lanes_any(int_lanes mask)
{
    uint64_t halves[2];
    memcpy(halves, &mask, sizeof halves);
    return halves[0] | halves[1];
}

static inline lanes lanes_at_least(lanes value, float least)
{
    return lanes_pick(value > least, value, lanes_of(least));
}

static inline lanes lanes_at_most(lanes value, float most)
{
    return lanes_pick(value < most, value, lanes_of(most));
}

static inline lanes lanes_clamp(lanes value, float least, float most)
{
    return lanes_at_most(lanes_at_least(value, least), most);
}

static inline lanes lanes_abs(lanes value)
{
    return (lanes)((int_lanes)value & INT32_MAX);
}

static inline lanes lanes_sqrt(lanes value)
{
    return (lanes){sqrtf(value[0]), sqrtf(value[1]), sqrtf(value[2]), sqrtf(value[3])};
}

/* To the nearest whole number, for sizes below four million. */
static inline lanes lanes_round(lanes value)
{
    return (value + 0x1.8p23f) - 0x1.8p23f;
}

static inline float lanes_sum(lanes value)
{
    return (value[0] + value[2]) + (value[1] + value[3]);
}

#endif

#include "transcoder/codec/false_pairs.h"

#include <math.h>

#include "formats/bytes.h"
#include "formats/gcr.h"

/* In cells. A 1541 is deaf for about three quarters of a cell after a reversal. */
#define FALSE_BELOW 0.75f
#define STRAY_BELOW 0.6f
#define TRUE_ABOVE 0.85f
#define SUM_ERROR 0.3f
#define LEAST_DEVIATION 0.015
#define CLOSE_CALL 0.04f

#define LEAST_SEPARATION 2.4 /* of the two kinds, in their deviations */
#define WIDTH_BINS 128       /* to a cell */

#define RUN_LENGTH 16
#define CELL_BINS 128
#define CELL_BIN_NS 50.0

/* The cell, from the shortest kind of long, even runs, which are the syncs. 0 if there are none. */
static float sync_cell(const struct cbm_flux *flux)
{
    double sums[CELL_BINS] = {0};
    size_t counts[CELL_BINS] = {0}, length = 0;
    uint64_t sum = 0;
    for (size_t i = 0; i < flux->count; i++) {
        uint64_t scaled = (uint64_t)flux->intervals[i] * length;
        if (5 * scaled < 4 * sum || 4 * scaled > 5 * sum)
            length = sum = 0;
        sum += flux->intervals[i];
        if (++length < RUN_LENGTH)
            continue;
        double cell = (double)sum / RUN_LENGTH;
        size_t bin = (size_t)CBM_MIN(cell * flux->tick_ns / CELL_BIN_NS, CELL_BINS - 1);
        sums[bin] += cell;
        counts[bin]++;
        length = sum = 0;
    }
    for (size_t bin = 1; bin < CELL_BINS; bin++) {
        double total = 0, count = 0;
        for (size_t near = bin; counts[bin] && near <= bin + bin / 8 && near < CELL_BINS - 1;
             near++) {
            total += sums[near];
            count += (double)counts[near];
        }
        if (count >= 4)
            return (float)(total / count);
    }
    return 0;
}

/* The width of `middle` in cells, if it and its neighbours may be one interval of two or three
 * cells; otherwise 1. */
static float pair_width(const uint32_t *middle, float cell)
{
    if (middle[0] >= middle[-1] || middle[0] >= middle[1])
        return 1;
    float whole = ((float)middle[-1] + (float)middle[0] + (float)middle[1]) / cell;
    bool fits = fabsf(whole - 3) < SUM_ERROR || fabsf(whole - 2) < SUM_ERROR;
    return fits ? CBM_MIN((float)middle[0] / cell, 1) : 1;
}

struct kind {
    double count, mean, deviation;
};

static struct kind kind_between(const size_t widths[WIDTH_BINS + 1], double from, double to)
{
    double count = 0, sum = 0, squares = 0;
    for (int bin = (int)(from * WIDTH_BINS); bin < (int)(to * WIDTH_BINS); bin++) {
        double width = (bin + 0.5) / WIDTH_BINS;
        count += (double)widths[bin];
        sum += (double)widths[bin] * width;
        squares += (double)widths[bin] * width * width;
    }
    double mean = sum / CBM_MAX(count, 1), variance = squares / CBM_MAX(count, 1) - mean * mean;
    return (struct kind){count, mean, CBM_MAX(sqrt(CBM_MAX(variance, 0)), LEAST_DEVIATION)};
}

/* The width that parts false pairs from true ones; 0 unless there are two distinct kinds. Jitter
 * and peak shift narrow true pairs too, but leave no room between. */
static float find_limit(const size_t widths[WIDTH_BINS + 1])
{
    double limit = FALSE_BELOW, separation = 0;
    for (int round = 0; round < 4; round++) {
        struct kind low = kind_between(widths, 0, limit), high = kind_between(widths, limit, 1);
        if (low.count < 2 || low.mean > FALSE_BELOW)
            return 0;
        high.mean = high.count > 0 ? high.mean : 1;
        separation = (high.mean - low.mean) / (low.deviation + high.deviation);
        limit = CBM_MIN(CBM_MAX(low.mean + separation * low.deviation, FALSE_BELOW), TRUE_ABOVE);
    }
    return separation > LEAST_SEPARATION ? (float)limit : 0;
}

struct cbm_false_pairs cbm_find_false_pairs(const struct cbm_flux *flux)
{
    float cell = sync_cell(flux);
    size_t widths[WIDTH_BINS + 1] = {0};
    double strays = 0;
    for (size_t i = 1; cell > 0 && i + 1 < flux->count; i++) {
        float width = pair_width(flux->intervals + i, cell);
        widths[(int)(width * WIDTH_BINS)]++;
        strays += width == 1 && (float)flux->intervals[i] < STRAY_BELOW * cell;
    }
    /* Noise has narrow pairs too, among as many short intervals that are in none. */
    bool noisy = kind_between(widths, 0, FALSE_BELOW).count <= 2 * strays;
    return (struct cbm_false_pairs){cell, noisy ? 0 : find_limit(widths)};
}

bool cbm_drop_false_pairs(struct cbm_flux *flux, struct cbm_false_pairs pairs)
{
    size_t kept = 0, doubtful_until = 0;
    bool sure = true;
    for (size_t i = 0; i < flux->count; i++) {
        uint32_t ticks = flux->intervals[i];
        float width = i + 2 < flux->count ? pair_width(flux->intervals + i + 1, pairs.cell) : 1;
        if (fabsf(width - pairs.limit) < CLOSE_CALL) {
            sure &= kept >= doubtful_until;
            doubtful_until = kept + CBM_BLOCK_BITS * 2 / 3;
        }
        if (width < pairs.limit) {
            ticks += flux->intervals[i + 1] + flux->intervals[i + 2];
            i += 2;
        }
        flux->intervals[kept++] = ticks;
    }
    flux->count = kept;
    return sure;
}

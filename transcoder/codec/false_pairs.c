#include "transcoder/codec/false_pairs.h"

#include <math.h>

#include "formats/bytes.h"

/* In cells. A 1541 is deaf for about three quarters of a cell after a reversal. */
#define FALSE_BELOW 0.75f
#define VALLEY_BELOW 0.82f
#define SUM_ERROR 0.3f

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

/* Whether `middle` and its neighbours are one interval of two or three cells. */
static bool is_split(const uint32_t *middle, float cell)
{
    float whole = ((float)middle[-1] + (float)middle[0] + (float)middle[1]) / cell;
    return (float)middle[0] < FALSE_BELOW * cell && middle[0] < middle[-1] &&
           middle[0] < middle[1] && (fabsf(whole - 3) < SUM_ERROR || fabsf(whole - 2) < SUM_ERROR);
}

float cbm_find_false_pairs(const struct cbm_flux *flux)
{
    float cell = sync_cell(flux);
    size_t splits = 0, valley = 0;
    for (size_t i = 1; cell > 0 && i + 1 < flux->count; i++) {
        float length = (float)flux->intervals[i];
        if (length >= VALLEY_BELOW * cell)
            continue;
        if (is_split(flux->intervals + i, cell))
            splits++;
        else if (!(i > 1 && is_split(flux->intervals + i - 1, cell)) &&
                 !(i + 2 < flux->count && is_split(flux->intervals + i + 1, cell)))
            valley++;
    }
    /* Jitter shortens real intervals too, and then fills the valley between the two kinds. */
    return splits >= 2 && splits > 2 * valley ? cell : 0;
}

void cbm_drop_false_pairs(struct cbm_flux *flux, float cell_ticks)
{
    size_t kept = 0;
    for (size_t i = 0; i < flux->count; i++) {
        uint32_t ticks = flux->intervals[i];
        if (i + 2 < flux->count && is_split(flux->intervals + i + 1, cell_ticks)) {
            ticks += flux->intervals[i + 1] + flux->intervals[i + 2];
            i += 2;
        }
        flux->intervals[kept++] = ticks;
    }
    flux->count = kept;
}

#include "transcoder/recovery/levels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/recovery/clock.h"

#define MOST_TURNS 40                    /* of one read */
#define WRAP_CELLS (3 * CBM_BLOCK_BITS)  /* a split sector and the header after it */
#define SILENT_CELLS 8                   /* longer than a lost pair leaves: the signal is gone */
#define LONGEST_GAP (8 * CBM_BLOCK_BITS) /* bounds the work that one pulse can ask for */
#define MEAN_GAP_LIMIT 8                 /* likewise, over a whole read */
#define SQUEEZED_GAP 0.55f

static bool from_bits(const struct cbm_bits *bits, int turn_cells, struct rec_levels *out)
{
    int count = (int)CBM_MIN(bits->count, (size_t)turn_cells * MOST_TURNS);
    bool wraps = bits->shape == CBM_BITS_TURN && count > WRAP_CELLS;
    *out = (struct rec_levels){.count = count + (wraps ? WRAP_CELLS : 0),
                               .seam = count,
                               .spaced = bits->shape != CBM_BITS_BLOCKS};
    out->level = malloc((size_t)out->count + 1);
    if (!out->level)
        return false;
    int level = REC_FULL, zeros = 0;
    for (int at = 0; at < out->count; at++) {
        unsigned bit = cbm_bit(bits, (size_t)(at < count ? at : at - count));
        level = bit ? -level : level;
        zeros = bit ? 0 : zeros + 1;
        out->level[at] = (int8_t)(zeros >= SILENT_CELLS ? 0 : level);
        if (zeros == SILENT_CELLS)
            memset(out->level + at + 1 - zeros, 0, (size_t)zeros);
    }
    return true;
}

/* The ticks from the last pulse to the end of a read of whole turns; negative for other reads. */
static double ticks_to_seam(const struct cbm_flux *flux, double cells_per_tick, int turn_cells)
{
    if (flux->index_count < 2 || flux->index[0] * cells_per_tick > SILENT_CELLS)
        return -1;
    double end = (double)flux->index[flux->index_count - 1];
    double turns = end * cells_per_tick / turn_cells, left = end - (double)cbm_flux_ticks(flux);
    if (fabs(turns / (double)(flux->index_count - 1) - 1) > 0.04 ||
        fabs(left) * cells_per_tick > CBM_BLOCK_BITS)
        return -1;
    return fmax(left, 0);
}

/* Fills `gaps`, and returns how many. Those from `*seam` on repeat the start. */
static size_t gaps_of(const struct cbm_recovery_read *read, int turn_cells, size_t limit,
                      float *gaps, size_t *seam)
{
    const struct cbm_flux *flux = read->flux;
    double scale = flux->tick_ns / read->cell_ns, cells = 0;
    double most_cells = fmin((double)turn_cells * MOST_TURNS, (double)limit * MEAN_GAP_LIMIT);
    size_t count = 0;
    for (; count < limit && cells < most_cells; count++) {
        double gap = flux->intervals[count] * scale;
        gaps[count] = (float)CBM_MIN(gap, LONGEST_GAP);
        cells += gaps[count];
    }
    *seam = count;
    double rest = count == flux->count ? ticks_to_seam(flux, scale, turn_cells) : -1;
    if (rest < 0 || count < WRAP_CELLS)
        return count;
    memcpy(gaps + count, gaps, WRAP_CELLS * sizeof *gaps);
    gaps[count] += (float)(rest * scale);
    return count + WRAP_CELLS;
}

static float off_cell(int32_t place)
{
    return fabsf((float)((place + REC_CELL / 2) % REC_CELL) / REC_CELL - 0.5f);
}

/* A false pair in the middle of three empty cells may be over half a cell wide, and would then read
 * as two ones. True pulses are never so far out of place between two that are in place, so such a
 * pair is made narrower, the more the surer that is. Strong peak shift squeezes true pairs in the
 * same way, but its broad pulses leave no quiet middle in which false ones could arise. */
static void narrow_false_pairs(const struct rec_clock *clock, int32_t *places, size_t count)
{
    const float jitter = sqrtf(clock->jitter), deviation = 1.41f * jitter * REC_CELL;
    const int widest = REC_CELL - (int)(3 * deviation);
    if (clock->terms > REC_LINEAR_TERMS)
        return;
    for (size_t i = 1; i + 2 < count; i++) {
        int width = places[i + 1] - places[i];
        if (width >= widest || abs(places[i + 2] - places[i - 1] - 3 * REC_CELL) > REC_CELL / 2 ||
            off_cell(places[i - 1]) > 3 * jitter || off_cell(places[i + 2]) > 3 * jitter)
            continue;
        float sure = fminf((float)(widest - width) / (3 * deviation), 1);
        int32_t inward = (int32_t)(sure * (float)width * 0.33f);
        places[i] += inward;
        places[i + 1] -= inward;
    }
}

/* Integrates the square wave. `places` ascend, and `level` reaches past the last of them. */
static void integrate(const int32_t *places, size_t count, int8_t *level)
{
    int32_t from = 0;
    int sign = 1, area = 0; /* so far in the cell that `from` lies in */
    for (size_t i = 0; i < count; i++, sign = -sign) {
        int32_t to = places[i], first = from / REC_CELL, last = to / REC_CELL;
        if (last == first) {
            area += sign * (to - from);
        } else if (last - first > SILENT_CELLS) {
            memset(level + first, 0, (size_t)(last - first));
            area = 0;
        } else {
            memset(level + first, sign * REC_FULL, SILENT_CELLS);
            level[first] = (int8_t)(area + sign * (REC_CELL - from % REC_CELL));
            area = sign * (to % REC_CELL);
        }
        from = to;
    }
}

/* Strong peak shift squeezes the middle pair of four ones, until the drive drops it on every turn.
 * What is left is legal, but longer than any true gap of three cells, which that shift shortens. So
 * such a gap gets its pair back, the more the surer that is. */
static void restore_lost_pairs(const struct rec_clock *clock, const float *gaps,
                               const int32_t *places, size_t count, int8_t *level)
{
    const size_t around = 24; /* pulses on either side that give the speed */
    const float deviation = 1.41f * sqrtf(clock->jitter);
    if (clock->terms <= REC_LINEAR_TERMS)
        return;
    size_t squeezed = 0;
    for (size_t i = 0; i < count; i++)
        squeezed += gaps[i] < SQUEEZED_GAP;
    for (size_t i = around; i + around < count; i++) {
        int32_t from = (places[i - 1] + REC_CELL / 2) / REC_CELL;
        if ((places[i] + REC_CELL / 2) / REC_CELL != from + 3)
            continue;
        float time = 0;
        for (size_t near = i - around + 1; near <= i + around; near++)
            time += gaps[near];
        float cells = gaps[i] * (float)(places[i + around] - places[i - around]) / REC_CELL / time;
        /* Jitter is the likelier cause where no pair comes near to vanishing, or where no shorter
         * neighbour would have shortened a true gap. */
        bool among_long = places[i + 1] - places[i - 2] > 17 * REC_CELL / 2;
        float longest = 3 + (among_long || squeezed <= count / 1000 ? 2.2f : 1) * deviation;
        float sure = fminf(fmaxf((cells - longest) / (2.5f * deviation), 0), 1);
        level[from + 1] = (int8_t)((float)level[from + 1] * (1 - 2 * sure));
    }
}

static bool levels_from_gaps(const float *gaps, size_t count, size_t seam, struct rec_levels *out)
{
    _Static_assert(REC_CELL == REC_FULL, "a cell's area is its level");
    struct rec_clock clock = rec_clock_fit(gaps, seam);
    int32_t *places = malloc(count * sizeof *places);
    if (!places || !rec_clock_place(&clock, gaps, count, places)) {
        free(places);
        return false;
    }
    for (size_t i = 0; i < count; i++)
        places[i] = CBM_MAX(places[i], i ? places[i - 1] : 0);
    narrow_false_pairs(&clock, places, count);
    out->count = places[count - 1] / REC_CELL;
    out->seam = places[seam - 1] / REC_CELL;
    out->jitter = sqrtf(clock.jitter);
    out->level = malloc((size_t)out->count + SILENT_CELLS);
    if (out->level) {
        integrate(places, count, out->level);
        restore_lost_pairs(&clock, gaps, places, count, out->level);
    }
    free(places);
    return out->level;
}

static bool from_flux(const struct cbm_recovery_read *read, int turn_cells, struct rec_levels *out)
{
    *out = (struct rec_levels){.timed = true, .spaced = true};
    double scale = read->flux->tick_ns / read->cell_ns;
    if (!(scale > 0 && isfinite(scale)) || read->flux->count < CBM_BLOCK_BITS / 4)
        return true;
    size_t limit = CBM_MIN(read->flux->count, (size_t)turn_cells * MOST_TURNS), seam;
    float *gaps = calloc(limit + WRAP_CELLS + REC_LOOKAHEAD, sizeof *gaps);
    if (!gaps)
        return false;
    size_t count = gaps_of(read, turn_cells, limit, gaps, &seam);
    bool done = !count || levels_from_gaps(gaps, count, seam, out);
    free(gaps);
    return done;
}

bool rec_levels_of(const struct cbm_recovery_read *read, int turn_cells, struct rec_levels *out)
{
    return read->flux ? from_flux(read, turn_cells, out) : from_bits(read->bits, turn_cells, out);
}

bool rec_block_passes(const int8_t *level, uint8_t bytes[CBM_BLOCK_BYTES])
{
    for (int i = 0; i < CBM_BLOCK_BYTES; i++) {
        unsigned byte = cbm_gcr_decode(rec_bits(level, i * CBM_GCR_BYTE_BITS, CBM_GCR_BYTE_BITS));
        if (byte > 0xFF)
            return false;
        bytes[i] = (uint8_t)byte;
    }
    return bytes[0] == CBM_DATA_MARK && !cbm_checksum(bytes + 1, CBM_BLOCK_BYTES - 1);
}

int rec_illegal_codes(const int8_t *level, int from, int count)
{
    int illegal = 0;
    for (int at = from; at + REC_CODE_BITS <= from + count; at += REC_CODE_BITS)
        illegal += cbm_gcr_nibble[rec_bits(level, at, REC_CODE_BITS)] == CBM_GCR_ILLEGAL;
    return illegal;
}

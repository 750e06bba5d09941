#include "tests/support/worn.h"

#include <stdlib.h>

#include "formats/bytes.h"
#include "formats/random.h"

#define TICK_NS 25.0

struct pulses {
    double *at;
    size_t count, capacity;
};

static void add(struct pulses *pulses, double at)
{
    if (!cbm_grow(&pulses->at, &pulses->capacity, pulses->count + 1, sizeof at))
        abort();
    pulses->at[pulses->count++] = at;
}

static int by_place(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void sort(struct pulses *pulses)
{
    size_t in_order = 1;
    while (in_order < pulses->count && pulses->at[in_order - 1] <= pulses->at[in_order])
        in_order++;
    if (in_order < pulses->count)
        qsort(pulses->at, pulses->count, sizeof *pulses->at, by_place);
}

static double scatter(struct cbm_random *random, double rms)
{
    return rms > 0 ? rms * cbm_random_gauss(random) : 0;
}

static bool happens(struct cbm_random *random, double rate)
{
    return rate > 0 && cbm_random_unit(random) < rate;
}

static const struct worn_spot *spot_at(const struct worn_track *track, double at)
{
    for (const struct worn_spot *spot = track->spots; spot < track->spots + track->spot_count;
         spot++)
        if (at >= spot->from && at < spot->from + spot->length)
            return spot;
    return NULL;
}

static void add_junk(struct pulses *pulses, const struct worn_track *track, enum worn_kind kind,
                     double origin, struct cbm_random *random)
{
    for (const struct worn_spot *spot = track->spots; spot < track->spots + track->spot_count;
         spot++) {
        double at = cbm_random_unit(random);
        while (spot->kind == kind && at < spot->length) {
            add(pulses, origin + spot->from + at);
            at += 0.6 + 2.2 * cbm_random_unit(random);
        }
    }
}

/* The reversals that the medium holds. */
static struct pulses record(const struct cbm_bits *bits, const struct worn_track *track)
{
    struct cbm_random random = {track->medium};
    struct pulses pulses = {0};
    for (size_t cell = 0; cell < bits->count; cell++) {
        const struct worn_spot *spot = spot_at(track, (double)cell);
        if (!cbm_bit(bits, cell) || (spot && spot->kind != WORN_FADE))
            continue;
        double at = (double)cell + scatter(&random, track->medium_jitter);
        for (size_t away = 1; away <= 3; away++) {
            int before = (int)cbm_bit(bits, (cell + bits->count - away) % bits->count);
            int after = (int)cbm_bit(bits, (cell + away) % bits->count);
            at += track->peak_shift * (before - after) / (double)(away * away);
        }
        add(&pulses, at + track->asymmetry * (double)(pulses.count % 2));
    }
    add_junk(&pulses, track, WORN_SCRATCH, 0, &random);
    sort(&pulses);
    return pulses;
}

static void read_turn(const struct pulses *medium, const struct worn_track *track, double origin,
                      double from, double to, struct cbm_random *random, struct pulses *out)
{
    for (size_t i = 0; i < medium->count && origin + medium->at[i] < to + 1; i++) {
        if (origin + medium->at[i] < from - 1)
            continue;
        const struct worn_spot *spot = spot_at(track, medium->at[i]);
        double fade = spot && spot->kind == WORN_FADE ? 0.12 : 0, at = origin + medium->at[i];
        double gap = i + 1 < medium->count ? medium->at[i + 1] - medium->at[i] : 0;
        if (gap < 1.5 && happens(random, track->lost_pairs + fade)) {
            i++;
            continue;
        }
        if (!happens(random, track->lone_pulses / 2))
            add(out, at + scatter(random, track->jitter + fade));
        if (happens(random, track->lone_pulses / 2))
            add(out, at + CBM_MIN(gap, 3) * cbm_random_unit(random));
        if (gap > 2.5 && gap < 3.5 && happens(random, track->false_pairs + fade)) {
            double middle = at + gap / 2 + 0.1 * cbm_random_gauss(random);
            double half = 0.1 + 0.25 * cbm_random_unit(random);
            add(out, middle - half);
            add(out, middle + half);
        }
    }
    add_junk(out, track, WORN_NOISE, origin, random);
}

/* The gaps between the pulses of a read. */
static struct pulses gaps_of(const struct cbm_bits *bits, const struct worn_track *track,
                             struct worn_read read, struct cbm_random *random)
{
    struct pulses medium = record(bits, track), pulses = {0}, gaps = {0};
    double last = read.start * (double)bits->count - 0.5;
    double end = last + read.turns * (double)bits->count, pull = 0, slowness = 0;
    for (int turn = 0; turn < read.start + read.turns; turn++)
        read_turn(&medium, track, turn * (double)bits->count, last, end, random, &pulses);
    sort(&pulses);
    for (size_t i = 0; i < pulses.count && pulses.at[i] < end; i++) {
        if (pulses.at[i] <= last)
            continue;
        /* Noise through two poles, so that the speed changes smoothly. */
        pull += (scatter(random, 25 * track->wobble) - pull) / 150;
        slowness += (pull - slowness) / 150;
        add(&gaps, (pulses.at[i] - last) * (1 + slowness));
        last = pulses.at[i];
    }
    free(medium.at);
    free(pulses.at);
    return gaps;
}

void worn_flux(const struct cbm_bits *bits, const struct worn_track *track, struct worn_read read,
               struct cbm_flux *out)
{
    struct cbm_random random = {read.seed};
    struct pulses gaps = gaps_of(bits, track, read, &random);
    out->tick_ns = TICK_NS;
    for (size_t i = 0; i < gaps.count; i++)
        cbm_flux_add(out, (uint32_t)fmax(1, round(gaps.at[i] * read.cell_ns / TICK_NS)));
    free(gaps.at);
}

void worn_bits(const struct cbm_bits *bits, const struct worn_track *track, struct worn_read read,
               struct cbm_bits *out)
{
    struct cbm_random random = {read.seed};
    struct pulses gaps = gaps_of(bits, track, read, &random);
    *out = (struct cbm_bits){.shape = CBM_BITS_STREAM, .zone = bits->zone};
    for (size_t i = 0; i < gaps.count; i++) {
        long cells = lround(gaps.at[i]);
        if (happens(&random, track->slips))
            cells += cells > 1 && happens(&random, 0.5) ? -1 : 1;
        if (cells > 0) {
            cbm_bits_put_run(out, 0, (size_t)cells - 1);
            cbm_bits_put(out, 1, 1);
        }
    }
    free(gaps.at);
}

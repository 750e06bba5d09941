#include "tests/wear/channel.h"

#include <math.h>
#include <stdlib.h>

#include "formats/random.h"

/* Positions on a track are microseconds at 300 rpm. */
#define TURN_US (CBM_TURN_NS / 1e3)
#define SAMPLES 800000
#define STEP_US (TURN_US / SAMPLES)
#define TICK_NS 25.0
#define MAX_SPOTS 256
#define WOW_TONES 2
#define TONES 5
#define FILTER_CELLS 0.3 /* of the fastest zone */
#define PEAK_SCALE 3.08  /* makes a lone pulse's slope peak at 1 */

struct channel {
    const struct wear *wear;
    struct cbm_random random;
    double fast_cell_us;
    float signal[SAMPLES], gain[SAMPLES];
    struct {
        double at, length, loss;
    } spots[MAX_SPOTS];
    int spot_count;
    struct {
        double size, omega, phase;
    } tones[TONES];

    double pole1, pole2, previous, crossing; /* the detector, which runs on from turn to turn */
    bool level;
    int64_t last_tick;
};

static double between(struct channel *channel, double low, double high)
{
    return low + (high - low) * cbm_random_unit(&channel->random);
}

static size_t wrap(long sample)
{
    return (size_t)((sample % SAMPLES + SAMPLES) % SAMPLES);
}

static void record(struct channel *channel, const struct cbm_bits *bits, double half_width_us)
{
    double cell_us = TURN_US / (double)bits->count, origin = between(channel, 0, TURN_US);
    double polarity = PEAK_SCALE;
    long reach = lround(12 * half_width_us / STEP_US);
    for (size_t cell = 0; cell < bits->count; cell++) {
        if (!cbm_bit(bits, cell))
            continue;
        double shift = channel->wear->media * cbm_random_gauss(&channel->random);
        double at = origin + cell_us * ((double)cell + shift);
        long centre = lround(at / STEP_US);
        for (long i = centre - reach; i <= centre + reach; i++) {
            double x = ((double)i * STEP_US - at) / half_width_us, q = 1 + x * x;
            channel->signal[wrap(i)] += (float)(polarity * x / (q * q));
        }
        polarity = -polarity;
    }
}

static void choose_defects(struct channel *channel)
{
    const struct wear *wear = channel->wear;
    channel->spot_count = (int)fmin(MAX_SPOTS, wear->spots + between(channel, 0, 1));
    for (int i = 0; i < channel->spot_count; i++) {
        double length = wear->span * exp(0.6 * cbm_random_gauss(&channel->random));
        channel->spots[i].at = between(channel, 0, TURN_US);
        channel->spots[i].length = fmin(TURN_US / 4, length);
        channel->spots[i].loss = 1 - pow(1 - wear->depth, between(channel, 0.5, 1));
    }
    for (int i = 0; i < TONES; i++) {
        bool wow = i < WOW_TONES;
        channel->tones[i].size = wow ? wear->wow / WOW_TONES : wear->flutter / (TONES - WOW_TONES);
        channel->tones[i].omega = 2e-6 * M_PI * (wow ? 5 * (i + 1) : between(channel, 100, 600));
        channel->tones[i].phase = between(channel, 0, 2 * M_PI);
    }
}

/* How much signal each place returns on this turn; the head's contact varies a little. */
static void choose_gain(struct channel *channel)
{
    for (size_t i = 0; i < SAMPLES; i++)
        channel->gain[i] = 1;
    for (int s = 0; s < channel->spot_count; s++) {
        double length = channel->spots[s].length;
        double left = (1 - channel->spots[s].loss) * exp(0.15 * cbm_random_gauss(&channel->random));
        long reach = lround(1.5 * length / STEP_US),
             centre = lround(channel->spots[s].at / STEP_US);
        for (long i = -reach; i <= reach; i++) {
            double x = 2 * (double)i * STEP_US / length;
            channel->gain[wrap(centre + i)] *= (float)(1 - (1 - fmin(1, left)) * exp(-x * x));
        }
    }
}

/* When the head passes that position. */
static int64_t tick_at(const struct channel *channel, double position)
{
    double us = position;
    for (int i = 0; i < TONES; i++) {
        double omega = channel->tones[i].omega, phase = channel->tones[i].phase;
        us += channel->tones[i].size / omega * (sin(omega * position + phase) - sin(phase));
    }
    return llround(us * 300 / channel->wear->rpm * 1e3 / TICK_NS);
}

/* The detector errs in pairs of pulses. Interference also loses or adds single ones. */
static void put_pulse(struct channel *channel, double position, double glitch_chance,
                      struct cbm_flux *out)
{
    int64_t ticks = tick_at(channel, position) - channel->last_tick;
    double luck = between(channel, 0, 1);
    if (luck < glitch_chance / 2 || ticks < 1)
        return;
    channel->last_tick += ticks;
    int64_t early =
        luck < glitch_chance ? (int64_t)((double)ticks * between(channel, 0.2, 0.8)) : 0;
    if (early)
        cbm_flux_add(out, (uint32_t)early);
    cbm_flux_add(out, (uint32_t)(ticks - early));
}

static void read_turn(struct channel *channel, int turn, double glitch_chance, struct cbm_flux *out)
{
    /* Noise of unit variance after two poles. */
    double pole = exp(-STEP_US / (0.15 * channel->fast_cell_us));
    double noise = channel->wear->noise * sqrt(3 * pow(1 - pole * pole, 3) / (1 + pole * pole));
    choose_gain(channel);
    for (size_t i = 0; i < SAMPLES; i++) {
        double now = turn * TURN_US + (double)i * STEP_US;
        channel->pole1 = pole * channel->pole1 + between(channel, -1, 1);
        channel->pole2 = pole * channel->pole2 + channel->pole1;
        double value = channel->signal[i] * channel->gain[i] + noise * channel->pole2;
        if ((value > 0) != (channel->previous > 0))
            channel->crossing = now - STEP_US * value / (value - channel->previous);
        if ((value > 0) != channel->level &&
            now - channel->crossing >= FILTER_CELLS * channel->fast_cell_us) {
            put_pulse(channel, channel->crossing, glitch_chance, out);
            channel->level = !channel->level;
        }
        channel->previous = value;
    }
}

enum cbm_status wear_read(const struct wear *wear, const struct cbm_geometry *geometry,
                          const struct cbm_bit_track *track, struct cbm_flux *out,
                          struct cbm_error *err)
{
    struct channel *channel = calloc(1, sizeof *channel);
    if (!channel)
        return cbm_fail_nomem(err);
    channel->wear = wear;
    channel->random = (struct cbm_random){(uint64_t)wear->seed << 32 |
                                          (uint64_t)(2 * track->half_track + track->side)};
    channel->fast_cell_us = cbm_geometry_cell_ns(geometry, CBM_ZONES - 1) / 1e3;
    /* Inner tracks pass the head more slowly, so their pulses are wider. */
    double speed = 1 - 0.31 * track->half_track / (2 * geometry->side_tracks);
    record(channel, &track->bits, wear->width * channel->fast_cell_us / 2 / speed);
    choose_defects(channel);

    double reversals = 0;
    for (size_t cell = 0; cell < track->bits.count; cell++)
        reversals += cbm_bit(&track->bits, cell);
    out->tick_ns = TICK_NS;
    cbm_flux_add_index(out, 0);
    for (int turn = 0; turn < (int)wear->revs; turn++) {
        read_turn(channel, turn, wear->glitches / fmax(reversals, 1), out);
        cbm_flux_add_index(out, (uint64_t)tick_at(channel, (turn + 1) * TURN_US));
    }
    free(channel);
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

#include "usb/simulator/channel.h"

#include "formats/bytes.h"

/* The mechanics, in micrometres. */
#define BACKLASH 8.0
#define REST_SCATTER 4.0
#define ECCENTRICITY 10.0

/* Noise is given as a share of the signal. From about CLEAR_RATIO pulses are lost and gained. */
#define FRESH_NOISE 0.025
#define WORN_NOISE 0.075
#define CROSSTALK_WEIGHT 0.6
#define CLEAR_RATIO 0.14
#define HOPELESS_RATIO 1.0

/* In cells: jitter for each unit of that ratio, and what full wear adds to every turn alike. */
#define JITTER 0.35
#define WORN_DISPLACEMENT 0.04
#define WORN_PEAK_SHIFT 0.05
#define LONGEST_CELL 4000.0

#define WORN_DROPOUTS 8.0
#define DROPOUT_HALF_LENGTH 150e3
#define TURN_TO_TURN 0.35 /* scatter of a dropout's depth */
#define LEAN_DISTANCE 30.0

/* With no flux for this long, the drive's gain has risen until it finds pulses in the noise. */
#define GAIN_RECOVERY 50e3
#define NOISE_SHORTEST 1500.0
#define NOISE_MEAN 5500.0

static struct cbm_random generator(uint64_t seed, uint64_t a, uint64_t b)
{
    struct cbm_random random = {seed};
    random.state = cbm_random_next(&random) ^ a;
    random.state = cbm_random_next(&random) ^ b;
    return random;
}

/* Near enough to a normal deviate, and several times quicker: the sum of four uniform ones. */
static double deviate(struct cbm_random *random)
{
    uint64_t bits = cbm_random_next(random);
    uint64_t sum = (bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) + (bits >> 48);
    return ((double)sum - 2 * 0xFFFF) * (1.732 / 0x10000);
}

double sim_rest_offset(uint64_t seed, int direction, uint64_t now_ns)
{
    struct cbm_random random = generator(seed, now_ns, 0);
    return -direction * BACKLASH + REST_SCATTER * deviate(&random);
}

void sim_channel_start(struct sim_channel *channel, const struct sim_medium *medium,
                       struct sim_place place, double rest_offset, double wear, uint64_t seed)
{
    *channel = (struct sim_channel){.place = place,
                                    .rest_offset = rest_offset,
                                    .wear = wear,
                                    .seed = seed,
                                    .nearby = sim_medium_nearby(medium, place)};
}

/* Damage belongs to the place, so it outlasts a rewrite. */
static uint64_t ring_key(const struct sim_ring *ring)
{
    return (uint64_t)(2 * llround(ring->radius) + ring->side);
}

static void find_dropouts(struct sim_channel *channel, const struct sim_ring *ring)
{
    struct cbm_random random = generator(channel->seed, ring_key(ring), UINT64_MAX);
    double wear = channel->wear, expected = WORN_DROPOUTS * wear * sqrt(wear);
    double count = expected * (0.5 + cbm_random_unit(&random));
    channel->ring = ring;
    channel->dropout_count = (size_t)(count + cbm_random_unit(&random));
    for (size_t i = 0; i < channel->dropout_count; i++) {
        struct sim_dropout *dropout = &channel->dropouts[i];
        dropout->angle = cbm_random_unit(&random) * SIM_TURN;
        dropout->half_length = DROPOUT_HALF_LENGTH * exp(0.5 * deviate(&random));
        dropout->depth = (1.9 + 1.3 * wear) * (0.4 + 0.6 * cbm_random_unit(&random));
        dropout->lean = 2 * cbm_random_unit(&random) - 1;
    }
}

/* The conditions over one arc. */
struct pass {
    struct sim_channel *channel;
    struct sim_pulses *out;
    double start; /* angle */
    double ratio; /* of noise to signal, outside dropouts */
    double cell;
    struct sim_dropout
        dropouts[SIM_MOST_DROPOUTS]; /* those that reach it, as deep as they are now */
    size_t dropout_count;
};

static void meet_dropouts(struct pass *pass, uint64_t turn, double off_centre)
{
    const struct sim_channel *channel = pass->channel;
    double toward_edge = CBM_MAX(-2, CBM_MIN(off_centre / LEAN_DISTANCE, 2));
    for (size_t i = 0; i < channel->dropout_count; i++) {
        struct sim_dropout dropout = channel->dropouts[i];
        double distance = remainder(dropout.angle - pass->start - SIM_ARC / 2.0, SIM_TURN);
        if (fabs(distance) > SIM_ARC / 2.0 + 2 * dropout.half_length)
            continue;
        struct cbm_random random = generator(channel->seed + i, ring_key(channel->ring), turn);
        dropout.angle = pass->start + SIM_ARC / 2.0 + distance;
        dropout.depth *= exp(TURN_TO_TURN * deviate(&random) + dropout.lean * toward_edge);
        pass->dropouts[pass->dropout_count++] = dropout;
    }
}

static double ratio_at(const struct pass *pass, double angle)
{
    double depth = 0;
    for (size_t i = 0; i < pass->dropout_count; i++) {
        double x = (angle - pass->dropouts[i].angle) / pass->dropouts[i].half_length;
        depth += pass->dropouts[i].depth * exp(-x * x);
    }
    return depth > 0 ? CBM_MIN(pass->ratio * exp(depth), HOPELESS_RATIO) : pass->ratio;
}

static void emit(struct pass *pass, double angle)
{
    if (pass->out->count < SIM_MOST_PULSES)
        pass->out->angles[pass->out->count++] = (float)(angle - pass->start);
}

static void emit_noise(struct pass *pass, double from, double to)
{
    to = CBM_MIN(to, pass->start + SIM_ARC);
    for (double angle = CBM_MAX(from, pass->start);;) {
        double chance = 1 - cbm_random_unit(&pass->channel->noise);
        angle += NOISE_SHORTEST - (NOISE_MEAN - NOISE_SHORTEST) * log(chance);
        if (angle >= to)
            return;
        emit(pass, angle);
    }
}

/* `index` may lie one outside the ring, on the turn before or after. */
static double reversal_at(const struct sim_ring *ring, ptrdiff_t index)
{
    ptrdiff_t count = (ptrdiff_t)ring->count;
    if (index < 0)
        return (double)ring->angles[count - 1] - SIM_TURN;
    return index < count ? ring->angles[index] : (double)ring->angles[0] + SIM_TURN;
}

static void emit_reversal(struct pass *pass, ptrdiff_t index)
{
    struct sim_channel *channel = pass->channel;
    const struct sim_ring *ring = channel->ring;
    double angle = ring->angles[index], ratio = ratio_at(pass, angle);
    double after = reversal_at(ring, index + 1) - angle;
    double shift = JITTER * pass->cell * ratio * deviate(&channel->noise);
    if (channel->wear > 0) {
        struct cbm_random fixed = generator(channel->seed, ring_key(ring), ring->angles[index]);
        double before = angle - reversal_at(ring, index - 1), most = 3 * pass->cell;
        shift += channel->wear * (WORN_DISPLACEMENT * pass->cell * deviate(&fixed) +
                                  WORN_PEAK_SHIFT * (CBM_MIN(after, most) - CBM_MIN(before, most)));
    }
    /* Noise has to swing the signal through zero to lose a pulse or to make one. */
    double slip = ratio > CLEAR_RATIO ? 0.5 * exp(-0.35 / (ratio * ratio)) : 0;
    if (slip == 0 || cbm_random_unit(&channel->noise) >= slip)
        emit(pass, angle + shift);
    if (slip > 0 && cbm_random_unit(&channel->noise) < slip && after < GAIN_RECOVERY)
        emit(pass, angle + after * (0.2 + 0.6 * cbm_random_unit(&channel->noise)));
}

static void emit_gap(struct pass *pass, ptrdiff_t index)
{
    const struct sim_ring *ring = pass->channel->ring;
    double from = reversal_at(ring, index) + GAIN_RECOVERY, to = reversal_at(ring, index + 1);
    if (from < to && !(ring->angles[index < 0 ? ring->count - 1 : (size_t)index] & SIM_QUIET_AFTER))
        emit_noise(pass, from, to - NOISE_SHORTEST);
}

void sim_channel_read(struct sim_channel *channel, uint64_t arc, struct sim_pulses *out)
{
    const uint64_t arcs = SIM_TURN / SIM_ARC;
    uint32_t start = (uint32_t)(arc % arcs * SIM_ARC);
    struct pass pass = {.channel = channel, .out = out, .start = start};
    struct sim_place place = channel->place;
    place.radius += channel->rest_offset + ECCENTRICITY * sin(2 * M_PI * start / SIM_TURN);
    struct sim_pickup pickup = sim_pick_up(&channel->nearby, place);
    double noise =
        hypot(FRESH_NOISE + WORN_NOISE * channel->wear, CROSSTALK_WEIGHT * pickup.crosstalk);
    channel->noise = generator(~channel->seed, arc, 0);
    out->count = 0;
    if (noise >= HOPELESS_RATIO * pickup.signal) {
        emit_noise(&pass, start, start + SIM_ARC);
        return;
    }

    const struct sim_ring *ring = pickup.ring;
    if (ring != channel->ring)
        find_dropouts(channel, ring);
    pass.ratio = noise / pickup.signal;
    /* GCR has a reversal in about two cells of three. */
    pass.cell = CBM_MIN(SIM_TURN / 1.6 / (double)ring->count, LONGEST_CELL);
    meet_dropouts(&pass, arc / arcs, place.radius - ring->radius);
    ptrdiff_t index = (ptrdiff_t)sim_ring_find(ring, start);
    emit_gap(&pass, index - 1);
    for (; (size_t)index < ring->count && ring->angles[index] < start + SIM_ARC; index++) {
        emit_reversal(&pass, index);
        emit_gap(&pass, index);
    }
}

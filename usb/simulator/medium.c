#include "usb/simulator/medium.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define MICROMETRES_PER_INCH 25400.0
#define WIDE_HEAD 330.0 /* 48 tpi */
#define NARROW_HEAD 160.0
/* A head also senses what lies beside it, less by a factor of e over this distance. */
#define FRINGE 30.0
#define FRINGE_REACH (3 * FRINGE)
#define HEAD_SAMPLES 48
#define MOST_WANDER 60.0
#define ON_TRACK_SIGNAL 0.45
#define SAVED_TICK_NS 25

double sim_track_pitch(int tpi)
{
    return MICROMETRES_PER_INCH / tpi;
}

static double head_width(int tpi)
{
    return tpi == 48 ? WIDE_HEAD : NARROW_HEAD;
}

/* Takes over `ring.angles`, even on failure. What it covers completely is forgotten. */
static bool add_ring(struct sim_medium *medium, struct sim_ring ring)
{
    size_t kept = 0;
    for (size_t i = 0; i < medium->count; i++) {
        struct sim_ring *old = &medium->rings[i];
        if (old->side == ring.side &&
            2 * fabs(old->radius - ring.radius) + old->erased_width <= ring.erased_width + 1)
            free(old->angles);
        else
            medium->rings[kept++] = *old;
    }
    medium->count = kept;
    if (!cbm_grow(&medium->rings, &medium->capacity, kept + 1, sizeof ring)) {
        free(ring.angles);
        return false;
    }
    medium->rings[medium->count++] = ring;
    return true;
}

/* A file does not say how wide its tracks are. They are taken to be as a Commodore drive writes
 * them, except that half-tracks side by side have to be narrow for a head that can reach both. */
static double loaded_width(const struct cbm_capture *turns, const struct cbm_capture_read *read,
                           int drive_tpi)
{
    if (turns->tpi != 96)
        return head_width(turns->tpi);
    if (drive_tpi == 48 && read->cylinder % 2 == 0)
        return WIDE_HEAD;
    for (const struct cbm_capture_read *other = turns->reads; other < turns->reads + turns->count;
         other++)
        if (other->head == read->head && abs(other->cylinder - read->cylinder) == 1)
            return NARROW_HEAD;
    return WIDE_HEAD;
}

static bool fill_ring(struct sim_ring *ring, const struct cbm_flux *flux, bool silent_gaps)
{
    uint64_t start = flux->index[0], end = flux->index[1], now = 0;
    double scale = SIM_TURN / (double)(end - start);
    ring->angles = malloc((flux->count + 1) * sizeof *ring->angles);
    if (!ring->angles)
        return false;
    bool at_index = false;
    for (size_t i = 0; i < flux->count; i++) {
        now += flux->intervals[i];
        if (now <= start || now > end)
            continue;
        uint32_t angle = (uint32_t)((double)(now - start) * scale) & ~SIM_QUIET_AFTER;
        if (now < end && angle < SIM_TURN)
            ring->angles[ring->count++] = angle | silent_gaps;
        else
            at_index = true;
    }
    if (at_index) {
        memmove(ring->angles + 1, ring->angles, ring->count++ * sizeof *ring->angles);
        ring->angles[0] = silent_gaps;
    }
    return true;
}

enum cbm_status sim_medium_load(struct sim_medium *medium, const struct cbm_capture *turns,
                                int drive_tpi, bool silent_gaps, struct cbm_error *err)
{
    struct cbm_flux flux = {0};
    enum cbm_status status = CBM_OK;
    for (size_t i = 0; i < turns->count && status == CBM_OK; i++) {
        const struct cbm_capture_read *read = &turns->reads[i];
        status = cbm_capture_load(turns, i, &flux, err);
        if (status != CBM_OK || flux.index_count < 2 || flux.index[1] <= flux.index[0])
            continue;
        double width = loaded_width(turns, read, drive_tpi);
        struct sim_ring ring = {.side = read->head,
                                .radius = read->cylinder * sim_track_pitch(turns->tpi),
                                .width = width,
                                .erased_width = width};
        if (!fill_ring(&ring, &flux, silent_gaps) || !add_ring(medium, ring))
            status = cbm_fail_nomem(err);
    }
    cbm_flux_free(&flux);
    return status;
}

void sim_medium_free(struct sim_medium *medium)
{
    for (size_t i = 0; i < medium->count; i++)
        free(medium->rings[i].angles);
    free(medium->rings);
    *medium = (struct sim_medium){0};
}

struct sim_nearby sim_medium_nearby(const struct sim_medium *medium, struct sim_place place)
{
    struct sim_nearby nearby = {0};
    double reach = head_width(place.tpi) / 2 + FRINGE_REACH + MOST_WANDER;
    for (size_t i = medium->count; i-- > 0 && nearby.count < SIM_NEARBY_RINGS;) {
        const struct sim_ring *ring = &medium->rings[i];
        if (ring->side == place.side &&
            fabs(ring->radius - place.radius) < reach + ring->erased_width / 2)
            nearby.rings[nearby.count++] = ring;
    }
    return nearby;
}

struct sim_pickup sim_pick_up(const struct sim_nearby *nearby, struct sim_place place)
{
    double width = head_width(place.tpi), step = (width + 2 * FRINGE_REACH) / HEAD_SAMPLES;
    double shares[SIM_NEARBY_RINGS] = {0};
    for (int sample = 0; sample < HEAD_SAMPLES; sample++) {
        double offset = (sample + 0.5 - HEAD_SAMPLES / 2.0) * step;
        double beside = fabs(offset) - width / 2;
        for (size_t i = 0; i < nearby->count; i++) {
            double distance = 2 * fabs(place.radius + offset - nearby->rings[i]->radius);
            if (distance < nearby->rings[i]->width && nearby->rings[i]->count)
                shares[i] += (beside > 0 ? exp(-beside / FRINGE) : 1) * step / width;
            if (distance < nearby->rings[i]->erased_width)
                break;
        }
    }
    struct sim_pickup pickup = {0};
    for (size_t i = 0; i < nearby->count; i++) {
        pickup.crosstalk += CBM_MIN(shares[i], pickup.signal);
        if (shares[i] > pickup.signal) {
            pickup.signal = shares[i];
            pickup.ring = nearby->rings[i];
        }
    }
    pickup.signal = CBM_MIN(pickup.signal, 1);
    return pickup;
}

size_t sim_ring_find(const struct sim_ring *ring, uint32_t angle)
{
    size_t low = 0, high = ring->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (ring->angles[middle] < angle)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static const struct sim_ring *ring_under(const struct sim_medium *medium, struct sim_place place)
{
    struct sim_nearby nearby = sim_medium_nearby(medium, place);
    struct sim_pickup pickup = sim_pick_up(&nearby, place);
    return pickup.signal >= ON_TRACK_SIGNAL ? pickup.ring : NULL;
}

static uint32_t angle_from(uint32_t start, uint32_t angle)
{
    return (angle + SIM_TURN - start) % SIM_TURN;
}

bool sim_medium_write(struct sim_medium *medium, struct sim_place place, uint32_t start,
                      uint32_t length, const uint32_t *offsets, size_t count)
{
    const struct sim_ring *old = ring_under(medium, place);
    size_t old_count = old ? old->count : 0, total = 0, before_index = 0;
    uint32_t *from_start = malloc((count + old_count + 1) * sizeof *from_start);
    uint32_t *angles = malloc((count + old_count + 1) * sizeof *angles);
    if (!from_start || !angles) {
        free(from_start);
        free(angles);
        return false;
    }
    start &= ~SIM_QUIET_AFTER;
    for (; total < count; total++)
        from_start[total] = offsets[total];
    for (size_t i = 0, first = old ? sim_ring_find(old, start) : 0; i < old_count; i++) {
        uint32_t offset = angle_from(start, old->angles[(first + i) % old_count]);
        if (offset >= length)
            from_start[total++] = offset;
    }
    if (total > count)
        from_start[total - 1] &= ~SIM_QUIET_AFTER;

    while (before_index < total && start + from_start[before_index] < SIM_TURN)
        before_index++;
    for (size_t i = 0; i < total; i++)
        angles[i] = (start + from_start[(before_index + i) % total]) % SIM_TURN;
    free(from_start);
    return add_ring(medium, (struct sim_ring){.side = place.side,
                                              .radius = place.radius,
                                              .width = head_width(place.tpi),
                                              .erased_width = sim_track_pitch(place.tpi),
                                              .angles = angles,
                                              .count = total});
}

static void unroll(const struct sim_ring *ring, int turns, struct cbm_flux *out)
{
    const uint64_t turn_ticks = SIM_TURN / SAVED_TICK_NS;
    uint64_t last = 0;
    out->tick_ns = SAVED_TICK_NS;
    cbm_flux_add_index(out, 0);
    for (int turn = 0; turn < turns; turn++) {
        for (size_t i = 0; i < ring->count; i++) {
            uint64_t now = turn * turn_ticks + CBM_MAX(ring->angles[i] / SAVED_TICK_NS, 1);
            if (now > last)
                cbm_flux_add(out, (uint32_t)(now - last));
            last = now;
        }
        cbm_flux_add_index(out, (turn + 1) * turn_ticks);
    }
}

enum cbm_status sim_medium_save(const struct sim_medium *medium, int tpi, int cylinders, int turns,
                                struct cbm_capture *out, struct cbm_error *err)
{
    out->tpi = tpi;
    out->turn_ns = SIM_TURN;
    for (int slot = 0; slot < 2 * cylinders; slot++) {
        int cylinder = slot / 2, side = slot % 2;
        const struct sim_ring *ring =
            ring_under(medium, (struct sim_place){side, cylinder * sim_track_pitch(tpi), tpi});
        if (!ring)
            continue;
        struct cbm_flux flux = {0};
        unroll(ring, turns, &flux);
        CBM_TRY(cbm_capture_add(out, cylinder, side, &flux, err));
    }
    return CBM_OK;
}

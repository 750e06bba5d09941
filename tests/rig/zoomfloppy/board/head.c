#include "tests/rig/zoomfloppy/board/head.h"

#include <math.h>
#include <stdlib.h>

#include "formats/gcr.h"

#define NEVER 1e30
#define SIGNAL_DELAY_NS 600 /* from a byte's last bit to BYTE READY, at the least */
#define SPIN_UP_NS 350e6
#define SETTLE_NS 8e6
#define FASTEST_STEP_NS 4e6
#define NOISE_AFTER_NS 19e3
#define NOISE_SHORTEST_NS 2e3
#define NOISE_LONGEST_NS 25e3
/* More than a sector, so that the bytes are framed by a sync as if nothing had been skipped. */
#define LOOK_BACK_NS 13e6
#define SYNC_MASK ((1u << CBM_SYNC_BITS) - 1)

static double clock_ns(int zone)
{
    return (16 - zone) * 250.0;
}

static double turn_ns(const struct rig_head *head)
{
    return 60e9 / head->chassis->rpm;
}

double rig_head_angle(const struct rig_head *head, double now_ns)
{
    double turns = now_ns / turn_ns(head);
    return turns - floor(turns);
}

static void abuse(struct rig_head *head, const char *what)
{
    if (!head->abuse)
        head->abuse = what;
}

static int zone_of(const struct cbm_bits *track, size_t cell)
{
    return (track->zone_map ? track->zone_map[cell / 8] : track->zone) & 3;
}

static double *origin(struct rig_head *head, int half_track)
{
    return &head->origins[head->chassis->side & 1]
                         [CBM_MIN(half_track, RIG_HEAD_LAST_HALF_TRACK + 1)];
}

/* Takes the track that lies there, and finds the first of its cells to pass from `now_ns`. */
static void find_cell(struct rig_head *head, int half_track, double now_ns)
{
    const struct rig_chassis *chassis = head->chassis;
    const struct cbm_bits *track =
        chassis->medium ? rig_medium_track(chassis->medium, half_track, chassis->side) : NULL;
    head->track = track && track->count ? track : NULL;
    if (!head->track)
        return;
    double nominal_ns = 0;
    for (size_t cell = 0; cell < track->count; cell += 8)
        nominal_ns += clock_ns(zone_of(track, cell)) * (double)CBM_MIN(8, track->count - cell);
    for (int zone = 0; zone < CBM_ZONES; zone++)
        head->cell_ns[zone] = clock_ns(zone) * turn_ns(head) / nominal_ns;

    double since_first = rig_head_angle(head, now_ns) - *origin(head, half_track);
    double at_ns = now_ns - (since_first - floor(since_first)) * turn_ns(head);
    size_t cell = 0;
    for (size_t stride = 8; stride; stride /= 8)
        for (; cell + stride < track->count; cell += stride) {
            double next_ns = at_ns + (double)stride * head->cell_ns[zone_of(track, cell)];
            if (next_ns > now_ns)
                break;
            at_ns = next_ns;
        }
    head->cell = cell + 1;
    head->cell_at_ns = at_ns + head->cell_ns[zone_of(track, cell)];
}

static void find_track(struct rig_head *head, double now_ns)
{
    int half_track = head->chassis->half_track;
    find_cell(head, half_track, now_ns);
    if (!head->track && head->crosstalk && half_track % 2)
        find_cell(head, half_track - 1, now_ns);
}

static void find_flux(struct rig_head *head)
{
    head->flux_ns = NEVER;
    for (int wraps = 0; head->track && wraps < 2;) {
        if (head->cell >= head->track->count) {
            /* The medium may read differently on each turn. */
            find_track(head, head->cell_at_ns + 1);
            if (!head->track)
                return;
            head->cell_at_ns -= head->cell_ns[zone_of(head->track, 0)];
            head->cell = 0;
            wraps++;
        }
        double at_ns = head->cell_at_ns;
        head->cell_at_ns += head->cell_ns[zone_of(head->track, head->cell)];
        if (cbm_bit(head->track, head->cell++)) {
            head->flux_ns = at_ns;
            if (head->jitter_ns > 0)
                head->flux_ns += head->jitter_ns * (2 * cbm_random_unit(&head->random) - 1);
            return;
        }
    }
}

/* After anything that changes what passes the head. */
static void pick_up_signal(struct rig_head *head)
{
    head->track = NULL;
    if (head->controls.motor)
        find_track(head, fmax(head->now_ns, head->steady_ns));
    find_flux(head);
    head->noise_ns = head->now_ns + NOISE_AFTER_NS;
    head->shift_ns = fmax(head->shift_ns, head->now_ns);
}

static inline void count_bit(struct rig_head *head)
{
    if (++head->bit_count < 8)
        return;
    head->bit_count = 0;
    head->byte = (uint8_t)head->shifter;
    head->writing_byte = head->controls.port;
    if (head->controls.byte_ready_enabled)
        head->byte_ready_ns = (uint64_t)head->shift_ns + SIGNAL_DELAY_NS;
}

static void read_until(struct rig_head *head, double until_ns)
{
    const double cell_ns = clock_ns(head->controls.zone);
    for (;;) {
        double reversal_ns = CBM_MIN(head->flux_ns, head->noise_ns);
        if (CBM_MIN(reversal_ns, head->shift_ns) > until_ns)
            return;
        if (reversal_ns > head->shift_ns) {
            head->shifter = (head->shifter << 1 | !(head->cells_since_flux++ % 4)) & SYNC_MASK;
            head->sync = head->shifter == SYNC_MASK;
            if (head->sync)
                head->bit_count = 0;
            else
                count_bit(head);
            head->shift_ns += cell_ns;
            continue;
        }
        head->cells_since_flux = 0;
        head->shift_ns = reversal_ns + cell_ns / 2;
        if (head->flux_ns <= head->noise_ns) {
            head->noise_ns = reversal_ns + NOISE_AFTER_NS;
            find_flux(head);
        } else {
            head->noise_ns += NOISE_SHORTEST_NS + (NOISE_LONGEST_NS - NOISE_SHORTEST_NS) *
                                                      cbm_random_unit(&head->random);
        }
    }
}

static void write_until(struct rig_head *head, double until_ns)
{
    while (head->shift_ns <= until_ns) {
        cbm_buffer_put8(&head->written,
                        (unsigned)head->controls.zone << 1 | head->writing_byte >> 7);
        head->writing_byte = (uint8_t)(head->writing_byte << 1);
        count_bit(head);
        head->shift_ns += clock_ns(head->controls.zone);
    }
}

void rig_head_run(struct rig_head *head, uint64_t now_ns)
{
    double until_ns = (double)now_ns - SIGNAL_DELAY_NS;
    if (until_ns <= head->now_ns)
        return;
    if (head->controls.writing) {
        write_until(head, until_ns);
    } else {
        if (until_ns - head->now_ns > LOOK_BACK_NS) {
            head->now_ns = until_ns - LOOK_BACK_NS;
            pick_up_signal(head);
        }
        read_until(head, until_ns);
    }
    head->now_ns = until_ns;
}

/* Adds to the written cells those that were there before, up to where the write began. */
static void keep_rest_of_turn(struct rig_head *head)
{
    double end_ns = head->write_began_ns + turn_ns(head);
    find_cell(head, head->chassis->half_track, head->shift_ns);
    for (double at_ns = head->shift_ns; at_ns < end_ns;) {
        const struct cbm_bits *track = head->track;
        size_t cell = track ? head->cell++ % track->count : 0;
        int zone = track ? zone_of(track, cell) : head->controls.zone;
        cbm_buffer_put8(&head->written, (unsigned)zone << 1 | (track && cbm_bit(track, cell)));
        at_ns += track ? head->cell_ns[zone] : clock_ns(zone);
    }
}

static void store_turn(struct rig_head *head, const uint8_t *cells, size_t count)
{
    struct cbm_bits bits = {.shape = CBM_BITS_TURN, .zone = cells[count / 2] >> 1};
    bool mixed = false;
    for (size_t i = 0; i < count; i++) {
        cbm_bits_put(&bits, cells[i] & 1, 1);
        mixed |= cells[i] >> 1 != bits.zone;
    }
    bits.zone_map = mixed ? malloc(count / 8 + 1) : NULL;
    for (size_t i = 0; bits.zone_map && i < count / 8; i++)
        bits.zone_map[i] = cells[8 * i] >> 1;
    if (bits.failed || (mixed && !bits.zone_map))
        abuse(head, "ran the rig out of memory");
    else
        rig_medium_write_track(head->chassis->medium, head->chassis->half_track,
                               head->chassis->side, &bits);
    cbm_bits_free(&bits);
}

/* The stored turn starts at the splice, and loses a few cells there to make whole bytes. */
static void finish_write(struct rig_head *head)
{
    struct cbm_buffer *written = &head->written;
    if (written->size && head->chassis->medium && !head->chassis->write_protected) {
        double start_ns = head->write_began_ns;
        size_t first = 0;
        while (first < written->size && start_ns < head->shift_ns - turn_ns(head))
            start_ns += clock_ns(written->data[first++] >> 1);
        if (!first)
            keep_rest_of_turn(head);
        *origin(head, head->chassis->half_track) = rig_head_angle(head, start_ns);
        size_t count = (written->size - first) / 8 * 8;
        if (count)
            store_turn(head, written->data + first + (first ? (written->size - first) % 8 : 0),
                       count);
    }
    cbm_buffer_free(written);
}

static void begin_write(struct rig_head *head)
{
    if (head->chassis->write_protected)
        abuse(head, "wrote to a write-protected disk");
    if (!head->controls.motor || head->now_ns < head->steady_ns)
        abuse(head, "wrote before the disk was up to speed or the head had settled");
    head->sync = false;
    head->write_began_ns = head->shift_ns;
}

/* The rotor follows the coil beside it; the one opposite does not move it. */
static void step(struct rig_head *head, int phase)
{
    struct rig_chassis *chassis = head->chassis;
    int pull = (phase - chassis->half_track) & 3;
    if (pull % 2 == 0)
        return;
    if (head->now_ns - head->stepped_ns < FASTEST_STEP_NS)
        abuse(head, "stepped faster than the head can follow");
    head->stepped_ns = head->now_ns;
    head->steady_ns = fmax(head->steady_ns, head->now_ns + SETTLE_NS);
    if (pull == 3 && chassis->half_track == 0)
        chassis->bumps++;
    else if (pull == 3)
        chassis->half_track--;
    else if (chassis->half_track <= RIG_HEAD_LAST_HALF_TRACK)
        chassis->half_track++;
    if (chassis->half_track > RIG_HEAD_LAST_HALF_TRACK)
        abuse(head, "stepped past track 42");
}

void rig_head_control(struct rig_head *head, const struct rig_head_controls *controls,
                      uint64_t now_ns)
{
    rig_head_run(head, now_ns);
    const struct rig_head_controls before = head->controls;
    bool moves = controls->phase != before.phase || controls->motor != before.motor;
    if (!moves && controls->side == before.side && controls->writing == before.writing) {
        head->controls = *controls;
        return;
    }
    if (before.writing)
        finish_write(head);
    head->controls = *controls;
    head->chassis->side = controls->side;
    head->chassis->motor = controls->motor;
    if (controls->motor && !before.motor)
        head->steady_ns = head->now_ns + SPIN_UP_NS;
    if (controls->motor && moves)
        step(head, controls->phase);
    if (controls->writing)
        begin_write(head);
    else
        pick_up_signal(head);
}

void rig_head_start(struct rig_head *head, const struct rig_head_controls *controls,
                    uint64_t now_ns)
{
    head->controls = *controls;
    head->controls.writing = false;
    head->now_ns = head->steady_ns = (double)now_ns;
    head->stepped_ns = -NEVER;
    pick_up_signal(head);
}

void rig_head_stop(struct rig_head *head, uint64_t now_ns)
{
    if (!head->controls.writing)
        return;
    abuse(head, "was stopped while it was writing");
    rig_head_run(head, now_ns);
    finish_write(head);
    head->controls.writing = false;
}

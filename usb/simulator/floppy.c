#include "usb/simulator/floppy.h"

#include <stdlib.h>

#include "formats/bytes.h"

#define SPIN_UP_NS 500000000
/* Reversals closer than this, as an angle, cancel in the medium. A run of them is "no flux". */
#define RESOLUTION 1650
#define NO_FLUX_RUN 8

void sim_floppy_init(struct sim_floppy *floppy, const struct cbm_sim_settings *settings)
{
    *floppy = (struct sim_floppy){.settings = *settings, .powered = true, .has_disk = true};
    /* Where the last disk's directory might have left it. */
    floppy->cylinder = settings->tpi == 48 ? 17 : 34;
}

int sim_floppy_cylinders(const struct sim_floppy *floppy)
{
    return floppy->settings.tpi == 48 ? 42 : 84;
}

static bool listening(const struct sim_floppy *floppy)
{
    return floppy->powered && floppy->selected;
}

static bool turning(const struct sim_floppy *floppy)
{
    return listening(floppy) && floppy->has_disk && floppy->motor;
}

/* How far the disk has turned, as an angle that goes on past one turn; and back. */
static double angle_at(const struct sim_floppy *floppy, double ns)
{
    return ns * floppy->settings.rpm / 300;
}

static double time_at(const struct sim_floppy *floppy, double angle)
{
    return angle * 300 / floppy->settings.rpm;
}

static struct sim_place head_place(const struct sim_floppy *floppy)
{
    int tpi = floppy->settings.tpi;
    return (struct sim_place){floppy->head, floppy->cylinder * sim_track_pitch(tpi), tpi};
}

void sim_floppy_set_motor(struct sim_floppy *floppy, bool on, uint64_t now_ns)
{
    if (on && !floppy->motor)
        floppy->ready_ns = now_ns + SPIN_UP_NS;
    floppy->motor = on;
}

void sim_floppy_step(struct sim_floppy *floppy, int direction, uint64_t now_ns)
{
    int cylinder = floppy->cylinder + direction;
    if (!listening(floppy) || cylinder < 0)
        return;
    if (cylinder == sim_floppy_cylinders(floppy)) {
        floppy->knocks++;
        return;
    }
    floppy->cylinder = cylinder;
    floppy->rest_offset = sim_rest_offset(floppy->settings.seed, direction, now_ns);
    if (direction > 0)
        floppy->innermost = CBM_MAX(floppy->innermost, cylinder);
}

bool sim_floppy_at_track_0(const struct sim_floppy *floppy)
{
    return listening(floppy) && floppy->cylinder == 0;
}

bool sim_floppy_protected(const struct sim_floppy *floppy)
{
    return listening(floppy) && floppy->has_disk && floppy->settings.protect;
}

uint64_t sim_floppy_next_index(const struct sim_floppy *floppy, uint64_t after_ns)
{
    if (!turning(floppy) || !floppy->settings.index)
        return SIM_NEVER;
    double angle = angle_at(floppy, (double)CBM_MAX(after_ns, floppy->ready_ns) + 1);
    return (uint64_t)ceil(time_at(floppy, (floor(angle / SIM_TURN) + 1) * SIM_TURN));
}

void sim_floppy_start_read(struct sim_floppy *floppy, uint64_t now_ns)
{
    sim_channel_start(&floppy->channel, &floppy->medium, head_place(floppy), floppy->rest_offset,
                      floppy->settings.wear, floppy->settings.seed);
    floppy->arc = (uint64_t)(angle_at(floppy, (double)CBM_MAX(now_ns, floppy->ready_ns)) / SIM_ARC);
    floppy->next_pulse = 0;
    sim_channel_read(&floppy->channel, floppy->arc, &floppy->pulses);
}

bool sim_floppy_next_pulse(struct sim_floppy *floppy, uint64_t until_ns, double *pulse_ns)
{
    if (!turning(floppy))
        return false;
    while (floppy->next_pulse == floppy->pulses.count) {
        if (time_at(floppy, (double)(floppy->arc + 1) * SIM_ARC) > (double)until_ns)
            return false;
        floppy->next_pulse = 0;
        sim_channel_read(&floppy->channel, ++floppy->arc, &floppy->pulses);
    }
    *pulse_ns =
        time_at(floppy, (double)floppy->arc * SIM_ARC + floppy->pulses.angles[floppy->next_pulse]);
    if (*pulse_ns > (double)until_ns)
        return false;
    floppy->next_pulse++;
    return true;
}

/* Of each run of reversals that are too close, only the two at its ends show. Returns the new
 * count. */
static size_t blur(uint32_t *offsets, size_t count)
{
    size_t kept = 0;
    for (size_t first = 0, last; first < count; first = last + 1) {
        for (last = first; last + 1 < count && offsets[last + 1] - offsets[last] < RESOLUTION;)
            last++;
        if (last - first >= NO_FLUX_RUN) {
            offsets[kept++] = offsets[first] | SIM_QUIET_AFTER;
            first = last;
        }
        for (size_t i = first; i <= last; i++)
            offsets[kept++] = offsets[i];
    }
    return kept;
}

void sim_floppy_write(struct sim_floppy *floppy, uint64_t start_ns, uint64_t end_ns,
                      const struct cbm_flux *flux)
{
    if (!turning(floppy) || floppy->settings.protect || end_ns <= start_ns)
        return;
    /* Only the last turn survives. While the spindle comes up, nothing legible is written. */
    double start = angle_at(floppy, (double)start_ns), end = angle_at(floppy, (double)end_ns);
    double from = CBM_MAX(start, end - SIM_TURN), scale = angle_at(floppy, flux->tick_ns);
    double legible = CBM_MAX(from, angle_at(floppy, (double)floppy->ready_ns));
    uint32_t length = (uint32_t)(end - from), *offsets = calloc(flux->count + 1, sizeof *offsets);
    size_t count = 0;
    uint64_t ticks = 0;
    for (size_t i = 0; i < flux->count && offsets; i++) {
        ticks += flux->intervals[i];
        double angle = start + (double)ticks * scale;
        if (angle >= legible && angle - from + 2 < length)
            offsets[count++] = (uint32_t)(angle - from) & ~SIM_QUIET_AFTER;
    }
    floppy->writes++;
    if (!offsets ||
        !sim_medium_write(&floppy->medium, head_place(floppy), (uint32_t)fmod(from, SIM_TURN),
                          length, offsets, blur(offsets, count)))
        floppy->out_of_memory = true;
    free(offsets);
}

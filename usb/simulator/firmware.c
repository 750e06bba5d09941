/* The simulated firmware's endpoints, main loop and watchdog. */
#include <stdlib.h>
#include <string.h>

#include "usb/clock.h"
#include "usb/simulator/firmware_parts.h"

#define BUFFER_SIZE 65536
#define PACE_SECONDS 0.005

struct cbm_sim *cbm_sim_new(const struct cbm_sim_settings *settings)
{
    struct cbm_sim *sim = calloc(1, sizeof *sim);
    if (!sim)
        return NULL;
    sim_floppy_init(&sim->floppy, settings);
    sim->version = GW_VERSION(1, 6);
    sim->buffer_size = BUFFER_SIZE;
    sim->baud = GW_BAUD_NORMAL;
    sim->watchdog_ns = SIM_NEVER;
    sim->real_origin = cbm_clock_seconds();
    sim_power_on(sim);
    return sim;
}

void cbm_sim_free(struct cbm_sim *sim)
{
    if (!sim)
        return;
    sim_medium_free(&sim->floppy.medium);
    cbm_buffer_free(&sim->buffer);
    cbm_buffer_free(&sim->reply);
    cbm_flux_free(&sim->written);
    free(sim);
}

static bool full(const struct sim_endpoint *endpoint)
{
    return endpoint->count == CBM_COUNT(endpoint->packets);
}

void sim_push(struct sim_endpoint *endpoint, const uint8_t *bytes, size_t size)
{
    if (size)
        memcpy(endpoint->packets[endpoint->count].bytes, bytes, size);
    endpoint->packets[endpoint->count++].size = size;
}

static void pop(struct sim_endpoint *endpoint)
{
    endpoint->packets[0] = endpoint->packets[1];
    endpoint->count--;
}

bool sim_take_packet(struct cbm_sim *sim)
{
    if (!sim->out.count || sim_buffered(sim) + sim->out.packets[0].size > sim->buffer_size)
        return false;
    cbm_buffer_put(&sim->buffer, sim->out.packets[0].bytes, sim->out.packets[0].size);
    pop(&sim->out);
    return true;
}

void sim_kick_watchdog(struct cbm_sim *sim)
{
    sim->watchdog_ns =
        CBM_MAX(sim->now_ns, sim->busy_until_ns) + sim_delay(sim, GW_WATCHDOG_MS) * 1000000;
}

void sim_answer(struct cbm_sim *sim, const uint8_t *reply, size_t size)
{
    cbm_buffer_put(&sim->reply, reply, size);
    sim->buffer.size = sim->consumed = 0;
    sim_kick_watchdog(sim);
}

/* The endpoints keep what they hold. */
static void drop_command(struct cbm_sim *sim)
{
    sim_close_gate(sim, sim->now_ns);
    sim->state = SIM_IDLE;
    sim->buffer.size = sim->consumed = sim->reply.size = 0;
    sim_kick_watchdog(sim);
}

/* A reply ends with a short packet, which may be an empty one. */
static bool send_reply(struct cbm_sim *sim)
{
    size_t packets = sim->reply.size / GW_PACKET_SIZE + 1;
    if (sim->in.count + packets > CBM_COUNT(sim->in.packets))
        return false;
    sim_push(&sim->in, sim->reply.data, sim->reply.size);
    if (packets > 1)
        sim_push(&sim->in, NULL, 0);
    sim->reply.size = 0;
    return true;
}

static bool has_command(const struct cbm_sim *sim)
{
    return sim->buffer.size >= 2 && sim->buffer.size >= sim->buffer.data[1];
}

/* Does all that can be done now, and returns when there will be more. */
static uint64_t work(struct cbm_sim *sim)
{
    for (;;) {
        if (sim->now_ns < sim->busy_until_ns)
            return sim->busy_until_ns;
        if (sim->now_ns >= sim->watchdog_ns) {
            drop_command(sim);
            sim_stop_drives(sim);
            sim->watchdog_ns = SIM_NEVER;
        }
        if (sim->reply.size && !send_reply(sim))
            return sim->watchdog_ns;
        if (sim->state != SIM_IDLE) {
            enum sim_state before = sim->state;
            uint64_t next_ns = sim_continue(sim);
            if (sim->state == before)
                return CBM_MIN(next_ns, sim->watchdog_ns);
        } else if (has_command(sim) && !full(&sim->in)) {
            sim_execute(sim);
        } else if (!sim_take_packet(sim)) {
            return sim->watchdog_ns;
        }
    }
}

static void keep_pace(struct cbm_sim *sim)
{
    double ahead = sim->real_origin + (double)sim->now_ns * 1e-9 - cbm_clock_seconds();
    if (ahead > PACE_SECONDS)
        cbm_clock_sleep(ahead);
    /* After a pause of the host's, the drive does not rush to catch up. */
    if (ahead < -10 * PACE_SECONDS)
        sim->real_origin -= ahead;
}

void cbm_sim_run(struct cbm_sim *sim, uint64_t until_ns)
{
    size_t in_count = sim->in.count, out_count = sim->out.count;
    bool was_busy = sim->now_ns < sim->busy_until_ns;
    for (;;) {
        uint64_t next_ns = work(sim);
        if (sim->now_ns >= until_ns || sim->in.count > in_count || sim->out.count < out_count ||
            (was_busy && sim->now_ns >= sim->busy_until_ns))
            return;
        sim->now_ns = CBM_MIN(next_ns, until_ns);
        if (sim->floppy.settings.realtime)
            keep_pace(sim);
    }
}

void cbm_sim_let_pass(struct cbm_sim *sim, uint64_t ns)
{
    for (uint64_t end_ns = sim->now_ns + ns; sim->now_ns < end_ns;)
        cbm_sim_run(sim, end_ns);
}

bool cbm_sim_packet_out(struct cbm_sim *sim, const uint8_t *bytes, size_t size)
{
    if (full(&sim->out))
        return false;
    sim_push(&sim->out, bytes, size);
    return true;
}

int cbm_sim_packet_in(struct cbm_sim *sim, uint8_t *bytes)
{
    if (!sim->in.count)
        return -1;
    size_t size = sim->in.packets[0].size;
    memcpy(bytes, sim->in.packets[0].bytes, size);
    pop(&sim->in);
    return (int)size;
}

bool cbm_sim_set_speed(struct cbm_sim *sim, unsigned baud)
{
    if (sim->now_ns < sim->busy_until_ns)
        return false;
    if (baud == GW_BAUD_CLEAR && sim->baud != baud)
        drop_command(sim);
    sim->baud = baud;
    return true;
}

void cbm_sim_configure(struct cbm_sim *sim)
{
    drop_command(sim);
    sim->in.count = sim->out.count = 0;
}

void cbm_sim_reset(struct cbm_sim *sim)
{
    cbm_sim_configure(sim);
    sim_stop_drives(sim);
}

bool cbm_sim_working(const struct cbm_sim *sim)
{
    if (sim->now_ns < sim->busy_until_ns || sim->in.count || sim->out.count || sim->reply.size)
        return true;
    if (sim->state == SIM_WRITE_FILLING || sim->state == SIM_WRITING ||
        sim->state == SIM_WRITE_ENDING)
        return sim->operation.stream_ended ||
               (sim_buffered(sim) && sim->buffer.data[sim->buffer.size - 1] == 0);
    return sim->state != SIM_IDLE;
}

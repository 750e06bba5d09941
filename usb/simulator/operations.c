/* The simulated firmware's reading, writing and erasing. */
#include <string.h>

#include "usb/greaseweazle/stream.h"
#include "usb/simulator/firmware_parts.h"

#define TICK_NS (1e9 / SIM_TICK_HZ)
#define TICKS_PER_US (SIM_TICK_HZ / 1000000)
#define POLL_NS 200000
#define INDEX_TIMEOUT_NS (GW_INDEX_TIMEOUT_SECONDS * (uint64_t)1000000000)

#define LINGER_NS 500000
#define SILENCE_TICKS (200 * TICKS_PER_US) /* reported whenever twice this has gone by */
#define SHORTEST_READ_TICKS 14             /* the drive's own pulse is this long */

#define WRITE_FILL_BYTES (16384 - 512)
#define WRITE_LOOKAHEAD_NS 1000000 /* what its timer's queue holds */
#define WRITE_LOW_WATER 16
#define SHORTEST_WRITE_TICKS (GW_SHORTEST_WRITE_NS * TICKS_PER_US / 1000)
#define TIMER_TICKS 65536

static uint64_t ticks_to_ns(uint64_t ticks)
{
    return ticks * 1000 / TICKS_PER_US;
}

static void begin(struct cbm_sim *sim, enum sim_state state)
{
    sim->state = state;
    sim->flux_status = GW_OK;
    sim->operation = (struct sim_operation){
        .start_ns = sim->busy_until_ns, .end_ns = SIM_NEVER, .index_ns = SIM_NEVER};
    cbm_flux_clear(&sim->written);
    sim->written.tick_ns = TICK_NS;
}

static void finish(struct cbm_sim *sim, const uint8_t *reply, size_t size)
{
    sim->state = SIM_IDLE;
    sim_answer(sim, reply, size);
}

static void finish_with_status(struct cbm_sim *sim)
{
    finish(sim, (uint8_t[]){(uint8_t)sim->flux_status}, 1);
}

/* Reading */

enum gw_ack sim_start_read(struct cbm_sim *sim, const uint8_t *arguments, size_t size)
{
    struct sim_operation *read = &sim->operation;
    begin(sim, SIM_READING);
    if (cbm_le32(arguments))
        read->end_ns = read->start_ns + ticks_to_ns(cbm_le32(arguments));
    read->pulse_limit = cbm_le16(arguments + 4);
    read->linger_ns = size > 6 ? ticks_to_ns(cbm_le32(arguments + 6)) : LINGER_NS;
    read->index_ns = sim_floppy_next_index(&sim->floppy, read->start_ns);
    sim_floppy_start_read(&sim->floppy, read->start_ns);
    return GW_OK;
}

static int64_t ticks_since_code(const struct sim_operation *read, double ns)
{
    return (int64_t)((ns - (double)read->start_ns) * (1 / TICK_NS)) - (int64_t)read->ticks;
}

static void sample(struct cbm_sim *sim, uint64_t until_ns)
{
    struct sim_operation *read = &sim->operation;
    /* As in the firmware, an index code comes before the reversals that were sampled with it. */
    if (read->index_ns <= until_ns) {
        int64_t ticks = ticks_since_code(read, (double)read->index_ns);
        gw_put_op(&sim->buffer, GW_OP_INDEX, (uint32_t)CBM_MAX(ticks, 0));
        if (++read->pulses == read->pulse_limit)
            read->end_ns = CBM_MIN(read->end_ns, read->index_ns + read->linger_ns);
        read->index_ns = sim_floppy_next_index(&sim->floppy, read->index_ns);
        sim_kick_watchdog(sim);
    }
    for (double pulse_ns; sim_floppy_next_pulse(&sim->floppy, until_ns, &pulse_ns);) {
        int64_t ticks = ticks_since_code(read, pulse_ns);
        if (ticks >= SHORTEST_READ_TICKS) {
            gw_put_reversal(&sim->buffer, (uint32_t)ticks);
            read->ticks += (uint64_t)ticks;
        }
    }
    while (ticks_since_code(read, (double)until_ns) > 2 * SILENCE_TICKS) {
        gw_put_op(&sim->buffer, GW_OP_SPACE, SILENCE_TICKS);
        read->ticks += SILENCE_TICKS;
    }
}

static void send_full_packets(struct cbm_sim *sim)
{
    while (sim_buffered(sim) >= GW_PACKET_SIZE && sim->in.count < CBM_COUNT(sim->in.packets)) {
        sim_push(&sim->in, sim->buffer.data + sim->consumed, GW_PACKET_SIZE);
        sim->consumed += GW_PACKET_SIZE;
    }
    if (sim->consumed >= sim->buffer_size) {
        memmove(sim->buffer.data, sim->buffer.data + sim->consumed, sim_buffered(sim));
        sim->buffer.size -= sim->consumed;
        sim->consumed = 0;
    }
}

static void abandon_read(struct cbm_sim *sim, enum gw_ack status)
{
    sim->flux_status = status;
    sim->buffer.size = sim->consumed = 0;
    sim->state = SIM_READ_ENDING;
}

static uint64_t continue_read(struct cbm_sim *sim)
{
    const struct sim_operation *read = &sim->operation;
    bool needs_index = read->pulse_limit || sim->version < GW_VERSION(1, 1);
    sample(sim, CBM_MIN(sim->now_ns, read->end_ns));
    if (sim_buffered(sim) > sim->buffer_size)
        abandon_read(sim, GW_OVERFLOW);
    else if (sim->now_ns >= read->end_ns)
        sim->state = SIM_READ_ENDING;
    else if (needs_index && !read->pulses && sim->now_ns > read->start_ns + INDEX_TIMEOUT_NS)
        abandon_read(sim, GW_NO_INDEX);
    send_full_packets(sim);
    return CBM_MIN(sim->now_ns + POLL_NS, read->end_ns);
}

static uint64_t end_read(struct cbm_sim *sim)
{
    send_full_packets(sim);
    size_t size = sim_buffered(sim);
    if (size < GW_PACKET_SIZE) {
        uint8_t last[GW_PACKET_SIZE] = {0};
        if (size)
            memcpy(last, sim->buffer.data + sim->consumed, size);
        finish(sim, last, size + 1);
    }
    return SIM_NEVER;
}

/* Writing and erasing */

enum gw_ack sim_start_write(struct cbm_sim *sim, const uint8_t *arguments)
{
    if (sim_floppy_protected(&sim->floppy))
        return GW_PROTECTED;
    begin(sim, SIM_WRITE_FILLING);
    sim->operation.from_index = arguments[0];
    sim->operation.to_index = arguments[1];
    return GW_OK;
}

enum gw_ack sim_start_erase(struct cbm_sim *sim, const uint8_t *arguments)
{
    if (sim_floppy_protected(&sim->floppy))
        return GW_PROTECTED;
    begin(sim, SIM_ERASING);
    sim->operation.end_ns = sim->operation.start_ns + ticks_to_ns(cbm_le32(arguments));
    return GW_OK;
}

void sim_close_gate(struct cbm_sim *sim, uint64_t at_ns)
{
    if (sim->state != SIM_WRITING && sim->state != SIM_ERASING)
        return;
    sim_floppy_write(&sim->floppy, sim->operation.start_ns, at_ns, &sim->written);
    sim->write_over_ns = sim->now_ns + sim_delay(sim, GW_POST_WRITE_US) * 1000;
}

static void stop_write(struct cbm_sim *sim, uint64_t at_ns, enum gw_ack status)
{
    sim_close_gate(sim, at_ns);
    sim->flux_status = status;
    sim->state = SIM_WRITE_ENDING;
}

static void add_reversal(struct cbm_sim *sim, uint32_t ticks)
{
    cbm_flux_add(&sim->written, ticks);
    sim->operation.ticks += ticks;
    sim->operation.pending -= ticks;
}

/* False for a code that it does not take. */
static bool play(struct cbm_sim *sim, struct gw_code code)
{
    struct sim_operation *write = &sim->operation;
    if (code.kind == GW_OP_ASTABLE) {
        if (code.ticks < SHORTEST_WRITE_TICKS || code.ticks >= TIMER_TICKS)
            return false;
        while (write->pending >= code.ticks)
            add_reversal(sim, code.ticks);
        return true;
    }
    write->pending += code.ticks;
    if (code.kind != GW_CODE_REVERSAL)
        return code.kind == GW_OP_SPACE || code.kind == GW_CODE_END;
    /* Its timer cannot count further without a reversal. */
    while (write->pending >= TIMER_TICKS)
        add_reversal(sim, TIMER_TICKS);
    if (write->pending >= SHORTEST_WRITE_TICKS)
        add_reversal(sim, write->pending);
    return true;
}

static bool next_code(struct cbm_sim *sim, struct gw_code *code)
{
    if (sim->operation.stream_ended || !sim_buffered(sim))
        return false;
    size_t size = gw_parse_code(sim->buffer.data + sim->consumed, sim_buffered(sim), code);
    sim->consumed += size;
    sim->operation.stream_ended = size && code->kind == GW_CODE_END;
    return size != 0;
}

/* Returns whether the stream's end has arrived. */
static bool take_stream(struct cbm_sim *sim)
{
    while (!sim->operation.stream_ended && sim_take_packet(sim))
        continue;
    return sim->operation.stream_ended ||
           (sim_buffered(sim) && sim->buffer.data[sim->buffer.size - 1] == 0);
}

static uint64_t fill_write(struct cbm_sim *sim)
{
    struct sim_operation *write = &sim->operation;
    size_t enough = CBM_MIN(WRITE_FILL_BYTES, sim->buffer_size - 512);
    if (!take_stream(sim) && sim_buffered(sim) < enough)
        return SIM_NEVER;
    write->start_ns = CBM_MAX(sim->now_ns, CBM_MAX(sim->settled_ns, sim->write_over_ns));
    write->index_ns =
        write->from_index ? sim_floppy_next_index(&sim->floppy, write->start_ns) : write->start_ns;
    sim->state = SIM_WRITE_CUEING;
    return sim->now_ns;
}

static uint64_t cue_write(struct cbm_sim *sim)
{
    struct sim_operation *write = &sim->operation;
    uint64_t give_up_ns = write->start_ns + INDEX_TIMEOUT_NS;
    if (sim->now_ns >= write->index_ns) {
        write->start_ns = write->index_ns;
        if (write->to_index)
            write->end_ns = sim_floppy_next_index(&sim->floppy, write->start_ns);
        sim->state = SIM_WRITING;
    } else if (sim->now_ns >= give_up_ns) {
        stop_write(sim, sim->now_ns, GW_NO_INDEX);
    }
    return CBM_MIN(write->index_ns, give_up_ns);
}

static uint64_t continue_write(struct cbm_sim *sim)
{
    struct sim_operation *write = &sim->operation;
    bool complete = take_stream(sim), valid = true;
    struct gw_code code;
    while (valid &&
           write->start_ns + ticks_to_ns(write->ticks) < sim->now_ns + WRITE_LOOKAHEAD_NS &&
           next_code(sim, &code))
        valid = play(sim, code);
    if (write->stream_ended) {
        const struct cbm_flux *flux = &sim->written;
        uint64_t ticks = write->ticks - (flux->count ? flux->intervals[flux->count - 1] : 0);
        /* The last whole interval's reversal still gets out. */
        write->end_ns = CBM_MIN(write->end_ns, write->start_ns + ticks_to_ns(ticks + TICKS_PER_US));
    }
    if (sim->now_ns >= write->end_ns)
        stop_write(sim, write->end_ns, GW_OK);
    else if (!valid)
        stop_write(sim, sim->now_ns, GW_BAD_COMMAND);
    else if (!complete && sim_buffered(sim) < WRITE_LOW_WATER)
        stop_write(sim, sim->now_ns, GW_UNDERFLOW);
    return CBM_MIN(sim->now_ns + POLL_NS, write->end_ns);
}

static uint64_t end_write(struct cbm_sim *sim)
{
    struct gw_code code;
    while (!sim->operation.stream_ended)
        if (!next_code(sim, &code) && !sim_take_packet(sim))
            return SIM_NEVER;
    finish_with_status(sim);
    return SIM_NEVER;
}

static uint64_t continue_erase(struct cbm_sim *sim)
{
    if (sim->now_ns >= sim->operation.end_ns) {
        sim_close_gate(sim, sim->operation.end_ns);
        finish_with_status(sim);
    }
    return sim->operation.end_ns;
}

uint64_t sim_continue(struct cbm_sim *sim)
{
    switch (sim->state) {
    case SIM_READING:
        return continue_read(sim);
    case SIM_READ_ENDING:
        return end_read(sim);
    case SIM_WRITE_FILLING:
        return fill_write(sim);
    case SIM_WRITE_CUEING:
        return cue_write(sim);
    case SIM_WRITING:
        return continue_write(sim);
    case SIM_WRITE_ENDING:
        return end_write(sim);
    case SIM_ERASING:
        return continue_erase(sim);
    default:
        return SIM_NEVER;
    }
}

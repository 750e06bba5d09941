/* The emulated xum1541's two double-buffered endpoints, from the host's side and the firmware's. */
#include <string.h>

#include "tests/rig/zoomfloppy/adapter.h"

#define STREAM_TIMEOUT_NS (100 * RIG_MS) /* of the USB library's own loops */

static void drop_oldest(struct rig_xum_endpoint *endpoint)
{
    endpoint->banks[0] = endpoint->banks[1];
    endpoint->full--;
}

int rig_xum_packet_out(struct rig_xum *xum, const uint8_t *data, size_t size)
{
    struct rig_xum_endpoint *out = &xum->ram.out;
    if (out->stalled)
        return RIG_STALL;
    if (out->full == RIG_XUM_BANKS)
        return RIG_NAK;
    memcpy(out->banks[out->full].data, data, size);
    out->banks[out->full++].size = size;
    return 0;
}

int rig_xum_packet_in(struct rig_xum *xum, uint8_t *data)
{
    struct rig_xum_endpoint *in = &xum->ram.in;
    if (in->stalled)
        return RIG_STALL;
    if (in->full == 0)
        return RIG_NAK;
    size_t size = in->banks[0].size;
    memcpy(data, in->banks[0].data, size);
    drop_oldest(in);
    return (int)size;
}

/* An empty packet never becomes readable, and so blocks the endpoint. */
static bool readable(const struct rig_xum *xum)
{
    return xum->ram.out.full > 0 && xum->ram.out.at < xum->ram.out.banks[0].size;
}

static bool writable(const struct rig_xum *xum)
{
    return xum->ram.in.full < RIG_XUM_BANKS && xum->ram.in.at < XUM_PACKET_SIZE;
}

static bool readable_or_abandoned(const struct rig_xum *xum)
{
    return readable(xum) || xum->ram.abandoned;
}

static bool writable_or_abandoned(const struct rig_xum *xum)
{
    return writable(xum) || xum->ram.abandoned;
}

static void release_out_bank(struct rig_xum *xum)
{
    struct rig_xum_endpoint *out = &xum->ram.out;
    xum->host_may_move |= out->full == RIG_XUM_BANKS;
    if (out->full > 0)
        drop_oldest(out);
    out->at = 0;
}

static void commit_in_bank(struct rig_xum *xum)
{
    struct rig_xum_endpoint *in = &xum->ram.in;
    if (in->full < RIG_XUM_BANKS)
        in->banks[in->full++].size = in->at;
    in->at = 0;
    xum->host_may_move = true;
}

static void put_byte(struct rig_xum *xum, uint8_t byte)
{
    struct rig_xum_endpoint *in = &xum->ram.in;
    if (writable(xum))
        in->banks[in->full].data[in->at++] = byte;
}

static bool next_byte(struct rig_xum *xum, uint8_t *byte, uint64_t limit_ns)
{
    if (!readable(xum)) {
        release_out_bank(xum);
        if (limit_ns == RIG_NEVER || !xum->ram.out.stalled) /* a stall ends the library's loops */
            rig_xum_wait(xum, readable_or_abandoned, limit_ns, false);
    }
    if (xum->ram.abandoned || !readable(xum))
        return false;
    *byte = xum->ram.out.banks[0].data[xum->ram.out.at++];
    return true;
}

bool rig_xum_take_command(struct rig_xum *xum, uint8_t block[XUM_COMMAND_SIZE])
{
    do {
        rig_xum_feed(xum);
        xum->ram.abandoned = false;
        rig_xum_wait(xum, readable_or_abandoned, RIG_NEVER, true);
    } while (xum->ram.abandoned);
    memset(block, 0, XUM_COMMAND_SIZE);
    for (int i = 0; i < XUM_COMMAND_SIZE && next_byte(xum, block + i, STREAM_TIMEOUT_NS);)
        i++;
    if (xum->ram.abandoned)
        return false;
    release_out_bank(xum);
    return true;
}

void rig_xum_send_status(struct rig_xum *xum, unsigned value)
{
    rig_xum_wait(xum, writable_or_abandoned, STREAM_TIMEOUT_NS, false);
    if (xum->ram.abandoned)
        return;
    put_byte(xum, XUM_READY);
    put_byte(xum, (uint8_t)value);
    put_byte(xum, (uint8_t)(value >> 8));
    commit_in_bank(xum);
}

void rig_xum_begin_in(struct rig_xum *xum, unsigned length)
{
    xum->ram.sending = true;
    xum->ram.left = length;
    rig_xum_wait(xum, writable, RIG_NEVER, false);
}

void rig_xum_begin_out(struct rig_xum *xum, unsigned length)
{
    xum->ram.sending = false;
    xum->ram.left = length;
    rig_xum_wait(xum, readable, RIG_NEVER, false);
}

bool rig_xum_send(struct rig_xum *xum, uint8_t byte)
{
    put_byte(xum, byte);
    xum->ram.left = (xum->ram.left - 1) & UINT16_MAX;
    if (!writable(xum)) {
        commit_in_bank(xum);
        rig_xum_wait(xum, writable_or_abandoned, RIG_NEVER, false);
    }
    return !xum->ram.abandoned;
}

bool rig_xum_receive(struct rig_xum *xum, uint8_t *byte)
{
    if (!next_byte(xum, byte, RIG_NEVER))
        return false;
    xum->ram.left = (xum->ram.left - 1) & UINT16_MAX;
    return true;
}

void rig_xum_end(struct rig_xum *xum)
{
    struct rig_xum_ram *ram = &xum->ram;
    if (ram->sending) {
        if (ram->in.at > 0 || ram->left > 0)
            commit_in_bank(xum);
    } else {
        for (uint8_t byte; ram->left > 0 && next_byte(xum, &byte, STREAM_TIMEOUT_NS);)
            ram->left--;
        if (!readable(xum))
            release_out_bank(xum);
    }
    ram->left = 0;
}

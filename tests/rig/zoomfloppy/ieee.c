/* The emulated xum1541's standard protocol on IEEE-488, a whole byte at a time. */
#include "tests/rig/zoomfloppy/adapter.h"

#define BYTE_NS (140 * RIG_US) /* a drive's loop around its PUT or GET */
#define ATTENTION_NS (90 * RIG_US)
#define TALKER_TIMEOUT_NS (RIG_MS * 21 * 65)
#define UNIT_MASK 0x1F
#define ACTION_MASK 0xF0

static bool is_dead(const struct rig_xum *xum)
{
    return !rig_drive_powered(xum->drives[0]); /* it holds every line down */
}

unsigned rig_xum_ieee_lines(const struct rig_xum *xum)
{
    if (is_dead(xum))
        return XUM_NDAC | XUM_NRFD | XUM_IEEE_ATN | XUM_IFC | XUM_DAV | XUM_EOI;
    if (rig_xum_drive_that(xum, RIG_TALKS))
        return XUM_NDAC | XUM_NRFD;
    return rig_xum_drive_that(xum, RIG_LISTENS) ? XUM_NDAC : 0;
}

/* The wait for NRFD has no timeout, and does not notice that the command was abandoned. */
static void wait_for_listeners(struct rig_xum *xum)
{
    rig_xum_wait(xum, rig_xum_drives_ready, RIG_NEVER, true);
    rig_xum_delay(xum, BYTE_NS);
    rig_xum_feed(xum);
}

static bool send_held(struct rig_xum *xum)
{
    if (!rig_xum_drive_that(xum, RIG_LISTENS) && !is_dead(xum))
        return false;
    wait_for_listeners(xum);
    struct rig_drive *listener = rig_xum_drive_that(xum, RIG_LISTENS);
    if (listener)
        rig_drive_put(listener, xum->ram.held);
    return listener != NULL;
}

/* Nobody learns whether the bytes were taken. */
static void send_addresses(struct rig_xum *xum, const uint8_t *bytes, size_t count)
{
    if (xum->ram.holding)
        send_held(xum);
    xum->ram.holding = false;
    rig_xum_delay(xum, ATTENTION_NS);
    for (size_t i = 0; i < count; i++) {
        wait_for_listeners(xum);
        rig_xum_drives_attention(xum, bytes[i]);
    }
    rig_xum_drives_end_attention(xum);
}

/* Takes the addresses from the host, and leaves in `*length` what is to be sent as data. */
static bool address(struct rig_xum *xum, unsigned *length, bool talk)
{
    uint8_t first = 0, second = 0;
    if (!rig_xum_receive(xum, &first))
        return false;
    if (--*length == 0 || (first & UNIT_MASK) == UNIT_MASK) {
        if (first & XUM_TALK)
            send_addresses(xum, (uint8_t[]){XUM_UNTALK}, 1);
        if (first & XUM_LISTEN)
            send_addresses(xum, (uint8_t[]){XUM_UNLISTEN}, 1);
        return true;
    }
    if (!rig_xum_receive(xum, &second))
        return false;
    unsigned action = talk ? XUM_CHANNEL_DATA : second & ACTION_MASK;
    const uint8_t bytes[] = {(talk ? XUM_TALK : XUM_LISTEN) | (first & UNIT_MASK),
                             (uint8_t)(action | (second & ~ACTION_MASK))};
    *length = talk ? 0 : *length - 1;
    if (*length > 2 ||
        (action != XUM_CHANNEL_DATA && action != XUM_CHANNEL_OPEN && action != XUM_CHANNEL_CLOSE))
        return true;
    send_addresses(xum, bytes, sizeof bytes);
    if (action == XUM_CHANNEL_CLOSE)
        send_addresses(xum, (uint8_t[]){XUM_UNLISTEN}, 1);
    return true;
}

unsigned rig_xum_ieee_write(struct rig_xum *xum, unsigned length, unsigned flags)
{
    unsigned left = length;
    xum->ram.eoi = false;
    rig_xum_begin_out(xum, length);
    if ((flags & XUM_WRITE_ATN) && left > 0 && !address(xum, &left, flags & XUM_WRITE_TALK))
        return 0;
    for (uint8_t byte = 0; left > 0; left--) {
        if (!rig_xum_receive(xum, &byte) || (xum->ram.holding && !send_held(xum)))
            break;
        xum->ram.held = byte;
        xum->ram.holding = true;
    }
    rig_xum_end(xum);
    return left ? 0 : length;
}

static bool is_abandoned(const struct rig_xum *xum)
{
    return xum->ram.abandoned;
}

static bool ready_or_abandoned(const struct rig_xum *xum)
{
    return rig_xum_drives_ready(xum) || xum->ram.abandoned;
}

void rig_xum_ieee_read(struct rig_xum *xum, unsigned length)
{
    rig_xum_begin_in(xum, length);
    for (unsigned count = 0; (count != length || count == 0) && !xum->ram.eoi; count++) {
        uint8_t byte = 0;
        /* With DAV held down, the firmware waits for the end of a byte for ever. */
        if (!rig_xum_wait(xum, ready_or_abandoned, TALKER_TIMEOUT_NS, true) && !is_dead(xum))
            break;
        if (is_dead(xum))
            rig_xum_wait(xum, NULL, RIG_NEVER, true);
        struct rig_drive *talker = rig_xum_drive_that(xum, RIG_TALKS);
        if (!talker || !rig_drive_get(talker, &byte, &xum->ram.eoi)) {
            rig_xum_wait(xum, is_abandoned, TALKER_TIMEOUT_NS, true);
            break;
        }
        rig_xum_delay(xum, BYTE_NS);
        if (!rig_xum_send(xum, byte) || !rig_xum_feed(xum))
            break;
    }
    rig_xum_end(xum);
}

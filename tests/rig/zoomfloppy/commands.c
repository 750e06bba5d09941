/* The emulated xum1541's main loop, which takes commands from the bulk endpoint. */
#include "tests/rig/zoomfloppy/adapter.h"

#define DISPATCH_NS (10 * RIG_US)
#define WAIT_POLL_NS (5 * RIG_US) /* on average */

/* Beside a status's word. */
enum {
    NO_STATUS = -1,
    REFUSED = -2
};

static int transfer(struct rig_xum *xum, const uint8_t *block)
{
    unsigned protocol = block[1] & XUM_PROTOCOL_MASK, flags = block[1] & ~XUM_PROTOCOL_MASK;
    unsigned length = cbm_le16(block + 2);
    bool ieee = xum->ram.ieee;
    if (!ieee && protocol != XUM_CBM)
        return rig_xum_fast_transfer(xum, block[0], protocol, length) ? NO_STATUS : REFUSED;
    if (block[0] == XUM_WRITE)
        return (int)(ieee ? rig_xum_ieee_write : rig_xum_serial_write)(xum, length, flags);
    (ieee ? rig_xum_ieee_read : rig_xum_serial_read)(xum, length);
    return NO_STATUS;
}

static int poll_lines(const struct rig_xum *xum)
{
    return (int)(xum->ram.ieee ? rig_xum_ieee_lines(xum) : rig_xum_lines(xum) & ~XUM_RESET_LINE);
}

static int wait_for_line(struct rig_xum *xum, unsigned line, bool pulled)
{
    unsigned unwanted = pulled ? 0 : line;
    if (xum->ram.ieee)
        return poll_lines(xum);
    while ((rig_xum_lines(xum) & line) == unwanted) {
        if (!rig_xum_wait_while(xum, line, unwanted, true))
            return NO_STATUS;
        rig_xum_delay(xum, WAIT_POLL_NS);
    }
    return poll_lines(xum);
}

static int use_port(struct rig_xum *xum, const uint8_t *block)
{
    if (xum->ram.ieee)
        return REFUSED;
    if (block[0] == XUM_PORT_READ)
        return rig_xum_port_read(xum);
    if (block[0] != XUM_PORT_WRITE)
        return (int)rig_xum_burst(xum, block[0], block[1]);
    rig_xum_port_write(xum, block[1]);
    return 0;
}

static int perform(struct rig_xum *xum, const uint8_t *block)
{
    switch (block[0]) {
    case XUM_READ:
    case XUM_WRITE:
        return transfer(xum, block);
    case XUM_GET_EOI:
        return xum->ram.eoi;
    case XUM_CLEAR_EOI:
        xum->ram.eoi = false;
        return 0;
    case XUM_POLL:
        return poll_lines(xum);
    case XUM_WAIT:
        return wait_for_line(xum, block[1] & XUM_ALL_LINES, block[2]);
    case XUM_SET_RELEASE:
        if (!xum->ram.ieee)
            rig_xum_set_lines(xum, block[1] & XUM_ALL_LINES, block[2] & XUM_ALL_LINES);
        return 0;
    case XUM_PORT_READ:
    case XUM_PORT_WRITE:
    case XUM_PARBURST_READ:
    case XUM_PARBURST_WRITE:
    case XUM_SRQBURST_READ:
    case XUM_SRQBURST_WRITE:
        return use_port(xum, block);
    default:
        return REFUSED;
    }
}

void rig_xum_main(void *argument)
{
    struct rig_xum *xum = argument;
    for (;;) {
        uint8_t block[XUM_COMMAND_SIZE];
        if (!rig_xum_take_command(xum, block))
            continue;
        /* Before INIT the firmware calls through a null pointer, and runs wild. */
        rig_xum_delay(xum, xum->ram.initialised ? DISPATCH_NS : RIG_NEVER);
        xum->ram.just_reset = false;
        int answer = perform(xum, block);
        if (answer >= 0)
            rig_xum_send_status(xum, (unsigned)answer);
        if (answer == REFUSED)
            xum->ram.out.stalled = xum->host_may_move = true;
    }
}

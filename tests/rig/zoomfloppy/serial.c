/* The emulated xum1541's standard protocol on the serial bus. Bytes pass whole, in the time that
 * their bits would take; between them the lines are as on the real bus. */
#include "tests/rig/zoomfloppy/adapter.h"

#define NO_ANSWER_NS (2 * RIG_MS)
#define TALKER_TIMEOUT_NS (1000 * RIG_MS)
#define ATTENTION_NS (670 * RIG_US) /* for a 1541 to leave its idle loop */
#define BYTE_OUT_NS (1000 * RIG_US)
#define BYTE_IN_NS (1700 * RIG_US)
#define EOI_NS (400 * RIG_US)
#define TURN_AROUND_NS (150 * RIG_US)

/* A drive without power holds every line down. */
static bool is_dead(const struct rig_xum *xum)
{
    return (rig_xum_lines(xum) & (XUM_ATN | XUM_RESET_LINE)) == (XUM_ATN | XUM_RESET_LINE);
}

static bool ready_or_abandoned(const struct rig_xum *xum)
{
    return rig_xum_drives_ready(xum) || xum->ram.abandoned;
}

static bool send_byte(struct rig_xum *xum, bool attention, bool last)
{
    uint8_t byte = 0;
    rig_xum_set_lines(xum, 0, XUM_CLK);
    rig_xum_wait(xum, ready_or_abandoned, RIG_NEVER, true);
    rig_xum_set_lines(xum, XUM_CLK, 0);
    if (!rig_xum_feed(xum) || !rig_xum_receive(xum, &byte))
        return false;
    rig_xum_delay(xum, BYTE_OUT_NS + (last && !attention ? EOI_NS : 0));
    if (attention)
        return rig_xum_drives_attention(xum, byte);
    struct rig_drive *listener = rig_xum_drive_that(xum, RIG_LISTENS);
    if (listener)
        rig_drive_put(listener, byte);
    return listener != NULL;
}

static bool has_talker_or_abandoned(const struct rig_xum *xum)
{
    return rig_xum_drive_that(xum, RIG_TALKS) || xum->ram.abandoned;
}

unsigned rig_xum_serial_write(struct rig_xum *xum, unsigned length, unsigned flags)
{
    bool attention = flags & XUM_WRITE_ATN;
    xum->ram.eoi = false;
    if (length == 0)
        return 0;
    rig_xum_begin_out(xum, length);
    bool sent = !is_dead(xum);
    if (sent) {
        rig_xum_set_lines(xum, XUM_CLK | (attention ? XUM_ATN : 0), XUM_DATA);
        rig_xum_delay(xum, RIG_US);
        sent = rig_xum_lines(xum) & XUM_DATA;
    }
    rig_xum_delay(xum, !sent ? NO_ANSWER_NS : attention ? ATTENTION_NS : 0);
    for (unsigned i = 0; i < length && sent; i++)
        sent = send_byte(xum, attention, i + 1 == length);
    rig_xum_end(xum);

    bool talk = sent && (flags & XUM_WRITE_TALK);
    rig_xum_set_lines(xum, talk ? XUM_DATA : 0, XUM_ATN | (talk || !sent ? XUM_CLK : 0));
    if (attention)
        rig_xum_drives_end_attention(xum);
    if (talk) {
        rig_xum_delay(xum, TURN_AROUND_NS);
        rig_xum_wait(xum, has_talker_or_abandoned, RIG_NEVER, true);
    }
    return sent && rig_xum_feed(xum) ? length : 0;
}

void rig_xum_serial_read(struct rig_xum *xum, unsigned length)
{
    rig_xum_begin_in(xum, length);
    for (unsigned count = 0; count != length || count == 0; count++) {
        uint8_t byte = 0;
        bool last = false;
        if (!rig_xum_wait(xum, ready_or_abandoned, TALKER_TIMEOUT_NS, true) || !rig_xum_feed(xum) ||
            xum->ram.eoi)
            break;
        /* A talker that keeps silent looks like one that signals EOI and then fails. */
        struct rig_drive *talker = rig_xum_drive_that(xum, RIG_TALKS);
        bool spoke = talker && rig_drive_get(talker, &byte, &last);
        xum->ram.eoi = last || !spoke;
        rig_xum_set_lines(xum, spoke ? XUM_DATA : 0, spoke ? 0 : XUM_DATA);
        rig_xum_delay(xum, (spoke ? BYTE_IN_NS : NO_ANSWER_NS) + (xum->ram.eoi ? EOI_NS : 0));
        if (!spoke || !rig_xum_send(xum, byte) || last)
            break;
    }
    rig_xum_end(xum);
}

/* The adapter's fast and nibbler protocols, line by line, with the firmware's own pauses. */
#include <string.h>

#include "tests/rig/zoomfloppy/firmware.h"

/* What the 16 MHz AVR takes, in nanoseconds, where the firmware states no pause. */
#define POLL_NS 190          /* a bare loop on one pin */
#define FEEDING_POLL_NS 1500 /* one that also feeds the watchdog */
#define BYTE_NS 2000         /* to move a byte to or from an endpoint */
#define SETTLE_NS 2000       /* the firmware's pause for a line to change */
#define HOST_PAUSE_NS 10000000
#define SRQ_POLL_NS 420
#define SRQ_POLLS 100

#define ALL_LINES (XUM_DATA | XUM_CLK | XUM_ATN | XUM_SRQ)

static bool pulled(const struct rig_xum *xum, unsigned line)
{
    return rig_xum_lines(xum) & line;
}

static void put_line(struct rig_xum *xum, unsigned line, bool pull)
{
    rig_xum_set_lines(xum, pull ? line : 0, pull ? 0 : line);
}

/* Waits for a level, which the loop sees only if it lasts until the next look. */
static bool poll_for(struct rig_xum *xum, unsigned line, bool pull, bool feeding)
{
    while (pulled(xum, line) != pull) {
        if (!rig_xum_wait_while(xum, line, pull ? 0 : line, feeding))
            return false;
        rig_xum_delay(xum, feeding ? FEEDING_POLL_NS : POLL_NS);
    }
    return true;
}

/* False if the host abandons the command. */
static bool await(struct rig_xum *xum, unsigned line, bool pull)
{
    return poll_for(xum, line, pull, true);
}

/* Only the watchdog ends this one early. */
static void spin(struct rig_xum *xum, unsigned line, bool pull)
{
    poll_for(xum, line, pull, false);
}

static void s1_write(struct rig_xum *xum, uint8_t byte)
{
    for (int n = 7; n >= 0; n--) {
        bool bit = byte >> n & 1;
        put_line(xum, XUM_DATA, bit);
        rig_xum_delay(xum, SETTLE_NS);
        put_line(xum, XUM_CLK, false);
        rig_xum_delay(xum, SETTLE_NS);
        if (!await(xum, XUM_CLK, true))
            return;
        put_line(xum, XUM_DATA, !bit);
        if (!await(xum, XUM_CLK, false))
            return;
        rig_xum_set_lines(xum, XUM_CLK, XUM_DATA);
        rig_xum_delay(xum, SETTLE_NS);
        if (!await(xum, XUM_DATA, true))
            return;
    }
}

static uint8_t s1_read(struct rig_xum *xum)
{
    unsigned byte = 0;
    for (int n = 0; n < 8 && await(xum, XUM_DATA, false); n++) {
        put_line(xum, XUM_CLK, false);
        rig_xum_delay(xum, SETTLE_NS);
        bool bit = pulled(xum, XUM_CLK);
        byte |= (unsigned)bit << n;
        put_line(xum, XUM_DATA, true);
        if (!await(xum, XUM_CLK, !bit))
            break;
        put_line(xum, XUM_DATA, false);
        rig_xum_delay(xum, SETTLE_NS);
        if (!await(xum, XUM_DATA, true))
            break;
        put_line(xum, XUM_CLK, true);
    }
    return (uint8_t)byte;
}

static void s2_write(struct rig_xum *xum, uint8_t byte)
{
    for (int n = 0; n < 8; n++) {
        put_line(xum, XUM_DATA, byte >> n & 1);
        rig_xum_delay(xum, SETTLE_NS);
        put_line(xum, XUM_ATN, n % 2);
        if (!await(xum, XUM_CLK, n % 2))
            return;
    }
    put_line(xum, XUM_DATA, false);
    rig_xum_delay(xum, SETTLE_NS);
}

static uint8_t s2_read(struct rig_xum *xum)
{
    unsigned byte = 0;
    for (int n = 0; n < 8 && await(xum, XUM_CLK, n % 2); n++) {
        rig_xum_delay(xum, SETTLE_NS);
        byte |= (unsigned)pulled(xum, XUM_DATA) << n;
        put_line(xum, XUM_ATN, n % 2);
    }
    return (uint8_t)byte;
}

static void pp_write(struct rig_xum *xum, uint8_t byte, bool second)
{
    if (!await(xum, XUM_DATA, !second))
        return;
    rig_xum_port_write(xum, byte);
    rig_xum_delay(xum, 500);
    put_line(xum, XUM_CLK, second);
}

static uint8_t pp_read(struct rig_xum *xum, bool second)
{
    if (!await(xum, XUM_DATA, !second))
        return 0;
    uint8_t byte = rig_xum_port_read(xum);
    put_line(xum, XUM_CLK, second);
    return byte;
}

static void p2_write(struct rig_xum *xum, uint8_t byte)
{
    rig_xum_port_write(xum, byte);
    rig_xum_delay(xum, 500);
    put_line(xum, XUM_CLK, false);
    if (!await(xum, XUM_DATA, false))
        return;
    put_line(xum, XUM_CLK, true);
    await(xum, XUM_DATA, true);
}

static uint8_t p2_read(struct rig_xum *xum)
{
    put_line(xum, XUM_CLK, false);
    if (!await(xum, XUM_DATA, false))
        return 0;
    uint8_t byte = rig_xum_port_read(xum);
    put_line(xum, XUM_CLK, true);
    await(xum, XUM_DATA, true);
    return byte;
}

static void call_on_parallel(struct rig_xum *xum)
{
    rig_xum_set_lines(xum, XUM_ATN, XUM_DATA | XUM_CLK);
    rig_xum_delay(xum, 5000);
    spin(xum, XUM_DATA, false);
}

static uint8_t parallel_read(struct rig_xum *xum)
{
    call_on_parallel(xum);
    rig_xum_delay(xum, 1000);
    uint8_t byte = rig_xum_port_read(xum);
    put_line(xum, XUM_ATN, false);
    rig_xum_delay(xum, POLL_NS);
    spin(xum, XUM_DATA, true);
    rig_xum_delay(xum, 5000);
    return byte;
}

/* Releasing ATN pulls DATA at once through the drive's gate, so the byte lasts just 10 us. */
static void parallel_write(struct rig_xum *xum, uint8_t byte)
{
    call_on_parallel(xum);
    rig_xum_port_write(xum, byte);
    rig_xum_delay(xum, 1000);
    put_line(xum, XUM_ATN, false);
    rig_xum_delay(xum, 10000 + 2 * POLL_NS);
    spin(xum, XUM_DATA, true);
    rig_xum_port_read(xum);
}

static uint8_t shift_in(struct rig_xum *xum)
{
    unsigned byte = 0;
    for (int n = 0; n < 8; n++) {
        spin(xum, XUM_SRQ, true);
        spin(xum, XUM_SRQ, false);
        rig_xum_delay(xum, 375);
        byte = byte << 1 | !pulled(xum, XUM_DATA);
    }
    return (uint8_t)byte;
}

/* The firmware stores a whole port for each bit, which also releases CLK. */
static void shift_out(struct rig_xum *xum, uint8_t byte)
{
    for (int n = 7; n >= 0; n--) {
        put_line(xum, XUM_DATA, !(byte >> n & 1));
        rig_xum_set_lines(xum, XUM_SRQ, XUM_CLK);
        rig_xum_delay(xum, 500);
        put_line(xum, XUM_SRQ, false);
        rig_xum_delay(xum, 1500);
    }
}

static void end_srq_call(struct rig_xum *xum)
{
    put_line(xum, XUM_ATN, false);
    rig_xum_delay(xum, POLL_NS);
    spin(xum, XUM_CLK, false);
}

static uint8_t srq_read(struct rig_xum *xum)
{
    rig_xum_set_lines(xum, XUM_ATN, ALL_LINES & ~XUM_ATN);
    rig_xum_delay(xum, 1000);
    uint8_t byte = shift_in(xum);
    end_srq_call(xum);
    return byte;
}

static void srq_write(struct rig_xum *xum, uint8_t byte)
{
    rig_xum_set_lines(xum, XUM_ATN, ALL_LINES & ~XUM_ATN);
    rig_xum_delay(xum, 5000);
    spin(xum, XUM_CLK, true);
    shift_out(xum, byte);
    rig_xum_delay(xum, 1000);
    end_srq_call(xum);
}

/* Whether an interlocked byte goes to the drive now. The firmware would overrun its queue; here
 * the surplus is lost. */
static bool passes_snooper(struct rig_xum *xum, uint8_t byte)
{
    static const uint8_t prefix[] = XUM_SNOOP_PREFIX, commands[] = XUM_SNOOP_COMMANDS;
    struct rig_xum_snoop *snoop = rig_xum_snoop(xum);
    if (snoop->suppressed) {
        if (snoop->held_count < XUM_SNOOP_HELD_BYTES)
            snoop->held[snoop->held_count++] = byte;
        return false;
    }
    if (snoop->matched == sizeof prefix) {
        snoop->suppressed = memchr(commands, byte, sizeof commands);
        snoop->matched = 0;
    } else {
        snoop->matched = byte == prefix[snoop->matched] ? snoop->matched + 1 : byte == prefix[0];
    }
    return true;
}

static uint8_t read_byte(struct rig_xum *xum, unsigned protocol, unsigned index)
{
    switch (protocol) {
    case XUM_S1:
        return s1_read(xum);
    case XUM_S2:
        return s2_read(xum);
    case XUM_PP:
        return pp_read(xum, index % 2);
    case XUM_P2:
        return p2_read(xum);
    default:
        if (rig_xum_snoop(xum)->suppressed)
            return XUM_SNOOP_FAKE_BYTE;
        return protocol == XUM_NIB_COMMAND ? parallel_read(xum) : srq_read(xum);
    }
}

static void write_byte(struct rig_xum *xum, unsigned protocol, unsigned index, uint8_t byte)
{
    if (protocol == XUM_S1)
        s1_write(xum, byte);
    else if (protocol == XUM_S2)
        s2_write(xum, byte);
    else if (protocol == XUM_PP)
        pp_write(xum, byte, index % 2);
    else if (protocol == XUM_P2)
        p2_write(xum, byte);
    else if (passes_snooper(xum, byte))
        (protocol == XUM_NIB_COMMAND ? parallel_write : srq_write)(xum, byte);
}

static bool send(struct rig_xum *xum, uint8_t byte)
{
    rig_xum_delay(xum, BYTE_NS);
    return rig_xum_send(xum, byte);
}

static bool receive(struct rig_xum *xum, uint8_t *byte)
{
    rig_xum_delay(xum, BYTE_NS);
    return rig_xum_receive(xum, byte);
}

static void read_bytes(struct rig_xum *xum, unsigned protocol, unsigned length)
{
    rig_xum_begin_in(xum, length);
    for (unsigned i = 0; i < length && send(xum, read_byte(xum, protocol, i)); i++)
        continue;
    rig_xum_end(xum);
}

static void write_bytes(struct rig_xum *xum, unsigned protocol, unsigned length)
{
    uint8_t byte;
    rig_xum_begin_out(xum, length);
    for (unsigned i = 0; i < length && receive(xum, &byte); i++)
        write_byte(xum, protocol, i, byte);
    rig_xum_end(xum);
}

static void read_parallel_track(struct rig_xum *xum, unsigned length, bool until_55)
{
    rig_xum_begin_in(xum, length);
    put_line(xum, XUM_DATA, false);
    rig_xum_delay(xum, HOST_PAUSE_NS);
    parallel_read(xum);
    for (unsigned i = 0; i < length; i++) {
        spin(xum, XUM_DATA, i % 2);
        rig_xum_delay(xum, 500);
        uint8_t byte = rig_xum_port_read(xum);
        if (!send(xum, byte) || (until_55 && byte == 0x55))
            break;
    }
    rig_xum_end(xum);
    parallel_read(xum);
}

static void read_srq_track(struct rig_xum *xum, unsigned length)
{
    rig_xum_begin_in(xum, length);
    rig_xum_set_lines(xum, 0, ALL_LINES);
    rig_xum_delay(xum, HOST_PAUSE_NS);
    srq_read(xum);
    put_line(xum, XUM_CLK, true);
    for (unsigned i = 0; i < length; i++) {
        uint8_t byte = shift_in(xum);
        if (i + 2 == length)
            put_line(xum, XUM_CLK, false);
        if (!send(xum, byte))
            break;
    }
    rig_xum_end(xum);
    srq_read(xum);
}

static void begin_track_write(struct rig_xum *xum, unsigned length, unsigned lines,
                              void (*write)(struct rig_xum *, uint8_t))
{
    struct rig_xum_snoop *snoop = rig_xum_snoop(xum);
    rig_xum_begin_out(xum, length);
    rig_xum_set_lines(xum, 0, lines);
    for (int i = 0; i < snoop->held_count; i++)
        write(xum, snoop->held[i]);
    snoop->held_count = 0;
}

static void offer_on_port(struct rig_xum *xum, uint8_t byte, unsigned index)
{
    spin(xum, XUM_DATA, index % 2);
    rig_xum_delay(xum, 500);
    rig_xum_port_write(xum, byte);
}

static void write_parallel_track(struct rig_xum *xum, unsigned length)
{
    uint8_t byte;
    unsigned i = 0;
    begin_track_write(xum, length, XUM_DATA, parallel_write);
    for (; i < length && receive(xum, &byte); i++)
        offer_on_port(xum, byte, i);
    offer_on_port(xum, 0, i);
    parallel_read(xum);
    rig_xum_end(xum);
}

static void write_srq_track(struct rig_xum *xum, unsigned length)
{
    uint8_t byte;
    begin_track_write(xum, length, ALL_LINES, srq_write);
    for (unsigned i = 0; i < length && receive(xum, &byte); i++) {
        for (int polls = 1; pulled(xum, XUM_CLK) != i % 2; polls++) {
            if (polls == SRQ_POLLS)
                return; /* the rest stays in the endpoint, to be taken for commands */
            rig_xum_delay(xum, SRQ_POLL_NS);
        }
        shift_out(xum, byte);
    }
    srq_read(xum);
    rig_xum_end(xum);
}

static void move_track(struct rig_xum *xum, bool reading, bool parallel, unsigned length)
{
    unsigned flag = reading && parallel ? length & XUM_NIB_UNTIL_55 : 0;
    if (length == flag)
        return;
    rig_xum_snoop(xum)->suppressed = false;
    if (reading && parallel)
        read_parallel_track(xum, length - flag, flag);
    else if (reading)
        read_srq_track(xum, length);
    else if (parallel)
        write_parallel_track(xum, length);
    else
        write_srq_track(xum, length);
}

bool rig_xum_fast_transfer(struct rig_xum *xum, enum xum_command command, unsigned protocol,
                           unsigned length)
{
    protocol &= XUM_PROTOCOL_MASK;
    if (protocol < XUM_S1 || protocol > XUM_NIB_SRQ_COMMAND)
        return false;
    if (protocol == XUM_NIB || protocol == XUM_NIB_SRQ)
        move_track(xum, command == XUM_READ, protocol == XUM_NIB, length);
    else if (command == XUM_READ)
        read_bytes(xum, protocol, length);
    else
        write_bytes(xum, protocol, length);
    return true;
}

unsigned rig_xum_burst(struct rig_xum *xum, enum xum_command command, uint8_t byte)
{
    bool parallel = command == XUM_PARBURST_READ || command == XUM_PARBURST_WRITE;
    unsigned protocol = parallel ? XUM_NIB_COMMAND : XUM_NIB_SRQ_COMMAND;
    if (command == XUM_PARBURST_READ || command == XUM_SRQBURST_READ)
        return read_byte(xum, protocol, 0);
    write_byte(xum, protocol, 0, byte);
    return 0;
}

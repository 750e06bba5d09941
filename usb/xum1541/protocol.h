/* The xum1541's USB protocol, firmware 7 and 8. "Pull" means drive a bus line low, its active
 * level. All words are little-endian.
 *
 * A command block travels in a bulk packet of its own; the data of a WRITE follows in others. A
 * refused command stalls the OUT endpoint and sends nothing. Neither side ends a complete transfer
 * with an empty packet; a read that is cut short ends with a short or an empty one.
 *
 * The watchdog reboots the adapter, which drops it off USB, after a second in any NIB or SRQ wait
 * or a second in which the host neither supplies nor collects the data that is due. */
#ifndef CBM_XUM1541_PROTOCOL_H
#define CBM_XUM1541_PROTOCOL_H

#define XUM_VENDOR 0x16D0
#define XUM_PRODUCT 0x0504
#define XUM_BOOTLOADER_VENDOR 0x03EB
#define XUM_BOOTLOADER_PRODUCT 0x2FF0
#define XUM_OLDEST_FIRMWARE 7
#define XUM_NEWEST_FIRMWARE 8

#define XUM_ENDPOINT_IN 0x83
#define XUM_ENDPOINT_OUT 0x04
#define XUM_PACKET_SIZE 32 /* each endpoint buffers two */
#define XUM_MAX_TRANSFER 32768
#define XUM_WATCHDOG_SECONDS 1.0

/* Class requests to the device, with value and index 0. They interrupt a running command. */
#define XUM_REQUEST_TYPE_IN 0xA0
#define XUM_REQUEST_TYPE_OUT 0x20
enum xum_request {
    XUM_ECHO = 0, /* in: 1 byte */
    /* In: XUM_INFO_SIZE bytes, which are version, capabilities and state. It must come first. A
     * second one without a SHUTDOWN between resets the drives, abandons the running command,
     * stalls both endpoints and reports XUM_STATE_WAS_RESET. */
    XUM_INIT = 1,
    /* Out: resets the drives and waits up to 2.4 s for one. It abandons nothing, and does nothing
     * between an INIT that reset them and the next command block. */
    XUM_RESET = 2,
    XUM_SHUTDOWN = 3, /* out: marks a clean end, and leaves the lines as they are */
    XUM_ENTER_BOOTLOADER = 4,
    XUM_TAPE_BREAK = 5,
    XUM_GIT_REVISION = 6, /* these three, in: XUM_INFO_SIZE characters; firmware 8 */
    XUM_COMPILER_VERSION = 7,
    XUM_LIBC_VERSION = 8,
};
#define XUM_INFO_SIZE 8

enum xum_capability {
    XUM_CAN_CBM = 0x01,
    XUM_CAN_NIB = 0x02,
    XUM_CAN_NIB_SRQ = 0x04, /* never reported, even where it is built in */
    XUM_CAN_IEEE = 0x08,
    XUM_CAN_TAPE = 0x10,
};

/* The first INIT after plugging in chooses the bus for good: tape, else IEEE-488 if a drive on it
 * has power, else serial. */
enum xum_state {
    XUM_STATE_WAS_RESET = 0x01,
    XUM_STATE_IEEE = 0x10,
    XUM_STATE_TAPE = 0x20,
};

/* Byte 0 of a command block; the comments give bytes 1 to 3 and the reply. On IEEE-488 every
 * protocol means CBM, WAIT and SET_RELEASE do nothing, and PORT and BURST commands are refused. */
#define XUM_COMMAND_SIZE 4
enum xum_command {
    XUM_READ = 8,            /* protocol, length; the data and no status */
    XUM_WRITE = 9,           /* protocol and flags, length; for CBM only a status: length or 0 */
    XUM_GET_EOI = 23,        /* status: 1 if the last CBM read met EOI */
    XUM_CLEAR_EOI = 24,      /* status */
    XUM_PORT_READ = 25,      /* status: the byte; turns the parallel port to input */
    XUM_PORT_WRITE = 26,     /* byte; status; turns it to output */
    XUM_POLL = 27,           /* status: the lines that are pulled, without RESET */
    XUM_WAIT = 28,           /* line, 1 until pulled or 0 until released; as POLL, or never */
    XUM_SET_RELEASE = 29,    /* lines to pull, lines to release; status */
    XUM_PARBURST_READ = 30,  /* status: one byte as by XUM_NIB_COMMAND */
    XUM_PARBURST_WRITE = 31, /* byte; status */
    XUM_SRQBURST_READ = 32,  /* status: one byte as by XUM_NIB_SRQ_COMMAND */
    XUM_SRQBURST_WRITE = 33, /* byte; status */
};

/* A status is one of these and a word. After BUSY another follows. */
#define XUM_STATUS_SIZE 3
enum xum_status {
    XUM_BUSY = 1,
    XUM_READY = 2,
    XUM_FAILED = 3,
};

enum xum_line {
    XUM_DATA = 0x01,
    XUM_CLK = 0x02,
    XUM_ATN = 0x04,
    XUM_RESET_LINE = 0x08,
    XUM_SRQ = 0x10,
    XUM_ALL_LINES = 0x1F,
};

/* What POLL gives on IEEE-488. */
enum xum_ieee_line {
    XUM_NDAC = 0x01, /* pulled by a listener, as DATA is on the serial bus */
    XUM_NRFD = 0x02,
    XUM_IEEE_ATN = 0x04,
    XUM_IFC = 0x08,
    XUM_DAV = 0x10,
    XUM_EOI = 0x20,
};

/* None has a checksum. S1 to P2 are interlocked, wait for ever and can be abandoned by INIT. S2
 * and the last four use ATN, so they need a bus with one drive. */
enum xum_protocol {
    /* The DOS's own. A write waits for a busy drive without limit. On the serial bus each write
     * without ATN ends in EOI; on IEEE-488 the last byte waits for the next ATN, and addressing
     * succeeds even if nobody answers. A read ends at its length, at EOI or after 1 s (IEEE-488:
     * 1.4 s) without a byte. After EOI reads are empty until a CBM write or CLEAR_EOI. */
    XUM_CBM = 0x10,
    XUM_S1 = 0x20, /* a bit per handshake on CLK and DATA; MSB first to the drive, LSB from it */
    XUM_S2 = 0x30, /* a bit on DATA per edge of ATN, answered on CLK; LSB first */
    XUM_PP = 0x40, /* a parallel byte per edge of CLK and DATA; the length must be even */
    XUM_P2 = 0x50, /* a parallel byte per full handshake */
    /* A track on the parallel port, a byte per edge of DATA with no answer. A read starts 10 ms
     * after its command and has one NIB_COMMAND byte before and after it, both dropped. A write
     * starts with the held bytes (below) and ends with an extra 00 and one byte from the drive. */
    XUM_NIB = 0x60,
    XUM_NIB_COMMAND = 0x70, /* parallel bytes, each interlocked on ATN and DATA */
    /* A track through a 1571's shift register, framed by single bytes like NIB. A write takes a
     * byte per edge of CLK and gives up after some 40 us; what is left is taken for commands. */
    XUM_NIB_SRQ = 0x80,
    XUM_NIB_SRQ_COMMAND = 0x90, /* shift register bytes, each interlocked on ATN and CLK */
};
#define XUM_PROTOCOL_MASK 0xF0
#define XUM_WRITE_TALK 0x01     /* CBM: the drive talks afterwards */
#define XUM_WRITE_ATN 0x02      /* CBM: the bytes are addresses */
#define XUM_NIB_UNTIL_55 0x8000 /* in the length of a NIB read: it ends after a byte 55 */

/* The adapter watches interlocked NIB and SRQ writes for this prefix and one of these commands.
 * From then until a track has moved, even across INIT, single reads give XUM_SNOOP_FAKE_BYTE and
 * single writes are held, without a check for room, for the start of the next track write. */
#define XUM_SNOOP_PREFIX                                                                           \
    {                                                                                              \
        0x00, 0x55, 0xAA, 0xFF                                                                     \
    }
#define XUM_SNOOP_COMMANDS                                                                         \
    {                                                                                              \
        0x03, 0x04, 0x05, 0x0B, 0x13, 0x14, 0x16                                                   \
    }
#define XUM_SNOOP_FAKE_BYTE 0x88
#define XUM_SNOOP_HELD_BYTES 4

/* What is sent under ATN: one of the first two with a unit, then one of the last three with a
 * channel; or UNLISTEN or UNTALK alone. */
enum xum_address {
    XUM_LISTEN = 0x20,
    XUM_TALK = 0x40,
    XUM_UNLISTEN = 0x3F,
    XUM_UNTALK = 0x5F,
    XUM_CHANNEL_DATA = 0x60,
    XUM_CHANNEL_CLOSE = 0xE0,
    XUM_CHANNEL_OPEN = 0xF0,
};

#endif

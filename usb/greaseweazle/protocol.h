/* The Greaseweazle's wire protocol, as firmware 0.31 to 1.6 speaks it. Integers are little-endian.
 *
 * A command is its opcode, its whole length, and its arguments. The reply is the opcode, an ack,
 * and a payload only if the ack is GW_OK. One command ends before the next is sent. */
#ifndef CBM_GREASEWEAZLE_PROTOCOL_H
#define CBM_GREASEWEAZLE_PROTOCOL_H

/* A CDC ACM device: interface 0 is for control, interface 1 has the bulk endpoints. It refuses
 * CLEAR_FEATURE. A reset of its port stops the motors. */
#define GW_VENDOR 0x1209
#define GW_PRODUCT 0x4D69
#define GW_INTERFACES 2
#define GW_ENDPOINT_OUT 0x02
#define GW_ENDPOINT_IN 0x83
#define GW_PACKET_SIZE 64 /* at full speed */

/* SET_LINE_CODING takes u32 baud, stop bits, parity and data bits. A change to GW_BAUD_CLEAR is the
 * only way to stop a command early. It leaves the motor on, and whatever the endpoints hold. */
#define GW_CDC_REQUEST_OUT 0x21
#define GW_CDC_SET_LINE_CODING 0x20
#define GW_CDC_LINE_CODING_SIZE 7
#define GW_BAUD_NORMAL 9600
#define GW_BAUD_CLEAR 10000

/* Length: arguments -> payload. */
enum gw_opcode {
    GW_GET_INFO = 0,   /* 3: page -> 32 bytes */
    GW_SEEK = 2,       /* 3: i8 cylinder, or from 1.6, 4: i16. Nothing limits how far in it goes.
                        * The first after a change of bus finds cylinder 0. Acks once the head
                        * has settled; from 1.6 earlier, and the next read, write or seek waits. */
    GW_HEAD = 3,       /* 3: head */
    GW_SET_PARAMS = 4, /* 3 + n: 0, the first n bytes of the delays. They outlive the program. */
    GW_GET_PARAMS = 5, /* 4: 0, n -> n bytes */
    GW_MOTOR = 6,      /* 4: unit, on. Acks after the motor delay, if it was off. */
    /* 8: u32 ticks, u16 index pulses; 12: also u32 ticks to linger after the last pulse. 0 is no
     * limit. Starts at once; the stream follows the ack. Fails after 2 s without an index if
     * pulses are counted, and before 1.1 even if not. After a failure the stream is garbage. */
    GW_READ_FLUX = 7,
    /* 4: start at the index, stop at the index; 8: also u32 for hard sectors. After a good ack the
     * host sends the stream, which is always taken to its end, and reads one byte. The last
     * interval is not completed. */
    GW_WRITE_FLUX = 8,
    GW_GET_FLUX_STATUS = 9,  /* 2. Its ack is how the last read, write or erase went. */
    GW_SWITCH_FIRMWARE = 11, /* 3: 0 for the bootloader, 1 for the main firmware */
    GW_SELECT = 12,          /* 3: unit */
    GW_DESELECT = 13,        /* 2 */
    GW_SET_BUS = 14,         /* 3: bus. A change stops the motors and forgets the cylinders. */
    GW_SET_PIN = 15,         /* 4: pin, high */
    GW_RESET = 16,           /* 2: default delays, no bus, outputs high */
    GW_ERASE_FLUX = 17,      /* 6: u32 ticks. Starts at once; one byte follows when it is done. */
    GW_GET_PIN = 20,         /* 3: pin -> high */
    GW_NOCLICK_STEP = 22,    /* 2: one step outward from cylinder 0 */
    GW_LAST_OPCODE = 22,
};

enum gw_ack {
    GW_OK,
    GW_BAD_COMMAND,
    GW_NO_INDEX,
    GW_NO_TRACK_0,
    GW_OVERFLOW,
    GW_UNDERFLOW,
    GW_PROTECTED,
    GW_NO_UNIT,
    GW_NO_BUS,
    GW_BAD_UNIT,
    GW_BAD_PIN,
    GW_BAD_CYLINDER,
};

#define GW_INDEX_TIMEOUT_SECONDS 2
#define GW_MOST_HOMING_STEPS 256

enum gw_bus {
    GW_BUS_NONE,
    GW_BUS_PC,      /* units 0 and 1: drives A and B */
    GW_BUS_SHUGART, /* units 0 to 2, and 3 from 1.7; they share one motor line */
};

/* The inputs are active low. */
enum gw_pin {
    GW_PIN_DENSITY = 2, /* an output that some boards lack; readable from 1.1 */
    GW_PIN_INDEX = 8,
    GW_PIN_TRACK_0 = 26,
    GW_PIN_PROTECT = 28,
};

#define GW_INFO_SIZE 32
#define GW_PAGE_FIRMWARE 0
#define GW_PAGE_DRIVE 7 /* from 1.1: u32 flags (1 cylinder known, 2 motor on), i32 cylinder */

/* Offsets in GW_PAGE_FIRMWARE. */
enum gw_info {
    GW_INFO_MAJOR = 0,
    GW_INFO_MINOR = 1,
    GW_INFO_IS_MAIN = 2, /* else the bootloader, which takes no drive commands */
    GW_INFO_LAST_OPCODE = 3,
    GW_INFO_TICK_HZ = 4, /* u32 */
    GW_INFO_MODEL = 8,   /* 1 F1, 4 V4, 7 F7, 8 Adafruit */
    GW_INFO_SUBMODEL = 9,
    GW_INFO_MCU = 11,
    GW_INFO_MCU_MHZ = 12, /* these three are u16 */
    GW_INFO_RAM_KB = 14,
    GW_INFO_BUFFER_KB = 16,
};

#define GW_VERSION(major, minor) ((major) << 8 | (minor))
#define GW_OLDEST_VERSION GW_VERSION(0, 31)

/* Each is a u16. Before 1.6 there are only the first GW_BASIC_DELAYS. */
enum gw_delay {
    GW_SELECT_US,
    GW_STEP_US,
    GW_SETTLE_MS,
    GW_MOTOR_MS,
    /* Restarted by each command, and by index pulses while reading. When it runs out the device
     * silently drops the command, stops the motors and deselects. */
    GW_WATCHDOG_MS,
    GW_PRE_WRITE_US,
    GW_POST_WRITE_US,
    GW_INDEX_MASK_US,
    GW_DELAYS,
    GW_BASIC_DELAYS = GW_PRE_WRITE_US,
};
#define GW_DEFAULT_DELAYS 10, 10000, 15, 750, 10000, 100, 1000, 200

/* A flux stream, in either direction:
 *
 *     00              the end; no other byte is 0
 *     01 to F9        a reversal after that many ticks
 *     FA to FE, B     a reversal after 250 + 255 (first - 250) + B - 1 ticks
 *     FF OP N N N N   N is 28 bits, the lowest 7 first, each byte shifted left and or'ed with 1
 */
enum gw_stream_op {
    GW_OP_INDEX = 1,   /* reading: an index pulse N ticks from here; no time passes */
    GW_OP_SPACE = 2,   /* N ticks pass */
    GW_OP_ASTABLE = 3, /* writing: fills the space before it with a reversal every N ticks */
};
#define GW_MOST_OP_TICKS 0x0FFFFFFFu
#define GW_SHORTEST_WRITE_NS 800 /* a shorter interval joins the next */

#endif

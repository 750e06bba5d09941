/* Between the library that is preloaded into COMMAND and the rig: a stream socket, one for each
 * process. A request is followed by `size` bytes. All but RIG_SUBMIT get a reply, which is followed
 * by `size` bytes and then by each transfer that has ended since the last one. */
#ifndef CBM_RIG_WIRE_H
#define CBM_RIG_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RIG_SOCKET_VARIABLE "CBM_RIG_SOCKET" /* its abstract name */
#define RIG_PTY_VARIABLE "CBM_RIG_PTY"       /* the pseudo-terminal's path, with --pty */
#define RIG_MAX_TRANSFER (16 << 20)          /* as usbfs allows by default */
#define RIG_SETUP_SIZE 8

/* A result is negative errno on failure. */
enum rig_call {
    RIG_ADDRESS,       /* -> the device's address, or 0 while none is attached */
    RIG_DESCRIPTORS,   /* -> bytes */
    RIG_CONFIGURATION, /* -> the active one, or 0 */
    RIG_SPEED,         /* -> Mbit/s */
    RIG_WAIT,          /* `value` ns, or until a transfer ends */
    RIG_SLEEP,         /* `value` ns */
    RIG_LINE_SPEED,    /* the pseudo-terminal was set to `value` baud */
    RIG_OPEN,          /* address `value` -> a handle, which the rest take */
    RIG_CLOSE,
    RIG_SUBMIT,  /* `urb` of `value` bytes; what goes out follows, a setup packet first */
    RIG_DISCARD, /* `urb` */
    RIG_DRIVER,  /* of interface `value` -> its name */
    RIG_CLAIM,
    RIG_DETACH_AND_CLAIM,
    RIG_RELEASE,
    RIG_DETACH,
    RIG_ATTACH,
    RIG_SET_CONFIGURATION,
    RIG_SET_INTERFACE, /* `value` is 256 x setting + interface */
    RIG_CLEAR_HALT,    /* `endpoint` */
    RIG_RESET,
};

struct rig_request {
    uint32_t call, size;
    int32_t handle;
    uint16_t endpoint, zero_packet;
    int64_t value;
    void *urb; /* only a name, to the rig */
};

struct rig_reply {
    uint64_t now_ns;
    int32_t result;
    uint32_t size, ended;
    uint16_t address;     /* as RIG_ADDRESS; handles that were opened at another are dead */
    uint16_t interrupted; /* the process is to get SIGINT */
};

/* Followed by `size` bytes that came in. */
struct rig_ended {
    void *urb;
    int32_t handle, status;
    uint32_t moved, size;
};

bool rig_send(int socket, const void *bytes, size_t size);

/* Reads ahead, so that one system call usually brings a whole exchange. */
struct rig_reader {
    int socket;
    size_t at, size;
    uint8_t bytes[32768];
};

/* `out` may be NULL to skip. False once the other end has gone. */
bool rig_receive(struct rig_reader *reader, void *out, size_t size);

#endif

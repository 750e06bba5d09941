/* What the parts of the emulated xum1541 share. */
#ifndef CBM_RIG_ZOOMFLOPPY_ADAPTER_H
#define CBM_RIG_ZOOMFLOPPY_ADAPTER_H

#include "tests/rig/zoomfloppy/coroutine.h"
#include "tests/rig/zoomfloppy/drive.h"
#include "tests/rig/zoomfloppy/firmware.h"

#define RIG_XUM_BANKS 2
#define RIG_XUM_MAX_DRIVES 2

struct rig_xum_endpoint {
    struct {
        uint8_t data[XUM_PACKET_SIZE];
        size_t size;
    } banks[RIG_XUM_BANKS];
    int full;  /* banks that hold a packet, the oldest first */
    size_t at; /* bytes read from the oldest (OUT), or put in the next (IN) */
    bool stalled;
};

typedef bool rig_xum_condition(const struct rig_xum *xum);

/* All that a reboot clears. */
struct rig_xum_ram {
    struct rig_xum_endpoint in, out;
    bool sending; /* which way the running command's data goes */
    unsigned left;

    bool initialised, ieee;
    bool in_session, just_reset;
    bool abandoned, eoi;
    bool holding; /* IEEE-488: a data byte waits to learn whether it is the last */
    uint8_t held;
    struct rig_xum_snoop snoop;

    unsigned pulls;
    bool drives_port;
    uint8_t port;

    /* What the firmware waits for. */
    rig_xum_condition *condition;
    uint64_t wake_ns;
    bool feeding;
    unsigned line_mask, line_state;
    uint64_t fed_ns;

    /* A control request that resets the drives; the firmware stands still meanwhile. */
    bool resetting, reset_done;
    uint8_t reset_request;
    uint64_t reset_ns; /* when it began; once done, when it ended */
};

struct rig_xum {
    struct rig_device device;
    struct rig_coroutine *coroutine;
    struct rig_xum_ram ram;
    uint64_t until_ns;
    bool host_may_move; /* an endpoint has changed since `run` was called */

    struct rig_drive *drives[RIG_XUM_MAX_DRIVES]; /* the first has the disk */
    int drive_count;
    const char *log;
    unsigned reboots;
};

/* firmware.c */
/* Starts the firmware afresh. False without memory. */
bool rig_xum_boot(struct rig_xum *xum);
void rig_xum_run(struct rig_xum *xum, uint64_t until_ns);
/* Lets time pass until the condition holds, which it returns, or `limit_ns` have passed. */
bool rig_xum_wait(struct rig_xum *xum, rig_xum_condition *condition, uint64_t limit_ns,
                  bool feeding);

/* endpoints.c */
int rig_xum_packet_out(struct rig_xum *xum, const uint8_t *data, size_t size);
int rig_xum_packet_in(struct rig_xum *xum, uint8_t *data);
/* Waits for the next command block. False if it was abandoned half-way. */
bool rig_xum_take_command(struct rig_xum *xum, uint8_t block[XUM_COMMAND_SIZE]);
void rig_xum_send_status(struct rig_xum *xum, unsigned value);

/* commands.c: the firmware's main loop, with a `struct rig_xum`. */
void rig_xum_main(void *argument);

/* control.c */
int rig_xum_control(struct rig_xum *xum, const struct cbm_usb_setup *setup, uint8_t *data);
/* While `resetting`: does what is due, and returns when to call it next. */
uint64_t rig_xum_go_on_resetting(struct rig_xum *xum);

/* serial.c and ieee.c: READ and WRITE with the CBM protocol. Writes return the status's word. */
void rig_xum_serial_read(struct rig_xum *xum, unsigned length);
unsigned rig_xum_serial_write(struct rig_xum *xum, unsigned length, unsigned flags);
void rig_xum_ieee_read(struct rig_xum *xum, unsigned length);
unsigned rig_xum_ieee_write(struct rig_xum *xum, unsigned length, unsigned flags);
unsigned rig_xum_ieee_lines(const struct rig_xum *xum);

/* drives.c: all the drives on the bus as one. */
bool rig_xum_drives_ready(const struct rig_xum *xum);
/* The one with that role, or NULL. */
struct rig_drive *rig_xum_drive_that(const struct rig_xum *xum, enum rig_role role);
/* Whether any took the byte. */
bool rig_xum_drives_attention(struct rig_xum *xum, uint8_t byte);
void rig_xum_drives_end_attention(struct rig_xum *xum);
void rig_xum_drives_reset(struct rig_xum *xum);
/* Shows them the adapter's pins. */
void rig_xum_drives_update(struct rig_xum *xum);

#endif

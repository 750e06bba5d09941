/* What the emulated xum1541's protocols are written against: its pins, its endpoints and its
 * watchdog. Protocols are straight-line code on a stack of their own, and any call here that takes
 * time lets the drive and the host run. When the watchdog bites, the call never returns, so
 * protocols hold no memory of their own. */
#ifndef CBM_RIG_ZOOMFLOPPY_FIRMWARE_H
#define CBM_RIG_ZOOMFLOPPY_FIRMWARE_H

#include <stdbool.h>
#include <stdint.h>

#include "usb/xum1541/protocol.h"

struct rig_xum;

/* The state of the nibbler's command snooping; zero after a reboot. INIT zeroes `held_count`. */
struct rig_xum_snoop {
    int matched;
    bool suppressed;
    uint8_t held[XUM_SNOOP_HELD_BYTES];
    int held_count;
};

struct rig_xum_snoop *rig_xum_snoop(struct rig_xum *xum);

uint64_t rig_xum_now(const struct rig_xum *xum);
void rig_xum_delay(struct rig_xum *xum, uint64_t ns);
/* Lets time pass until the pulled lines among `mask` are no longer `pulled`, or the host has
 * abandoned the command while `feeding`; false for that. Without `feeding` the watchdog runs on. */
bool rig_xum_wait_while(struct rig_xum *xum, unsigned mask, unsigned pulled, bool feeding);
/* Feeds the watchdog. False once the host has abandoned the command. */
bool rig_xum_feed(struct rig_xum *xum);

/* These take no time. Lines are enum xum_line; the first gives all that anybody pulls. */
unsigned rig_xum_lines(const struct rig_xum *xum);
void rig_xum_set_lines(struct rig_xum *xum, unsigned pull, unsigned release);
uint8_t rig_xum_port_read(struct rig_xum *xum); /* turns the port to input */
void rig_xum_port_write(struct rig_xum *xum, uint8_t value);

/* A command's data: begin, move bytes, end. Each waits for the host, without feeding the watchdog,
 * where the firmware does. False means that the command was abandoned. */
void rig_xum_begin_in(struct rig_xum *xum, unsigned length);
void rig_xum_begin_out(struct rig_xum *xum, unsigned length);
bool rig_xum_send(struct rig_xum *xum, uint8_t byte);
bool rig_xum_receive(struct rig_xum *xum, uint8_t *byte);
void rig_xum_end(struct rig_xum *xum);

/* In fast.c, for the serial bus only. READ or WRITE with any protocol but CBM; `length` is as it
 * came. False refuses the command. */
bool rig_xum_fast_transfer(struct rig_xum *xum, enum xum_command command, unsigned protocol,
                           unsigned length);
/* Likewise one of the four BURST commands. Returns the status's word. */
unsigned rig_xum_burst(struct rig_xum *xum, enum xum_command command, uint8_t byte);

#endif

/* The bus that a Commodore drive's DOS is reached through: a real one behind an adapter, or our
 * interpreter on an image. One thread uses a bus at a time. Every call ends in bounded time.
 *
 * Failure means the bus or the unit failed. What the DOS thinks of a command is on channel 15. */
#ifndef CBM_DOS_BUS_H
#define CBM_DOS_BUS_H

#include <stdbool.h>
#include <stdint.h>

#include "formats/error.h"

#define CBM_COMMAND_CHANNEL 15

struct cbm_bus;

struct cbm_bus_ops {
    /* OPEN, the name, UNLISTEN. */
    enum cbm_status (*open)(struct cbm_bus *bus, int unit, int channel, const uint8_t *name,
                            size_t size, struct cbm_error *err);
    enum cbm_status (*close)(struct cbm_bus *bus, int unit, int channel, struct cbm_error *err);
    /* LISTEN, the bytes with EOI on the last, UNLISTEN. On channel 15 they are one command. */
    enum cbm_status (*write)(struct cbm_bus *bus, int unit, int channel, const uint8_t *bytes,
                             size_t size, struct cbm_error *err);
    /* TALK, up to `capacity` bytes or to EOI (which sets `*end`), UNTALK. A channel with nothing
     * to say gives 0 bytes. */
    enum cbm_status (*read)(struct cbm_bus *bus, int unit, int channel, uint8_t *bytes,
                            size_t capacity, size_t *size, bool *end, struct cbm_error *err);
};

/* The first member of each implementation. */
struct cbm_bus {
    const struct cbm_bus_ops *ops;
};

#endif

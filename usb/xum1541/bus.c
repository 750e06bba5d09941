#include "usb/xum1541/bus.h"

#include <string.h>

#define SLOWEST_BYTE_SECONDS 0.003
#define TALKER_SILENCE_SECONDS 1.5 /* after which the firmware ends a read */
#define PIECE 4096

static enum cbm_status put(struct cbm_xum_bus *bus, int unit, unsigned flags, const uint8_t *bytes,
                           size_t size, struct cbm_error *err)
{
    double timeout = bus->long_command ? bus->long_patience : bus->patience;
    if (size > XUM_PACKET_SIZE)
        timeout += (double)size * SLOWEST_BYTE_SECONDS;
    enum cbm_status status = cbm_xum_write(bus->xum, XUM_CBM | flags, bytes, size, timeout, err);
    if (status == CBM_ERR_NO_DEVICE && !cbm_xum_stuck(bus->xum))
        cbm_error_prefix(err, "unit %d", unit);
    return status;
}

static enum cbm_status address(struct cbm_xum_bus *bus, enum xum_address role, int unit,
                               enum xum_address action, int channel, struct cbm_error *err)
{
    const uint8_t bytes[] = {(uint8_t)(role | (unsigned)unit),
                             (uint8_t)(action | ((unsigned)channel & 0x0F))};
    bus->held_size = 0;
    enum cbm_status status = put(bus, unit, XUM_WRITE_ATN | (role == XUM_TALK ? XUM_WRITE_TALK : 0),
                                 bytes, sizeof bytes, err);
    bus->long_command = false; /* a drive takes its address only once it has finished */
    return status;
}

static enum cbm_status dismiss(struct cbm_xum_bus *bus, int unit, enum xum_address byte,
                               struct cbm_error *err)
{
    return put(bus, unit, XUM_WRITE_ATN, &(uint8_t){(uint8_t)byte}, 1, err);
}

static bool takes_long(const uint8_t *command, size_t size)
{
    if (size >= 3 && command[1] == '-' && (command[0] == 'M' || command[0] == 'B'))
        return command[2] == 'E';
    if (size >= 2 && command[0] == 'U')
        return (command[1] & 0x0F) >= 3 && (command[1] & 0x0F) <= 8;
    return size > 0 && command[0] != 'I' && command[0] != 'P';
}

static enum cbm_status tell(struct cbm_xum_bus *bus, int unit, enum xum_address action, int channel,
                            const uint8_t *bytes, size_t size, struct cbm_error *err)
{
    CBM_TRY(address(bus, XUM_LISTEN, unit, action, channel, err));
    enum cbm_status status = size ? put(bus, unit, 0, bytes, size, err) : CBM_OK;
    if (status != CBM_OK) {
        dismiss(bus, unit, XUM_UNLISTEN, NULL);
        return status;
    }
    /* Some drives set to work at EOI, and keep the UNLISTEN waiting. */
    bus->long_command = channel == CBM_COMMAND_CHANNEL && takes_long(bytes, size);
    if (action == XUM_CHANNEL_CLOSE && cbm_xum_is_ieee(bus->xum))
        return CBM_OK; /* the firmware has sent it */
    return dismiss(bus, unit, XUM_UNLISTEN, err);
}

static enum cbm_status bus_open(struct cbm_bus *base, int unit, int channel, const uint8_t *name,
                                size_t size, struct cbm_error *err)
{
    return tell((struct cbm_xum_bus *)base, unit, XUM_CHANNEL_OPEN, channel, name, size, err);
}

static enum cbm_status bus_close(struct cbm_bus *base, int unit, int channel, struct cbm_error *err)
{
    return tell((struct cbm_xum_bus *)base, unit, XUM_CHANNEL_CLOSE, channel, NULL, 0, err);
}

static enum cbm_status bus_write(struct cbm_bus *base, int unit, int channel, const uint8_t *bytes,
                                 size_t size, struct cbm_error *err)
{
    return tell((struct cbm_xum_bus *)base, unit, XUM_CHANNEL_DATA, channel, bytes, size, err);
}

static enum cbm_status get(struct cbm_xum_bus *bus, uint8_t *bytes, size_t size, size_t *got,
                           struct cbm_error *err)
{
    double timeout = bus->patience + TALKER_SILENCE_SECONDS + (double)size * SLOWEST_BYTE_SECONDS;
    return cbm_xum_read(bus->xum, XUM_CBM, bytes, size, got, timeout, err);
}

static enum cbm_status met_eoi(struct cbm_xum_bus *bus, bool *end, struct cbm_error *err)
{
    unsigned eoi = 0;
    CBM_TRY(cbm_xum_command(bus->xum, XUM_GET_EOI, 0, 0, &eoi, bus->patience, err));
    *end = eoi != 0;
    return CBM_OK;
}

/* A drive that pauses to fetch a block makes the firmware end the read early, so it is asked again
 * for as long as anything comes. */
static enum cbm_status get_to_end(struct cbm_xum_bus *bus, uint8_t *bytes, size_t capacity,
                                  size_t *size, bool *end, struct cbm_error *err)
{
    for (size_t got = 1; got > 0 && *size < capacity && !*end; *size += got) {
        CBM_TRY(get(bus, bytes + *size, CBM_MIN(capacity - *size, PIECE), &got, err));
        CBM_TRY(met_eoi(bus, end, err));
    }
    return CBM_OK;
}

static enum cbm_status bus_read(struct cbm_bus *base, int unit, int channel, uint8_t *bytes,
                                size_t capacity, size_t *size, bool *end, struct cbm_error *err)
{
    struct cbm_xum_bus *bus = (struct cbm_xum_bus *)base;
    *size = 0;
    *end = false;
    if (channel == CBM_COMMAND_CHANNEL && unit == bus->held_unit && bus->held_size > 0 &&
        bus->held_size <= capacity) {
        memcpy(bytes, bus->held, bus->held_size);
        *size = bus->held_size;
        *end = true;
        bus->held_size = 0;
        return CBM_OK;
    }
    CBM_TRY(address(bus, XUM_TALK, unit, XUM_CHANNEL_DATA, channel, err));
    /* Channel 15 never pauses, so there a short read is known to have met EOI. */
    if (channel == CBM_COMMAND_CHANNEL && capacity > 0 && capacity <= PIECE) {
        CBM_TRY(get(bus, bytes, capacity, size, err));
        *end = *size > 0 && bytes[*size - 1] == '\r' && *size < capacity;
        if (!*end)
            CBM_TRY(met_eoi(bus, end, err));
    } else {
        CBM_TRY(get_to_end(bus, bytes, capacity, size, end, err));
    }
    return dismiss(bus, unit, XUM_UNTALK, err);
}

enum cbm_status cbm_xum_bus_take(struct cbm_xum_bus *bus, int unit, int channel, uint8_t *bytes,
                                 size_t size, struct cbm_error *err)
{
    CBM_TRY(address(bus, XUM_TALK, unit, XUM_CHANNEL_DATA, channel, err));
    enum cbm_status status = get(bus, bytes, size, NULL, err);
    enum cbm_status dismissed = dismiss(bus, unit, XUM_UNTALK, status == CBM_OK ? err : NULL);
    return status == CBM_OK ? dismissed : status;
}

/* A TALK would not do: on IEEE-488 nobody's silence takes 1.4 s, and reading clears the status. */
enum cbm_status cbm_xum_bus_probe(struct cbm_xum_bus *bus, int unit, bool *present,
                                  struct cbm_error *err)
{
    unsigned lines = 0;
    *present = false;
    enum cbm_status status =
        address(bus, XUM_LISTEN, unit, XUM_CHANNEL_DATA, CBM_COMMAND_CHANNEL, err);
    if (status == CBM_ERR_NO_DEVICE && !cbm_xum_stuck(bus->xum))
        return CBM_OK;
    CBM_TRY(status);
    CBM_TRY(cbm_xum_command(bus->xum, XUM_POLL, 0, 0, &lines, bus->patience, err));
    *present = lines & (cbm_xum_is_ieee(bus->xum) ? (unsigned)XUM_NDAC : (unsigned)XUM_DATA);
    return dismiss(bus, unit, XUM_UNLISTEN, err);
}

struct cbm_xum_bus cbm_xum_bus(struct cbm_xum *xum)
{
    static const struct cbm_bus_ops ops = {bus_open, bus_close, bus_write, bus_read};
    return (struct cbm_xum_bus){.bus = {&ops},
                                .xum = xum,
                                .patience = CBM_XUM_USUAL_PATIENCE,
                                .long_patience = CBM_XUM_FLOPPY_PATIENCE};
}

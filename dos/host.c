#include "dos/host.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define PAGE_SIZE 256
#define MEMORY_WRITE_PIECE 32 /* fits the 1541's command buffer, the smallest */
#define MAX_COMMAND 256

enum cbm_status cbm_bus_status(struct cbm_bus *bus, int unit, struct cbm_dos_status *out,
                               struct cbm_error *err)
{
    uint8_t line[PAGE_SIZE];
    size_t size = 0;
    bool end = false;
    CBM_TRY(bus->ops->read(bus, unit, CBM_COMMAND_CHANNEL, line, sizeof line, &size, &end, err));
    if (size == 0)
        return cbm_fail(err, CBM_ERR_NO_DEVICE,
                        "unit %d does not answer; check that it is switched on and connected",
                        unit);
    if (!cbm_dos_status_parse(line, size, out))
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "unit %d gave a garbled status; check its cable and switch it off and on",
                        unit);
    return CBM_OK;
}

enum cbm_status cbm_bus_send(struct cbm_bus *bus, int unit, const uint8_t *command, size_t size,
                             struct cbm_error *err)
{
    uint8_t line[MAX_COMMAND + 2];
    if (size == 0 || size > MAX_COMMAND)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "a DOS command has 1 to %d bytes", MAX_COMMAND);
    memcpy(line, command, size);
    /* The DOS drops a last CR, or else a last pair that starts with one. */
    if (line[size - 1] == '\r' || (size > 2 && line[size - 2] == '\r'))
        line[size++] = '\r';
    return bus->ops->write(bus, unit, CBM_COMMAND_CHANNEL, line, size, err);
}

enum cbm_status cbm_bus_command(struct cbm_bus *bus, int unit, struct cbm_dos_status *status,
                                struct cbm_error *err, const char *format, ...)
{
    char text[MAX_COMMAND];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= sizeof text)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "the DOS command is too long");
    CBM_TRY(cbm_bus_send(bus, unit, (const uint8_t *)text, (size_t)length, err));
    return status ? cbm_bus_status(bus, unit, status, err) : CBM_OK;
}

enum cbm_status cbm_bus_memory_read(struct cbm_bus *bus, int unit, unsigned address, uint8_t *bytes,
                                    size_t size, struct cbm_error *err)
{
    while (size > 0) {
        size_t piece = CBM_MIN(size, PAGE_SIZE - address % PAGE_SIZE);
        uint8_t command[] = {'M', '-', 'R', 0, 0, (uint8_t)piece};
        cbm_set_le16(command + 3, address);
        CBM_TRY(cbm_bus_send(bus, unit, command, sizeof command - (piece == 1), err));

        uint8_t reply[PAGE_SIZE + 1]; /* a CR follows */
        size_t got = 0;
        bool end = false;
        CBM_TRY(bus->ops->read(bus, unit, CBM_COMMAND_CHANNEL, reply, piece + 1, &got, &end, err));
        if (got < piece)
            return cbm_fail(err, CBM_ERR_DEVICE,
                            "unit %d gave %zu of %zu bytes of its memory; check that it is "
                            "switched on and connected",
                            unit, got, piece);
        memcpy(bytes, reply, piece);
        address += (unsigned)piece;
        bytes += piece;
        size -= piece;
    }
    return CBM_OK;
}

enum cbm_status cbm_bus_memory_write(struct cbm_bus *bus, int unit, unsigned address,
                                     const uint8_t *bytes, size_t size, struct cbm_error *err)
{
    for (size_t done = 0; done < size; done += MEMORY_WRITE_PIECE) {
        size_t piece = CBM_MIN(size - done, MEMORY_WRITE_PIECE);
        uint8_t command[6 + MEMORY_WRITE_PIECE] = {'M', '-', 'W', 0, 0, (uint8_t)piece};
        cbm_set_le16(command + 3, address + (unsigned)done);
        memcpy(command + 6, bytes + done, piece);
        CBM_TRY(cbm_bus_send(bus, unit, command, 6 + piece, err));
    }
    return CBM_OK;
}

enum cbm_status cbm_bus_read_all(struct cbm_bus *bus, int unit, int channel, size_t limit,
                                 struct cbm_buffer *out, struct cbm_error *err)
{
    size_t total = 0;
    for (bool end = false; !end;) {
        uint8_t piece[4 * PAGE_SIZE];
        size_t size = 0;
        CBM_TRY(bus->ops->read(bus, unit, channel, piece, sizeof piece, &size, &end, err));
        if (size == 0)
            break;
        cbm_buffer_put(out, piece, size);
        total += size;
        if (total > limit)
            return cbm_fail(err, CBM_ERR_LIMIT,
                            "unit %d sent more than %zu bytes; the disk's links probably loop",
                            unit, limit);
    }
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

#include "usb/xum1541/gcr/link.h"

#include <string.h>

#include "dos/host.h"
#include "drive_code.h"

#define MESSAGE_HEAD 3 /* address and count */
#define MESSAGE_MOST 256
#define MOST_ARGUMENTS 5
#define PART_ENTRY_SIZE 6

enum control_1571 {
    SHIFT_OUT = 0x02,
    SECOND_SIDE = 0x04,
    TWO_MHZ = 0x20,
};

struct part {
    const uint8_t *bytes;
    size_t size;
    unsigned address;
};

static struct part find_part(int number)
{
    const uint8_t *entry = cbm_drive_code + PART_ENTRY_SIZE * number;
    return (struct part){cbm_drive_code + cbm_le16(entry), cbm_le16(entry + 2),
                         cbm_le16(entry + 4)};
}

enum cbm_status cbm_link_check(struct cbm_link *link, enum cbm_status status)
{
    link->broken |= status != CBM_OK;
    return status;
}

enum cbm_status cbm_link_lines(struct cbm_link *link, unsigned pull, unsigned release,
                               struct cbm_error *err)
{
    return cbm_link_check(link, cbm_xum_command(link->xum, XUM_SET_RELEASE, pull, release, NULL,
                                                CBM_LINK_SECONDS, err));
}

enum cbm_status cbm_link_store(struct cbm_link *link, unsigned address, const uint8_t *bytes,
                               size_t size, struct cbm_error *err)
{
    if (link->broken)
        return cbm_fail(err, CBM_ERR_DEVICE, "the drive no longer answers; start again");
    for (size_t done = 0, count; done < size; done += count) {
        uint8_t message[MESSAGE_HEAD + MESSAGE_MOST + 1], sum = 0;
        count = CBM_MIN(size - done, MESSAGE_MOST);
        cbm_set_le16(message, address + (unsigned)done);
        message[2] = (uint8_t)count;
        memcpy(message + MESSAGE_HEAD, bytes + done, count);
        for (size_t i = 0; i < MESSAGE_HEAD + count; i++)
            sum -= message[i];
        message[MESSAGE_HEAD + count] = sum;
        CBM_TRY(
            cbm_link_check(link, cbm_xum_write(link->xum, XUM_S2, message, MESSAGE_HEAD + count + 1,
                                               CBM_LINK_SECONDS, err)));
    }
    return CBM_OK;
}

enum cbm_status cbm_link_poke(struct cbm_link *link, unsigned address, unsigned value,
                              struct cbm_error *err)
{
    const uint8_t byte = (uint8_t)value;
    return cbm_link_store(link, address, &byte, 1, err);
}

enum cbm_status cbm_link_call(struct cbm_link *link, unsigned address, const uint8_t *arguments,
                              size_t count, struct cbm_error *err)
{
    uint8_t bytes[2 + MOST_ARGUMENTS];
    cbm_set_le16(bytes, address);
    if (count)
        memcpy(bytes + 2, arguments, count);
    return cbm_link_store(link, CODE_VECTOR, bytes, 2 + count, err);
}

enum cbm_status cbm_link_reply(struct cbm_link *link, uint8_t *bytes, size_t size,
                               struct cbm_error *err)
{
    return cbm_link_check(
        link, cbm_xum_read(link->xum, XUM_S2, bytes, size, NULL, CBM_LINK_SECONDS, err));
}

enum cbm_status cbm_link_peek(struct cbm_link *link, unsigned address, uint8_t *bytes, size_t size,
                              struct cbm_error *err)
{
    const uint8_t arguments[] = {(uint8_t)address, (uint8_t)(address >> 8), (uint8_t)size};
    CBM_TRY(cbm_link_call(link, CODE_PEEK, arguments, sizeof arguments, err));
    return cbm_link_reply(link, bytes, size, err);
}

enum cbm_status cbm_link_load(struct cbm_link *link, int part, struct cbm_error *err)
{
    if (part == link->reader || part == link->writer)
        return CBM_OK;
    struct part code = find_part(part);
    if (code.address == CODE_READ)
        link->reader = part;
    if (code.address == CODE_WRITE)
        link->writer = part;
    else if (part == CODE_PART_BLOCKS) /* its buffer lies there */
        link->writer = 0;
    return cbm_link_store(link, code.address, code.bytes, code.size, err);
}

static enum cbm_status set_control(struct cbm_link *link, unsigned mask, bool on,
                                   struct cbm_error *err)
{
    uint8_t control = (uint8_t)(on ? link->control | mask : link->control & ~mask);
    if (!link->board_1571 || control == link->control)
        return CBM_OK;
    link->control = control;
    return cbm_link_poke(link, CBM_LINK_CONTROL_1571, control, err);
}

enum cbm_status cbm_link_set_side(struct cbm_link *link, int side, struct cbm_error *err)
{
    return set_control(link, SECOND_SIDE, side, err);
}

enum cbm_status cbm_link_set_clock(struct cbm_link *link, int megahertz, struct cbm_error *err)
{
    if (!link->board_1571)
        return CBM_OK;
    CBM_TRY(set_control(link, TWO_MHZ, megahertz == 2, err));
    return cbm_link_poke(link, CODE_MEGAHERTZ, (unsigned)megahertz, err);
}

static enum cbm_status start_kernel(struct cbm_link *link, int unit, struct cbm_error *err)
{
    static const uint8_t execute[] = {'M', '-', 'E', CODE_START & 0xFF, CODE_START >> 8};
    struct cbm_xum_bus bus = cbm_xum_bus(link->xum);
    struct part kernel = find_part(CODE_PART_KERNEL);
    bus.patience = CBM_LINK_SECONDS;
    CBM_TRY(cbm_bus_memory_write(&bus.bus, unit, kernel.address, kernel.bytes, kernel.size, err));
    CBM_TRY(cbm_bus_send(&bus.bus, unit, execute, sizeof execute, err));
    CBM_TRY(cbm_link_lines(link, 0, XUM_CLK | XUM_DATA, err));
    CBM_TRY(cbm_xum_command(link->xum, XUM_WAIT, XUM_CLK, 1, NULL, CBM_LINK_SECONDS, err));
    return cbm_link_lines(link, XUM_ATN, 0, err);
}

enum cbm_status cbm_link_start(struct cbm_link *link, struct cbm_xum *xum,
                               const struct cbm_xum_unit *unit, struct cbm_error *err)
{
    *link = (struct cbm_link){.xum = xum,
                              .cancel = cbm_usb_set_cancel(cbm_xum_usb(xum), NULL),
                              .board_1571 = unit->board_1571};
    CBM_TRY(cbm_link_check(link, start_kernel(link, unit->number, err)));
    CBM_TRY(cbm_link_load(link, CODE_PART_COMMON, err));
    if (link->board_1571)
        CBM_TRY(cbm_link_peek(link, CBM_LINK_CONTROL_1571, &link->dos_control, 1, err));
    link->control = link->dos_control;
    CBM_TRY(set_control(link, SHIFT_OUT, false, err));
    return cbm_link_set_clock(link, 1, err);
}

static enum cbm_status leave(struct cbm_link *link, int track, struct cbm_error *err)
{
    const uint8_t argument = (uint8_t)track;
    if (link->board_1571)
        CBM_TRY(cbm_link_poke(link, CBM_LINK_CONTROL_1571, link->dos_control, err));
    CBM_TRY(cbm_link_call(link, CODE_LEAVE, &argument, 1, err));
    CBM_TRY(cbm_link_lines(link, 0, XUM_ATN, err));
    return cbm_xum_command(link->xum, XUM_WAIT, XUM_CLK, 0, NULL, CBM_LINK_SECONDS, err);
}

enum cbm_status cbm_link_end(struct cbm_link *link, int track, struct cbm_error *err)
{
    enum cbm_status status = CBM_OK;
    if (link->broken || leave(link, track, NULL) != CBM_OK)
        status = cbm_xum_reset(link->xum, err);
    cbm_usb_set_cancel(cbm_xum_usb(link->xum), link->cancel);
    return status;
}

/* The interpreter's side of the bus. */
#include <stdio.h>

#include "dos/interpreter/state.h"

#define CHANNEL_MASK 0x0F

static struct cbm_dos *unit_of(struct cbm_bus *bus)
{
    return (struct cbm_dos *)bus;
}

static bool is_claimed(const struct cbm_dos *dos, int buffer)
{
    for (size_t i = 0; i < CBM_COUNT(dos->channels); i++)
        if (dos->channels[i].kind != CHANNEL_CLOSED && dos->channels[i].buffer == buffer)
            return true;
    return false;
}

enum cbm_status cbm_dos_claim(struct cbm_dos *dos, struct dos_channel *channel,
                              enum channel_kind kind, int buffer)
{
    for (int i = dos->model.board->buffers; i-- > 0;) {
        if ((buffer < 0 || buffer == i) && !is_claimed(dos, i)) {
            *channel = (struct dos_channel){.kind = kind, .buffer = i, .drive = dos->last_drive};
            return CBM_OK;
        }
    }
    return dos_fail(dos, CBM_DOS_NO_CHANNEL);
}

void cbm_dos_drop(struct dos_channel *channel)
{
    cbm_buffer_free(&channel->bytes);
    *channel = (struct dos_channel){0};
}

void cbm_dos_drop_channels(struct cbm_dos *dos, int drive, bool buffers)
{
    for (size_t i = 0; i < CBM_COUNT(dos->channels); i++)
        if ((buffers || dos->channels[i].kind != CHANNEL_BUFFER) && dos->channels[i].drive == drive)
            cbm_dos_drop(&dos->channels[i]);
}

/* What the DOS refuses is on channel 15, and no failure of the bus. */
static enum cbm_status settle(struct cbm_dos *dos, enum cbm_status status, struct cbm_error *err)
{
    if (status == CBM_ERR_NOMEM)
        return cbm_fail_nomem(err);
    if (status != CBM_ERR_DOS)
        return status;
    dos->reply_size = dos->reply_at = 0;
    return CBM_OK;
}

static enum cbm_status open_named(struct cbm_dos *dos, int number, const uint8_t *name, size_t size)
{
    struct dos_channel *channel = &dos->channels[number];
    cbm_dos_set_status(dos, CBM_DOS_OK, 0, 0);
    CBM_TRY(cbm_dos_close(dos, channel));
    if (size == 0)
        return dos_fail(dos, CBM_DOS_NO_NAME);
    if (size > dos->model.board->command_size)
        return dos_fail(dos, CBM_DOS_LONG_LINE);
    if (name[0] == '#')
        return cbm_dos_open_buffer(dos, channel, name, size);
    if (name[0] == '$')
        return cbm_dos_open_directory(dos, number, name, size);
    return cbm_dos_open_file(dos, number, name, size);
}

static enum cbm_status bus_open(struct cbm_bus *bus, int unit, int number, const uint8_t *name,
                                size_t size, struct cbm_error *err)
{
    struct cbm_dos *dos = unit_of(bus);
    (void)unit;
    number &= CHANNEL_MASK;
    if (number == CBM_COMMAND_CHANNEL)
        return settle(dos, cbm_dos_run(dos, name, size, err), err);
    return settle(dos, open_named(dos, number, name, size), err);
}

static enum cbm_status bus_close(struct cbm_bus *bus, int unit, int number, struct cbm_error *err)
{
    struct cbm_dos *dos = unit_of(bus);
    (void)unit;
    number &= CHANNEL_MASK;
    for (int i = 0; i < CBM_COMMAND_CHANNEL; i++)
        if (number == i || number == CBM_COMMAND_CHANNEL)
            CBM_TRY(settle(dos, cbm_dos_close(dos, &dos->channels[i]), err));
    return CBM_OK;
}

static enum cbm_status write_file(struct cbm_dos *dos, struct dos_channel *channel,
                                  const uint8_t *bytes, size_t size)
{
    if (channel->bytes.size + size > dos->drives[channel->drive].disk->count * CBM_BLOCK_BYTES) {
        cbm_dos_drop(channel);
        return dos_fail(dos, CBM_DOS_DISK_FULL);
    }
    cbm_buffer_put(&channel->bytes, bytes, size);
    return channel->bytes.failed ? CBM_ERR_NOMEM : CBM_OK;
}

static enum cbm_status write_channel(struct cbm_dos *dos, struct dos_channel *channel,
                                     const uint8_t *bytes, size_t size)
{
    switch (channel->kind) {
    case CHANNEL_BUFFER:
        for (size_t i = 0; i < size; i++)
            cbm_dos_buffer_put(dos, channel, bytes[i]);
        return CBM_OK;
    case CHANNEL_WRITE:
        return write_file(dos, channel, bytes, size);
    case CHANNEL_RELATIVE:
        return cbm_dos_record_put(dos, channel, bytes, size);
    default:
        /* The reason why the channel did not open matters more. */
        return dos->status.code ? CBM_OK : dos_fail(dos, CBM_DOS_NOT_OPEN);
    }
}

static enum cbm_status bus_write(struct cbm_bus *bus, int unit, int number, const uint8_t *bytes,
                                 size_t size, struct cbm_error *err)
{
    struct cbm_dos *dos = unit_of(bus);
    (void)unit;
    number &= CHANNEL_MASK;
    if (size == 0)
        return CBM_OK;
    if (number == CBM_COMMAND_CHANNEL)
        return settle(dos, cbm_dos_run(dos, bytes, size, err), err);
    return settle(dos, write_channel(dos, &dos->channels[number], bytes, size), err);
}

static uint8_t reply_get(struct cbm_dos *dos, bool *end)
{
    if (dos->reply_size == 0) {
        char *line = (char *)dos->reply;
        int length =
            dos->model.status_names_drive
                ? snprintf(line, sizeof dos->reply, "%s,%d\r", dos->status.line, dos->last_drive)
                : snprintf(line, sizeof dos->reply, "%s\r", dos->status.line);
        dos->reply_size = (size_t)length;
    }
    uint8_t byte = dos->reply[dos->reply_at++];
    *end = dos->reply_at == dos->reply_size;
    if (*end)
        cbm_dos_set_status(dos, CBM_DOS_OK, 0, 0);
    return byte;
}

/* False if the channel has nothing to say. */
static bool channel_get(struct cbm_dos *dos, int number, uint8_t *byte, bool *end)
{
    if (number == CBM_COMMAND_CHANNEL) {
        *byte = reply_get(dos, end);
        return true;
    }
    struct dos_channel *channel = &dos->channels[number];
    switch (channel->kind) {
    case CHANNEL_BUFFER:
        *byte = cbm_dos_buffer_get(dos, channel, end);
        return true;
    case CHANNEL_RELATIVE:
        *byte = cbm_dos_record_get(dos, channel, end);
        return true;
    case CHANNEL_READ:
        if (channel->at == channel->bytes.size)
            return false;
        *byte = channel->bytes.data[channel->at++];
        *end = channel->at == channel->bytes.size;
        return true;
    default:
        return false;
    }
}

static enum cbm_status bus_read(struct cbm_bus *bus, int unit, int number, uint8_t *bytes,
                                size_t capacity, size_t *size, bool *end, struct cbm_error *err)
{
    (void)unit;
    (void)err;
    *size = 0;
    *end = false;
    while (*size < capacity && !*end &&
           channel_get(unit_of(bus), number & CHANNEL_MASK, bytes + *size, end))
        (*size)++;
    return CBM_OK;
}

const struct cbm_bus_ops cbm_dos_bus_ops = {bus_open, bus_close, bus_write, bus_read};

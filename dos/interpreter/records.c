/* The records of an open REL file. Zeros fill up a record, and one never written starts with FF. */
#include <string.h>

#include "dos/fs/side_sectors.h"
#include "dos/interpreter/state.h"

#define EMPTY_RECORD 0xFF

static size_t record_end(const struct dos_channel *channel)
{
    size_t length = channel->file.record_length;
    return channel->at - channel->at % length + length;
}

enum cbm_status cbm_dos_add_records(struct cbm_dos *dos, struct dos_channel *channel, size_t size)
{
    const struct cbm_disk *disk = dos->drives[channel->drive].disk;
    size_t length = channel->file.record_length;
    size_t blocks = (size + CBM_BLOCK_BYTES - 1) / CBM_BLOCK_BYTES;
    if (blocks > disk->count || (!cbm_dos_layout_of(disk->geometry)->super_side_sectors &&
                                 cbm_side_sectors_needed(blocks, false) > CBM_SIDE_GROUP))
        return dos_fail(dos, CBM_DOS_TOO_LARGE);
    /* The DOS fills the last block. */
    while (channel->bytes.size < blocks * CBM_BLOCK_BYTES / length * length) {
        cbm_buffer_put8(&channel->bytes, channel->bytes.size % length ? 0 : EMPTY_RECORD);
        if (channel->bytes.failed)
            return CBM_ERR_NOMEM;
    }
    return CBM_OK;
}

uint8_t cbm_dos_record_get(struct cbm_dos *dos, struct dos_channel *channel, bool *end)
{
    size_t limit = record_end(channel);
    *end = true;
    if (limit > channel->bytes.size) {
        cbm_dos_set_status(dos, CBM_DOS_NO_RECORD, 0, 0);
        return '\r';
    }
    uint8_t byte = channel->bytes.data[channel->at++];
    for (size_t i = channel->at; i < limit && *end; i++)
        *end = channel->bytes.data[i] == 0;
    if (*end)
        channel->at = limit;
    return byte;
}

enum cbm_status cbm_dos_record_put(struct cbm_dos *dos, struct dos_channel *channel,
                                   const uint8_t *bytes, size_t size)
{
    size_t limit = record_end(channel), room = limit - channel->at;
    if (dos->drives[channel->drive].write_protected)
        return dos_fail(dos, CBM_DOS_PROTECTED);
    if (limit > channel->bytes.size)
        CBM_TRY(cbm_dos_add_records(dos, channel, limit));
    memset(channel->bytes.data + channel->at, 0, room);
    memcpy(channel->bytes.data + channel->at, bytes, CBM_MIN(size, room));
    channel->at = limit;
    channel->dirty = true;
    return size > room ? dos_fail(dos, CBM_DOS_RECORD_OVERFLOW) : CBM_OK;
}

/* P, the channel, the record in two bytes, and the place in it; both count from 1. */
enum cbm_status cbm_dos_position(struct cbm_dos *dos, const struct dos_command *command)
{
    int number = command->bytes[1] & 0x0F;
    if (number == CBM_COMMAND_CHANNEL || dos->channels[number].kind == CHANNEL_CLOSED)
        return dos_fail(dos, CBM_DOS_NO_CHANNEL);
    struct dos_channel *channel = &dos->channels[number];
    if (channel->kind != CHANNEL_RELATIVE)
        return dos_fail(dos, CBM_DOS_TYPE_MISMATCH);

    size_t length = channel->file.record_length, offset = CBM_MAX(command->bytes[4], 1) - 1u;
    channel->at = (CBM_MAX(cbm_le16(command->bytes + 2), 1) - 1u) * length;
    if (offset >= length)
        return dos_fail(dos, CBM_DOS_RECORD_OVERFLOW);
    channel->at += offset;
    return record_end(channel) > channel->bytes.size ? dos_fail(dos, CBM_DOS_NO_RECORD) : CBM_OK;
}

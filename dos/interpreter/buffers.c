/* Direct access: "#" channels, whose buffers lie in the drive's memory, and the block commands. */
#include "dos/interpreter/state.h"

#define FIRST_CHANNEL 2
#define LAST_CHANNEL 13
#define LAST_BYTE 0xFF

static unsigned buffer_address(const struct cbm_dos *dos, const struct dos_channel *channel)
{
    return dos->model.board->buffer_address[channel->buffer];
}

static void point_at(struct cbm_dos *dos, struct dos_channel *channel, int pointer)
{
    channel->pointer = (uint8_t)pointer;
    channel->ahead = cbm_dos_peek(dos, buffer_address(dos, channel) + channel->pointer);
    channel->ahead_is_last = channel->pointer == channel->last;
}

enum cbm_status cbm_dos_open_buffer(struct cbm_dos *dos, struct dos_channel *channel,
                                    const uint8_t *name, size_t size)
{
    int buffer = size > 1 ? 0 : -1;
    for (size_t i = 1; i < size; i++)
        if (name[i] >= '0' && name[i] <= '9')
            buffer = (buffer * 10 + name[i] - '0') % 1000;
    CBM_TRY(cbm_dos_notice_disk(dos, dos->last_drive));
    CBM_TRY(cbm_dos_claim(dos, channel, CHANNEL_BUFFER, buffer));
    channel->last = LAST_BYTE;
    channel->pointer = 1;
    channel->ahead = (uint8_t)channel->buffer; /* so that the host learns which it got */
    return CBM_OK;
}

uint8_t cbm_dos_buffer_get(struct cbm_dos *dos, struct dos_channel *channel, bool *end)
{
    uint8_t byte = channel->ahead;
    *end = channel->ahead_is_last;
    point_at(dos, channel, channel->pointer == channel->last ? 1 : channel->pointer + 1);
    return byte;
}

void cbm_dos_buffer_put(struct cbm_dos *dos, struct dos_channel *channel, uint8_t byte)
{
    cbm_dos_poke(dos, buffer_address(dos, channel) + channel->pointer++, byte);
}

static int last_track(const struct cbm_dos *dos, int drive)
{
    const struct cbm_geometry *geometry = cbm_dos_geometry(dos);
    if (dos->extension)
        return geometry->side_tracks + CBM_EXTENSION_TRACKS;
    return dos->drives[drive].one_sided ? geometry->side_tracks : cbm_geometry_last_track(geometry);
}

/* From the numbers: drive, track, sector. */
static enum cbm_status parse_block(struct cbm_dos *dos, const int *numbers,
                                   struct cbm_dos_access *out)
{
    *out = (struct cbm_dos_access){numbers[0] & 1, numbers[1], numbers[2], false};
    CBM_TRY(cbm_dos_select(dos, &out->drive));
    if (out->track > last_track(dos, out->drive) ||
        out->sector >= cbm_geometry_sectors(cbm_dos_geometry(dos), out->track))
        return dos_fail_at(dos, CBM_DOS_ILLEGAL_BLOCK, out->track, out->sector);
    return CBM_OK;
}

static enum cbm_status transfer(struct cbm_dos *dos, const struct dos_channel *channel,
                                const struct cbm_dos_access *access)
{
    uint8_t data[CBM_SECTOR_SIZE];
    unsigned address = buffer_address(dos, channel);
    if (access->write)
        CBM_TRY(cbm_dos_check_version(dos, access->drive));
    for (unsigned i = 0; i < CBM_SECTOR_SIZE; i++)
        data[i] = cbm_dos_peek(dos, address + i);
    uint8_t result = cbm_dos_job(dos, access, data);
    for (unsigned i = 0; !access->write && i < CBM_SECTOR_SIZE; i++)
        cbm_dos_poke(dos, address + i, data[i]);
    if (result != CBM_SECTOR_OK)
        return dos_fail_at(dos, cbm_dos_number(result), access->track, access->sector);
    return CBM_OK;
}

static enum cbm_status through_buffer(struct cbm_dos *dos, enum cbm_dos_verb verb,
                                      struct dos_channel *channel, const int *numbers)
{
    struct cbm_dos_access access;
    unsigned address = buffer_address(dos, channel);
    CBM_TRY(parse_block(dos, numbers, &access));
    channel->drive = access.drive;
    access.write = verb == CBM_VERB_BLOCK_WRITE || verb == CBM_VERB_SECTOR_WRITE;
    if (verb == CBM_VERB_BLOCK_WRITE)
        cbm_dos_poke(dos, address, channel->pointer < 2 ? 1 : channel->pointer - 1);
    CBM_TRY(transfer(dos, channel, &access));

    if (verb == CBM_VERB_SECTOR_READ) {
        channel->last = LAST_BYTE;
        point_at(dos, channel, 0);
    } else if (verb == CBM_VERB_BLOCK_READ) {
        channel->last = cbm_dos_peek(dos, address);
        point_at(dos, channel, 1);
    } else if (verb == CBM_VERB_BLOCK_WRITE) {
        point_at(dos, channel, 1);
    } else if (verb == CBM_VERB_BLOCK_EXECUTE) {
        dos->hooks.execute(dos->hooks.context, (uint16_t)address);
    }
    return CBM_OK;
}

/* 65 names the next free block, or 0/0 if there is none further on. */
static enum cbm_status refuse_taken(struct cbm_dos *dos, const struct cbm_bam *bam,
                                    const struct cbm_dos_access *from)
{
    int sector = from->sector;
    for (int track = from->track; track <= last_track(dos, from->drive); track++, sector = 0)
        for (; sector < cbm_geometry_sectors(bam->layout->geometry, track); sector++)
            if (cbm_bam_verdict(bam, cbm_link_of(track, sector)) == CBM_BLOCK_FREE)
                return dos_fail_at(dos, CBM_DOS_NO_BLOCK, track, sector);
    return dos_fail(dos, CBM_DOS_NO_BLOCK);
}

static enum cbm_status mark(struct cbm_dos *dos, struct cbm_bam *bam,
                            const struct cbm_dos_access *access, bool is_free)
{
    struct cbm_link block = cbm_link_of(access->track, access->sector);
    if (cbm_bam_verdict(bam, block) == CBM_BLOCK_UNMAPPED)
        return dos_fail_at(dos, CBM_DOS_ILLEGAL_BLOCK, block.track, block.sector);
    if (!is_free && cbm_bam_verdict(bam, block) != CBM_BLOCK_FREE)
        return refuse_taken(dos, bam, access);
    cbm_bam_mark(bam, block, is_free);
    return cbm_bam_save(bam, NULL);
}

static enum cbm_status change_bam(struct cbm_dos *dos, const int *numbers, bool is_free)
{
    struct cbm_dos_access access;
    struct cbm_volume *volume;
    CBM_TRY(parse_block(dos, numbers, &access));
    enum cbm_status status = cbm_dos_mount(dos, access.drive, true, &volume);
    if (status == CBM_OK)
        status = mark(dos, &volume->bam, &access, is_free);
    cbm_volume_free(volume);
    return status;
}

enum cbm_status cbm_dos_block_command(struct cbm_dos *dos, const struct dos_command *command)
{
    int numbers[CBM_COMMAND_NUMBERS];
    if (cbm_dos_numbers(command->bytes, command->size, numbers) > CBM_COMMAND_NUMBERS)
        return dos_fail(dos, CBM_DOS_SYNTAX);
    if (command->verb == CBM_VERB_ALLOCATE || command->verb == CBM_VERB_FREE)
        return change_bam(dos, numbers, command->verb == CBM_VERB_FREE);

    if (numbers[0] < FIRST_CHANNEL || numbers[0] > LAST_CHANNEL ||
        dos->channels[numbers[0]].kind != CHANNEL_BUFFER)
        return dos_fail(dos, CBM_DOS_NO_CHANNEL);
    struct dos_channel *channel = &dos->channels[numbers[0]];
    if (command->verb != CBM_VERB_POINTER)
        return through_buffer(dos, command->verb, channel, numbers + 1);
    point_at(dos, channel, numbers[1]);
    return CBM_OK;
}

/* Opening and closing named files and the directory. */
#include <string.h>

#include "dos/interpreter/state.h"
#include "dos/listing.h"

#define LOAD_CHANNEL 0
#define SAVE_CHANNEL 1

/* "@0:NAME,S,W" or "NAME,L," and a record length */
struct request {
    struct cbm_dos_name name;
    int type;     /* or -1 */
    uint8_t mode; /* R, W, A, or M to read an unclosed file */
    uint8_t record_length;
    bool replace;
};

static struct request parse_request(int number, const uint8_t *text, size_t size)
{
    const uint8_t *end = text + size, *comma = memchr(text, ',', size);
    struct request request = {.type = -1, .mode = 'R', .replace = text[0] == '@'};
    request.name = cbm_dos_name(text, comma ? (size_t)(comma - text) : size);
    for (; comma && comma + 1 < end; comma = memchr(comma + 1, ',', (size_t)(end - comma - 1))) {
        if (request.type == CBM_REL) {
            request.record_length = comma[1];
            break;
        }
        if (comma[1] && strchr("RWAM", comma[1]))
            request.mode = comma[1];
        else
            request.type = cbm_file_type_of_letter(comma[1]);
    }
    if (number == LOAD_CHANNEL || number == SAVE_CHANNEL) {
        request.mode = number == LOAD_CHANNEL ? 'R' : 'W';
        if (request.type < 0)
            request.type = CBM_PRG;
    }
    return request;
}

static enum cbm_status create(struct cbm_dos *dos, struct dos_channel *channel,
                              const struct request *request, const struct cbm_slot *old)
{
    const struct cbm_pattern *name = &request->name.pattern;
    bool relative = request->type == CBM_REL;
    if (cbm_pattern_is_wild(name))
        return dos_fail(dos, CBM_DOS_BAD_NAME);
    if (old && !request->replace)
        return dos_fail(dos, CBM_DOS_EXISTS);
    if (old && request->type >= 0 && request->type != cbm_entry_type(&old->entry))
        return dos_fail(dos, CBM_DOS_TYPE_MISMATCH);
    if (relative && (!request->record_length || request->record_length > CBM_MAX_RECORD_LENGTH))
        return dos_fail(dos, CBM_DOS_RECORD_OVERFLOW);

    CBM_TRY(cbm_dos_claim(dos, channel, relative ? CHANNEL_RELATIVE : CHANNEL_WRITE, -1));
    channel->file.type = request->type < 0 ? CBM_SEQ : (enum cbm_file_type)request->type;
    channel->file.record_length = request->record_length;
    cbm_name_set(channel->file.name, name->bytes, name->size);
    channel->replace = old != NULL;
    channel->dirty = true;
    return relative ? cbm_dos_add_records(dos, channel, request->record_length) : CBM_OK;
}

static enum cbm_status load(struct cbm_dos *dos, struct dos_channel *channel,
                            const struct request *request, const struct cbm_volume *volume,
                            const struct cbm_entry *entry)
{
    struct cbm_dos_file file = cbm_volume_describe(volume, entry);
    bool relative = file.type == CBM_REL, append = request->mode == 'A' && !relative;
    if ((request->type >= 0 && request->type != (int)file.type) || (append && file.geos))
        return dos_fail(dos, CBM_DOS_TYPE_MISMATCH);
    if (!(entry->type & CBM_TYPE_CLOSED) && request->mode != 'M')
        return dos_fail(dos, CBM_DOS_WRITE_FILE_OPEN);
    if (relative && (!file.record_length || file.record_length > CBM_MAX_RECORD_LENGTH ||
                     (request->record_length && request->record_length != file.record_length)))
        return dos_fail(dos, CBM_DOS_NO_RECORD);

    enum channel_kind kind = relative ? CHANNEL_RELATIVE : append ? CHANNEL_WRITE : CHANNEL_READ;
    CBM_TRY(cbm_dos_claim(dos, channel, kind, -1));
    channel->file = file;
    channel->replace = true;
    channel->dirty = append;
    return cbm_volume_read(volume, entry->first, &channel->bytes, NULL);
}

static enum cbm_status open_on(struct cbm_dos *dos, struct dos_channel *channel,
                               const struct request *request, const struct cbm_volume *volume)
{
    const struct cbm_slot *slot = cbm_volume_find(volume, &request->name.pattern);
    if (request->type == CBM_REL ? !slot && request->record_length : request->mode == 'W') {
        CBM_TRY(cbm_volume_check_system(volume, NULL));
        return create(dos, channel, request, slot);
    }
    if (slot)
        return load(dos, channel, request, volume, &slot->entry);
    CBM_TRY(cbm_chain_check(&volume->medium, &volume->directory, NULL));
    return dos_fail(dos, CBM_DOS_NOT_FOUND);
}

enum cbm_status cbm_dos_open_file(struct cbm_dos *dos, int number, const uint8_t *name, size_t size)
{
    struct request request = parse_request(number, name, size);
    if (request.name.pattern.size == 0)
        return dos_fail(dos, CBM_DOS_NO_NAME);
    struct cbm_volume *volume;
    enum cbm_status status =
        cbm_dos_mount(dos, request.name.drive, request.mode == 'W' || request.mode == 'A', &volume);
    if (status == CBM_OK)
        status = open_on(dos, &dos->channels[number], &request, volume);
    if (status != CBM_OK)
        cbm_dos_drop(&dos->channels[number]);
    cbm_volume_free(volume);
    return status;
}

/* "$0:A*,B*=P" */
static enum cbm_status list(struct dos_channel *channel, const struct cbm_dos_names *names,
                            const struct cbm_volume *volume)
{
    struct cbm_pattern patterns[CBM_COMMAND_NAMES];
    size_t count = !names->has_colon ? 0 : names->targets ? names->targets : names->count;
    for (size_t i = 0; i < count; i++) {
        patterns[i] = names->list[i].pattern;
        if (names->targets)
            patterns[i].type = cbm_file_type_of_letter(names->list[count].pattern.bytes[0]);
    }
    cbm_listing_write(volume, channel->drive, patterns, count, &channel->bytes);
    if (channel->bytes.failed)
        return CBM_ERR_NOMEM;
    return cbm_chain_check(&volume->medium, &volume->directory, NULL);
}

enum cbm_status cbm_dos_open_directory(struct cbm_dos *dos, int number, const uint8_t *name,
                                       size_t size)
{
    struct dos_channel *channel = &dos->channels[number];
    struct cbm_dos_names names;
    if (!cbm_dos_names(name, size, &names))
        return dos_fail(dos, CBM_DOS_SYNTAX);
    struct cbm_volume *volume;
    enum cbm_status status = cbm_dos_mount(dos, names.list[0].drive, false, &volume);
    if (status == CBM_OK)
        status = cbm_dos_claim(dos, channel, CHANNEL_READ, -1);
    /* Only LOAD gets a program; the other channels get the blocks, from the header on. */
    if (status == CBM_OK)
        status = number == LOAD_CHANNEL
                     ? list(channel, &names, volume)
                     : cbm_volume_read(volume, volume->header.link, &channel->bytes, NULL);
    cbm_volume_free(volume);
    return status;
}

static enum cbm_status store(struct cbm_dos *dos, const struct dos_channel *channel)
{
    struct cbm_dos_file file = channel->file;
    /* The DOS cannot close an empty file, and puts a CR in it. */
    file.bytes = channel->bytes.size ? channel->bytes.data : (const uint8_t *)"\r";
    file.size = CBM_MAX(channel->bytes.size, 1);
    struct cbm_volume *volume;
    enum cbm_status status = cbm_dos_mount(dos, channel->drive, true, &volume);
    if (status == CBM_OK)
        status = cbm_volume_insert(volume, &file, channel->replace, NULL);
    cbm_volume_free(volume);
    return status;
}

enum cbm_status cbm_dos_close(struct cbm_dos *dos, struct dos_channel *channel)
{
    /* Taken out first, since storing may initialise the disk, which drops its channels. */
    struct dos_channel closing = *channel;
    *channel = (struct dos_channel){0};
    enum cbm_status status = closing.dirty ? store(dos, &closing) : CBM_OK;
    cbm_dos_drop(&closing);
    return status;
}

/* S, R and C, which work on files by name. */
#include <stddef.h>
#include <string.h>

#include "dos/interpreter/state.h"

/* A name without a drive is on the drive of the name before it. */
static int drive_of(const struct cbm_dos *dos, const struct cbm_dos_names *names, size_t index)
{
    for (size_t i = index + 1; i-- > 0;)
        if (names->list[i].drive >= 0)
            return names->list[i].drive;
    return dos->last_drive;
}

static enum cbm_status scratch_on(struct cbm_dos *dos, int drive,
                                  const struct cbm_pattern *patterns, size_t count, int *scratched)
{
    struct cbm_volume *volume;
    enum cbm_status status = cbm_dos_mount(dos, drive, true, &volume);
    if (status == CBM_OK)
        status = cbm_volume_scratch(volume, patterns, count, scratched, NULL);
    cbm_volume_free(volume);
    return status;
}

/* "S0:A*,1:B", or "S:*=P" for one type. */
enum cbm_status cbm_dos_scratch(struct cbm_dos *dos, const struct cbm_dos_names *names)
{
    size_t count = names->targets ? names->targets : names->count;
    int type = names->targets ? cbm_file_type_of_letter(names->list[count].pattern.bytes[0]) : -1;
    if (!names->has_colon)
        return dos_fail(dos, CBM_DOS_NO_NAME);
    if (names->targets && (type < 0 || names->list[count].pattern.size > 3))
        return dos_fail(dos, CBM_DOS_SYNTAX);
    int drives[CBM_COMMAND_NAMES];
    for (size_t i = 0; i < count; i++) {
        drives[i] = drive_of(dos, names, i);
        CBM_TRY(cbm_dos_select(dos, &drives[i]));
    }

    int scratched = 0;
    for (int drive = 0; drive < dos->model.drives; drive++) {
        struct cbm_pattern patterns[CBM_COMMAND_NAMES];
        size_t here = 0;
        for (size_t i = 0; i < count; i++) {
            patterns[here] = names->list[i].pattern;
            patterns[here].type = type;
            here += drives[i] == drive;
        }
        if (here)
            CBM_TRY(scratch_on(dos, drive, patterns, here, &scratched));
    }
    cbm_dos_set_status(dos, CBM_DOS_SCRATCHED, scratched, 0);
    return CBM_OK;
}

/* "NEW=OLD", with one new name that is no pattern. */
static enum cbm_status check_target(struct cbm_dos *dos, const struct cbm_dos_names *names)
{
    if (!names->has_colon || names->list[0].pattern.size == 0)
        return dos_fail(dos, CBM_DOS_NO_NAME);
    if (names->targets != 1 || cbm_pattern_is_wild(&names->list[0].pattern))
        return dos_fail(dos, CBM_DOS_SYNTAX);
    return CBM_OK;
}

static enum cbm_status rename_on(struct cbm_dos *dos, const struct cbm_dos_names *names,
                                 const struct cbm_volume *volume)
{
    uint8_t name[CBM_NAME_SIZE];
    cbm_name_set(name, names->list[0].pattern.bytes, names->list[0].pattern.size);
    CBM_TRY(cbm_volume_check_system(volume, NULL));
    struct cbm_slot *slot = cbm_volume_find(volume, &names->list[1].pattern);
    if (!slot)
        return dos_fail(dos, CBM_DOS_NOT_FOUND);
    if (cbm_volume_find_name(volume, name))
        return dos_fail(dos, CBM_DOS_EXISTS);
    memcpy(slot->entry.name, name, sizeof name);
    return cbm_volume_save_slot(volume, slot, NULL);
}

enum cbm_status cbm_dos_rename(struct cbm_dos *dos, const struct cbm_dos_names *names)
{
    CBM_TRY(check_target(dos, names));
    if (names->count != 2 || cbm_pattern_is_wild(&names->list[1].pattern))
        return dos_fail(dos, CBM_DOS_SYNTAX);
    struct cbm_volume *volume;
    enum cbm_status status = cbm_dos_mount(dos, drive_of(dos, names, 1), true, &volume);
    if (status == CBM_OK)
        status = rename_on(dos, names, volume);
    cbm_volume_free(volume);
    return status;
}

/* A new file, made of one or more others. */
struct copy {
    struct cbm_dos_file file;
    struct cbm_buffer bytes;
    int sources;
};

static enum cbm_status add_source(struct cbm_dos *dos, struct copy *copy,
                                  const struct cbm_volume *volume, const struct cbm_entry *entry)
{
    struct cbm_dos_file file = cbm_volume_describe(volume, entry);
    if (!(entry->type & CBM_TYPE_CLOSED))
        return dos_fail(dos, CBM_DOS_WRITE_FILE_OPEN);
    if (copy->sources++ == 0)
        copy->file = file;
    else if (file.geos || copy->file.geos || (file.type == CBM_REL) != (copy->file.type == CBM_REL))
        return dos_fail(dos, CBM_DOS_TYPE_MISMATCH);
    else if (file.record_length != copy->file.record_length)
        return dos_fail(dos, CBM_DOS_NO_RECORD);
    if (!file.geos)
        return cbm_volume_read(volume, entry->first, &copy->bytes, NULL);

    struct cbm_notes damage = {0};
    enum cbm_status status = cbm_volume_extract(volume, entry, &copy->bytes, &damage, NULL);
    if (status == CBM_OK && damage.count)
        status = dos_fail_at(dos, CBM_DOS_DIRECTORY_ERROR, entry->first.track, entry->first.sector);
    cbm_notes_free(&damage);
    return status;
}

static enum cbm_status store_copy(struct cbm_dos *dos, struct copy *copy, int drive)
{
    struct cbm_dos_file *file = &copy->file;
    file->bytes = copy->bytes.data;
    file->size = copy->bytes.size;
    file->locked = false;
    if (file->geos)
        memcpy(copy->bytes.data + offsetof(struct cbm_entry, name), file->name, CBM_NAME_SIZE);
    struct cbm_volume *volume;
    enum cbm_status status = cbm_dos_mount(dos, drive, true, &volume);
    if (status == CBM_OK)
        status = cbm_volume_insert(volume, file, false, NULL);
    cbm_volume_free(volume);
    return status == CBM_ERR_FORMAT ? dos_fail(dos, CBM_DOS_TYPE_MISMATCH) : status;
}

static enum cbm_status add_named_source(struct cbm_dos *dos, struct copy *copy, int drive,
                                        const struct cbm_pattern *pattern)
{
    struct cbm_volume *volume;
    enum cbm_status status = cbm_dos_mount(dos, drive, false, &volume);
    if (status == CBM_OK) {
        const struct cbm_slot *slot = cbm_volume_find(volume, pattern);
        status =
            slot ? add_source(dos, copy, volume, &slot->entry) : dos_fail(dos, CBM_DOS_NOT_FOUND);
    }
    cbm_volume_free(volume);
    return status;
}

/* "C1=0" or "C1:*=0:A*": each file keeps its name. */
static enum cbm_status copy_each(struct cbm_dos *dos, const struct cbm_dos_names *names)
{
    struct cbm_pattern pattern =
        names->has_colon ? names->list[1].pattern : cbm_pattern_make((const uint8_t *)"*", 1);
    int to = drive_of(dos, names, 0);
    struct cbm_volume *volume;
    enum cbm_status status = cbm_dos_mount(dos, drive_of(dos, names, 1), false, &volume);
    for (size_t i = 0; status == CBM_OK && i < volume->slot_count; i++) {
        const struct cbm_entry *entry = &volume->slots[i].entry;
        if (!cbm_pattern_matches(&pattern, entry) || cbm_volume_is_art(volume, entry))
            continue;
        struct copy copy = {0};
        status = add_source(dos, &copy, volume, entry);
        if (status == CBM_OK)
            status = store_copy(dos, &copy, to);
        cbm_buffer_free(&copy.bytes);
    }
    if (status == CBM_OK)
        status = cbm_chain_check(&volume->medium, &volume->directory, NULL);
    cbm_volume_free(volume);
    return status;
}

enum cbm_status cbm_dos_copy(struct cbm_dos *dos, const struct cbm_dos_names *names)
{
    const struct cbm_pattern *target = &names->list[0].pattern;
    if (dos->model.drives > 1 && names->targets == 1 && names->count == 2 &&
        (!names->has_colon || target->bytes[0] == '*'))
        return copy_each(dos, names);

    CBM_TRY(check_target(dos, names));
    int to = drive_of(dos, names, 0);
    struct copy copy = {0};
    enum cbm_status status = CBM_OK;
    for (size_t i = 1; status == CBM_OK && i < names->count; i++)
        status = add_named_source(dos, &copy, drive_of(dos, names, i), &names->list[i].pattern);
    if (status == CBM_OK) {
        cbm_name_set(copy.file.name, target->bytes, target->size);
        status = store_copy(dos, &copy, to);
    }
    cbm_buffer_free(&copy.bytes);
    return status;
}

#include <string.h>

#include "dos/fs/cvt.h"
#include "dos/fs/files.h"
#include "dos/fs/side_sectors.h"

#define OWNER 1

struct cbm_dos_file cbm_volume_describe(const struct cbm_volume *volume,
                                        const struct cbm_entry *entry)
{
    struct cbm_dos_file file = {.type = (enum cbm_file_type)cbm_entry_type(entry),
                                .locked = entry->type & CBM_TYPE_LOCKED,
                                .geos = cbm_volume_is_geos_file(volume, entry)};
    memcpy(file.name, entry->name, CBM_NAME_SIZE);
    if (file.type == CBM_REL)
        file.record_length = entry->record_length;
    return file;
}

/* Whether a REL file's side sectors tell of other blocks than its chain does. */
static bool index_contradicts(const struct cbm_medium *medium, const struct cbm_parts *parts)
{
    const struct cbm_chain *sides = &parts->list[0].chain, *data = &parts->list[1].chain;
    if (parts->list[0].role != CBM_PART_SIDE_SECTORS || !cbm_chain_sound(data))
        return false;
    if (!cbm_chain_sound(sides))
        return sides->end == CBM_CHAIN_LOOP;
    for (size_t i = 0; i < data->count; i++)
        if (!cbm_link_equal(cbm_side_sectors_link(medium, sides, i), data->blocks[i]))
            return true;
    return cbm_side_sectors_link(medium, sides, data->count).track != 0;
}

static void note_damage(const struct cbm_medium *medium, const struct cbm_entry *entry,
                        const struct cbm_parts *parts, struct cbm_notes *damage)
{
    if (!(entry->type & CBM_TYPE_CLOSED))
        cbm_note(damage, "it was never closed");
    if (index_contradicts(medium, parts))
        cbm_note(damage, "its chain and its side sectors disagree");
    for (const struct cbm_part *part = parts->list; part < parts->list + parts->count; part++) {
        char name[CBM_PART_TEXT_SIZE], fault[CBM_CHAIN_TEXT_SIZE];
        /* Side sectors hold none of the file's bytes. */
        if (!cbm_chain_sound(&part->chain) && part->role != CBM_PART_SIDE_SECTORS)
            cbm_note(damage, "%s %s", cbm_part_name(part, name),
                     cbm_chain_describe(&part->chain, fault));
    }
}

enum cbm_status cbm_volume_extract(const struct cbm_volume *volume, const struct cbm_entry *entry,
                                   struct cbm_buffer *out, struct cbm_notes *damage,
                                   struct cbm_error *err)
{
    struct cbm_walk walk;
    enum cbm_status status = cbm_walk_begin(&walk, &volume->medium, err);
    if (status == CBM_OK) {
        struct cbm_parts parts;
        cbm_walk_file(&walk, volume, entry, OWNER, &parts);
        note_damage(&volume->medium, entry, &parts, damage);
        if (parts.list[0].role != CBM_PART_INFO)
            cbm_chain_copy(&volume->medium, &parts.list[parts.count - 1].chain, out);
        else if (!cbm_cvt_write(&volume->medium, entry, &parts, out))
            cbm_note(damage, "a record is longer than the 255 blocks that CVT can hold");
    }
    cbm_walk_end(&walk);
    return out->failed ? cbm_fail_nomem(err) : status;
}

enum cbm_status cbm_volume_read(const struct cbm_volume *volume, struct cbm_link first,
                                struct cbm_buffer *out, struct cbm_error *err)
{
    struct cbm_walk walk;
    enum cbm_status status = cbm_walk_begin(&walk, &volume->medium, err);
    if (status == CBM_OK) {
        struct cbm_chain chain = cbm_walk_follow(&walk, first, OWNER);
        status = cbm_chain_check(&volume->medium, &chain, err);
        if (status == CBM_OK)
            cbm_chain_copy(&volume->medium, &chain, out);
    }
    cbm_walk_end(&walk);
    return out->failed ? cbm_fail_nomem(err) : status;
}

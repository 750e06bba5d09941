#include "dos/fs/parts.h"

#include <stdio.h>

#include "dos/fs/side_sectors.h"

static struct cbm_part *add_part(struct cbm_parts *parts, enum cbm_part_role role,
                                 struct cbm_chain chain)
{
    parts->list[parts->count] = (struct cbm_part){.role = role, .chain = chain};
    return &parts->list[parts->count++];
}

static struct cbm_chain take_one(struct cbm_walk *walk, struct cbm_link block, uint32_t owner)
{
    struct cbm_chain chain = cbm_walk_new_chain(walk);
    cbm_walk_take(walk, &chain, block, owner);
    return chain;
}

static void walk_relative(struct cbm_walk *walk, const struct cbm_entry *entry, uint32_t owner,
                          struct cbm_parts *out)
{
    /* The data comes first, so that a stray link to the side sectors cannot take it. */
    size_t before = walk->count;
    struct cbm_chain data = cbm_walk_follow(walk, entry->first, owner);
    struct cbm_chain sides = cbm_walk_at_most(walk, entry->side, owner, CBM_MAX_SIDE_SECTORS);
    if (data.end != CBM_CHAIN_WHOLE && cbm_chain_sound(&sides) && !walk->distrustful) {
        cbm_walk_rewind(walk, before); /* only the newest chain can grow */
        sides = cbm_walk_follow(walk, entry->side, owner);
        data = cbm_walk_follow(walk, entry->first, owner);
        struct cbm_chain broken = data;
        struct cbm_link next = cbm_side_sectors_link(walk->medium, &sides, data.count);
        while (next.track && cbm_walk_take(walk, &data, next, owner))
            next = cbm_side_sectors_link(walk->medium, &sides, data.count);
        data.end = broken.end;
        data.stop = broken.stop;
    }
    add_part(out, CBM_PART_SIDE_SECTORS, sides);
    add_part(out, CBM_PART_DATA, data);
}

static void walk_records(struct cbm_walk *walk, struct cbm_link index, uint32_t owner,
                         struct cbm_parts *out)
{
    struct cbm_chain chain = add_part(out, CBM_PART_INDEX, take_one(walk, index, owner))->chain;
    if (chain.count == 0 || (chain.bad_count && walk->distrustful))
        return;
    const uint8_t *links = cbm_medium_data(walk->medium, index) + 2;
    for (int i = 0; i < CBM_VLIR_RECORDS && cbm_be16(links + 2 * i); i++) {
        struct cbm_link first = cbm_link_at(links + 2 * i);
        if (first.track)
            add_part(out, CBM_PART_RECORD, cbm_walk_follow(walk, first, owner))->record = i;
    }
}

void cbm_walk_file(struct cbm_walk *walk, const struct cbm_volume *volume,
                   const struct cbm_entry *entry, uint32_t owner, struct cbm_parts *out)
{
    size_t before = walk->count;
    bool geos = cbm_volume_is_geos_file(volume, entry);
    out->count = 0;
    if (geos)
        add_part(out, CBM_PART_INFO, take_one(walk, entry->side, owner));
    if (geos && entry->record_length)
        walk_records(walk, entry->first, owner, out);
    else if (cbm_entry_type(entry) == CBM_REL)
        walk_relative(walk, entry, owner, out);
    else
        add_part(out, CBM_PART_DATA, cbm_walk_follow(walk, entry->first, owner));
    out->blocks = walk->count - before;
}

bool cbm_parts_have_bad_sector(const struct cbm_parts *parts)
{
    for (int i = 0; i < parts->count; i++)
        if (parts->list[i].chain.bad_count)
            return true;
    return false;
}

const char *cbm_part_name(const struct cbm_part *part, char text[CBM_PART_TEXT_SIZE])
{
    static const char *const names[] = {
        [CBM_PART_DATA] = "the chain",
        [CBM_PART_SIDE_SECTORS] = "the chain of side sectors",
        [CBM_PART_INFO] = "the info block",
        [CBM_PART_INDEX] = "the index block",
    };
    if (part->role == CBM_PART_RECORD)
        snprintf(text, CBM_PART_TEXT_SIZE, "record %d", part->record);
    else
        snprintf(text, CBM_PART_TEXT_SIZE, "%s", names[part->role]);
    return text;
}

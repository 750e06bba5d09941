#include "dos/fs/volume.h"

#include <stdlib.h>
#include <string.h>

#define SLOT_SIZE (CBM_SECTOR_SIZE / CBM_BLOCK_ENTRIES)
#define GEOS_BORDER 0xAB
#define GEOS_SIGNATURE_AT 0xAD
#define GEOS_SIGNATURE "GEOS format"

/* A hard disk's block 0/0 may move a block from its usual place. */
static struct cbm_link locate(const struct cbm_volume *volume, int root_offset,
                              struct cbm_link usual)
{
    struct cbm_link link = cbm_link_at(volume->root.data + root_offset);
    bool valid = link.track && cbm_medium_sector(&volume->medium, link);
    return volume->root.error == CBM_SECTOR_OK && valid ? link : usual;
}

void cbm_volume_reload_bam(struct cbm_volume *volume)
{
    const struct cbm_dos_layout *layout = cbm_dos_layout_of(volume->medium.disk->geometry);
    cbm_bam_load(&volume->bam, &volume->medium,
                 layout->bam == CBM_BAM_IN_HEADER
                     ? volume->header.link
                     : locate(volume, CBM_ROOT_BAM, layout->first_bam));
}

static bool reserve_slots(struct cbm_volume *volume, size_t blocks)
{
    return cbm_grow(&volume->slots, &volume->slot_capacity,
                    volume->slot_count + blocks * CBM_BLOCK_ENTRIES, sizeof *volume->slots);
}

static void add_slots(struct cbm_volume *volume, struct cbm_link block, bool on_border)
{
    const uint8_t *data = cbm_medium_data(&volume->medium, block);
    for (uint8_t i = 0; i < CBM_BLOCK_ENTRIES; i++) {
        struct cbm_slot *slot = &volume->slots[volume->slot_count++];
        *slot = (struct cbm_slot){.block = block, .index = i, .on_border = on_border};
        /* What an image holds for a sector that was never found is filler, not entries. */
        const struct cbm_sector *sector = cbm_medium_sector(&volume->medium, block);
        if (sector->state != CBM_MISSING || data[0] == block.track || data[0] == 0)
            memcpy(&slot->entry, data + i * SLOT_SIZE + 2, CBM_ENTRY_SIZE);
    }
}

static enum cbm_status read_directory(struct cbm_volume *volume, struct cbm_walk *walk,
                                      struct cbm_error *err)
{
    enum {
        OTHER = 1,
        DIRECTORY
    };
    struct cbm_chain others = cbm_walk_new_chain(walk);
    cbm_walk_take(walk, &others, volume->header.link, OTHER);
    for (int i = 0; i < volume->bam.block_count; i++)
        cbm_walk_take(walk, &others, volume->bam.blocks[i].link, OTHER);

    /* A floppy's DOS starts here whatever the header's link says. */
    const struct cbm_dos_layout *layout = volume->bam.layout;
    struct cbm_link usual =
        cbm_link_of(layout->geometry->directory_track, layout->directory_sector);
    struct cbm_chain chain = cbm_walk_at_most(walk, locate(volume, CBM_ROOT_DIRECTORY, usual),
                                              DIRECTORY, CBM_MAX_SLOTS / CBM_BLOCK_ENTRIES);
    if (!reserve_slots(volume, chain.count + 1))
        return cbm_fail_nomem(err);
    for (size_t i = 0; i < chain.count; i++)
        add_slots(volume, chain.blocks[i], false);
    volume->directory = chain;
    volume->directory.blocks = NULL;

    struct cbm_link border = cbm_link_at(volume->header.data + GEOS_BORDER);
    if (volume->geos && border.track && cbm_walk_take(walk, &others, border, OTHER))
        add_slots(volume, border, true);
    return CBM_OK;
}

enum cbm_status cbm_volume_mount(const struct cbm_medium *medium, struct cbm_volume **out,
                                 struct cbm_error *err)
{
    struct cbm_volume *volume = calloc(1, sizeof *volume);
    *out = NULL;
    if (!volume)
        return cbm_fail_nomem(err);
    volume->medium = *medium;
    const struct cbm_geometry *geometry = medium->disk->geometry;
    if (cbm_dos_layout_of(geometry)->bam == CBM_BAM_LINKED)
        cbm_medium_read(medium, cbm_link_of(0, 0), &volume->root);
    struct cbm_link usual = cbm_link_of(geometry->directory_track, geometry->header_sector);
    cbm_medium_read(medium, locate(volume, CBM_ROOT_HEADER, usual), &volume->header);
    volume->geos = memcmp(volume->header.data + GEOS_SIGNATURE_AT, GEOS_SIGNATURE,
                          sizeof GEOS_SIGNATURE - 1) == 0;
    cbm_volume_reload_bam(volume);

    struct cbm_walk walk;
    enum cbm_status status = cbm_walk_begin(&walk, &volume->medium, err);
    if (status == CBM_OK)
        status = read_directory(volume, &walk, err);
    cbm_walk_end(&walk);
    if (status == CBM_OK)
        *out = volume;
    else
        cbm_volume_free(volume);
    return status;
}

enum cbm_status cbm_volume_open(const struct cbm_disk *disk, struct cbm_volume **out,
                                struct cbm_error *err)
{
    return cbm_volume_mount(&(struct cbm_medium){.disk = disk}, out, err);
}

void cbm_volume_free(struct cbm_volume *volume)
{
    if (volume)
        free(volume->slots);
    free(volume);
}

enum cbm_status cbm_volume_check_system(const struct cbm_volume *volume, struct cbm_error *err)
{
    const struct cbm_block_copy *block =
        volume->root.error > CBM_SECTOR_OK ? &volume->root : &volume->header;
    if (block->error != CBM_SECTOR_OK)
        return cbm_refuse_at(&volume->medium, cbm_dos_number(block->error), block->link, err);
    CBM_TRY(cbm_bam_check(&volume->bam, err));
    return cbm_chain_check(&volume->medium, &volume->directory, err);
}

const uint8_t *cbm_volume_label(const struct cbm_volume *volume)
{
    return volume->header.data +
           cbm_dos_layout_label_offset(volume->bam.layout, volume->bam.extension);
}

void cbm_volume_title(const struct cbm_volume *volume, enum cbm_charset charset,
                      char text[CBM_NAME_TEXT_SIZE])
{
    const uint8_t *name = cbm_volume_label(volume);
    cbm_petscii_to_text(name, cbm_unpadded_size(name, CBM_NAME_SIZE),
                        volume->geos ? CBM_CHARSET_GEOS : charset, text);
}

void cbm_volume_file_name(const struct cbm_volume *volume, const struct cbm_entry *entry,
                          enum cbm_charset charset, char text[CBM_NAME_TEXT_SIZE])
{
    cbm_petscii_to_text(entry->name, cbm_unpadded_size(entry->name, CBM_NAME_SIZE),
                        cbm_volume_is_geos_file(volume, entry) ? CBM_CHARSET_GEOS : charset, text);
}

bool cbm_volume_is_geos_file(const struct cbm_volume *volume, const struct cbm_entry *entry)
{
    const struct cbm_sector *info = cbm_medium_sector(&volume->medium, entry->side);
    if (cbm_entry_type(entry) >= CBM_REL || !entry->geos_type || entry->record_length > 1 ||
        !entry->side.track)
        return false;
    /* Fast loaders keep their own numbers in the same bytes, so ask for more on other disks. */
    return volume->geos || (info && entry->geos_type <= CBM_GEOS_LAST_TYPE &&
                            (!cbm_sector_good(info) || cbm_be16(info->data) == 0x00FF));
}

bool cbm_volume_is_art(const struct cbm_volume *volume, const struct cbm_entry *entry)
{
    bool deleted = cbm_entry_type(entry) == CBM_DEL, empty = cbm_le16(entry->blocks) == 0;
    bool nowhere = entry->first.track == 0 || !cbm_medium_sector(&volume->medium, entry->first) ||
                   cbm_link_equal(entry->first, volume->header.link) ||
                   (volume->slot_count && cbm_link_equal(entry->first, volume->slots[0].block));
    return entry->type & CBM_TYPE_CLOSED && (nowhere ? deleted || empty : deleted && empty);
}

struct cbm_slot *cbm_volume_find(const struct cbm_volume *volume, const struct cbm_pattern *pattern)
{
    for (size_t i = 0; i < volume->slot_count; i++)
        if (!volume->slots[i].on_border && cbm_pattern_matches(pattern, &volume->slots[i].entry))
            return &volume->slots[i];
    return NULL;
}

struct cbm_slot *cbm_volume_find_name(const struct cbm_volume *volume,
                                      const uint8_t name[CBM_NAME_SIZE])
{
    for (size_t i = 0; i < volume->slot_count; i++) {
        struct cbm_slot *slot = &volume->slots[i];
        if (slot->entry.type && !slot->on_border && !memcmp(slot->entry.name, name, CBM_NAME_SIZE))
            return slot;
    }
    return NULL;
}

struct cbm_slot *cbm_volume_free_slot(const struct cbm_volume *volume)
{
    for (size_t i = 0; i < volume->slot_count; i++)
        if (!volume->slots[i].entry.type && !volume->slots[i].on_border)
            return &volume->slots[i];
    return NULL;
}

struct cbm_link cbm_volume_last_directory_block(const struct cbm_volume *volume)
{
    for (size_t i = volume->slot_count; i-- > 0;)
        if (!volume->slots[i].on_border)
            return volume->slots[i].block;
    return volume->header.link;
}

static enum cbm_status patch_block(const struct cbm_volume *volume, struct cbm_link block,
                                   int offset, const void *bytes, size_t size,
                                   struct cbm_error *err)
{
    uint8_t data[CBM_SECTOR_SIZE];
    memcpy(data, cbm_medium_data(&volume->medium, block), sizeof data);
    memcpy(data + offset, bytes, size);
    return cbm_medium_write(&volume->medium, block, data, err);
}

enum cbm_status cbm_volume_grow_directory(struct cbm_volume *volume, struct cbm_link block,
                                          struct cbm_error *err)
{
    static const uint8_t empty[CBM_SECTOR_SIZE] = {0x00, 0xFF};
    if (!reserve_slots(volume, 1))
        return cbm_fail_nomem(err);
    CBM_TRY(cbm_medium_write(&volume->medium, block, empty, err));
    CBM_TRY(
        patch_block(volume, cbm_volume_last_directory_block(volume), 0, &block, sizeof block, err));
    add_slots(volume, block, false);
    volume->directory.count++;
    return CBM_OK;
}

enum cbm_status cbm_volume_save_slot(const struct cbm_volume *volume, const struct cbm_slot *slot,
                                     struct cbm_error *err)
{
    return patch_block(volume, slot->block, slot->index * SLOT_SIZE + 2, &slot->entry,
                       CBM_ENTRY_SIZE, err);
}

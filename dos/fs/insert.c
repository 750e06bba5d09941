/* Storing a file: all its blocks are laid out in memory, and written only if all of them fit. */
#include <stdlib.h>
#include <string.h>

#include "dos/fs/allocate.h"
#include "dos/fs/cvt.h"
#include "dos/fs/files.h"
#include "dos/fs/release.h"
#include "dos/fs/side_sectors.h"

#define LAST_BYTE 0xFF

struct draft {
    struct cbm_volume *volume;
    struct cbm_allocator allocator;
    struct cbm_entry entry;
    struct cbm_block_copy *blocks;
    size_t count, capacity;
    struct cbm_link position;  /* the block that the next one follows; track 0 at first */
    struct cbm_link directory; /* a new block for the entry, or track 0 */
};

static size_t blocks_for(size_t size)
{
    return CBM_MAX((size + CBM_BLOCK_BYTES - 1) / CBM_BLOCK_BYTES, 1);
}

static enum cbm_status allocate(struct draft *draft, struct cbm_link *out, struct cbm_error *err)
{
    if (draft->position.track ? cbm_allocate_next(&draft->allocator, draft->position, out)
                              : cbm_allocate_first(&draft->allocator, out)) {
        draft->position = *out;
        return CBM_OK;
    }
    cbm_medium_set_refusal(&draft->volume->medium, CBM_DOS_DISK_FULL, cbm_link_of(0, 0), NULL);
    return cbm_fail(err, CBM_ERR_DOS,
                    "the disk is full (72, DISK FULL); scratch a file or use a larger image");
}

static enum cbm_status add_block(struct draft *draft, struct cbm_link link, struct cbm_link next,
                                 const uint8_t *bytes, size_t size, struct cbm_error *err)
{
    if (!cbm_grow(&draft->blocks, &draft->capacity, draft->count + 1, sizeof *draft->blocks))
        return cbm_fail_nomem(err);
    struct cbm_block_copy *block = &draft->blocks[draft->count++];
    *block = (struct cbm_block_copy){.link = link};
    cbm_link_put(block->data, next);
    if (size)
        memcpy(block->data + 2, bytes, size);
    return CBM_OK;
}

static enum cbm_status add_data(struct draft *draft, struct cbm_extent data, size_t index,
                                struct cbm_link link, struct cbm_link next, struct cbm_error *err)
{
    size_t at = index * CBM_BLOCK_BYTES, size = CBM_MIN(data.size - at, CBM_BLOCK_BYTES);
    return add_block(draft, link, next.track ? next : cbm_link_of(0, (int)size + 1),
                     size ? data.bytes + at : NULL, size, err);
}

static enum cbm_status lay_chain(struct draft *draft, struct cbm_extent data,
                                 struct cbm_link *first, struct cbm_error *err)
{
    CBM_TRY(allocate(draft, first, err));
    struct cbm_link link = *first;
    for (size_t i = 0, count = blocks_for(data.size); i < count; i++) {
        struct cbm_link next = {0};
        if (i + 1 < count)
            CBM_TRY(allocate(draft, &next, err));
        CBM_TRY(add_data(draft, data, i, link, next, err));
        link = next;
    }
    return CBM_OK;
}

static enum cbm_status lay_geos(struct draft *draft, const struct cbm_cvt *cvt,
                                struct cbm_error *err)
{
    struct cbm_entry *entry = &draft->entry;
    CBM_TRY(lay_chain(draft, (struct cbm_extent){cvt->info, CBM_BLOCK_BYTES}, &entry->side, err));
    if (!cvt->index)
        return lay_chain(draft, cvt->records[0], &entry->first, err);

    uint8_t index[CBM_BLOCK_BYTES] = {0};
    CBM_TRY(allocate(draft, &entry->first, err));
    for (int i = 0; i < CBM_VLIR_RECORDS && cbm_be16(cvt->index + 2 * i); i++) {
        struct cbm_link first = cbm_link_at(cvt->index + 2 * i);
        if (cvt->records[i].bytes)
            CBM_TRY(lay_chain(draft, cvt->records[i], &first, err));
        cbm_link_put(index + 2 * i, first);
    }
    return add_block(draft, entry->first, cbm_link_of(0, LAST_BYTE), index, sizeof index, err);
}

static enum cbm_status allocate_after(struct draft *draft, struct cbm_link previous,
                                      struct cbm_link *out, struct cbm_error *err)
{
    draft->position = previous;
    return allocate(draft, out, err);
}

/* In the drive's order. A side sector follows the first block that it lists, but when a file
 * grows, the next block of data is chosen before it. */
static enum cbm_status place_relative(struct draft *draft, const struct cbm_side_plan *plan,
                                      struct cbm_link *data, struct cbm_link *sides,
                                      struct cbm_error *err)
{
    CBM_TRY(allocate(draft, &data[0], err));
    CBM_TRY(allocate_after(draft, data[0], &sides[plan->super], err));
    if (plan->super)
        CBM_TRY(allocate_after(draft, data[0], &sides[0], err));
    for (size_t i = 0; i < plan->data_count; i++) {
        if (i + 1 < plan->data_count)
            CBM_TRY(allocate_after(draft, data[i], &data[i + 1], err));
        if (i > 0 && i % CBM_SIDE_LINKS == 0)
            CBM_TRY(allocate_after(draft, data[i], &sides[plan->super + i / CBM_SIDE_LINKS], err));
    }
    draft->entry.first = data[0];
    draft->entry.side = sides[0];
    return CBM_OK;
}

static enum cbm_status lay_relative(struct draft *draft, struct cbm_extent bytes,
                                    struct cbm_error *err)
{
    struct cbm_side_plan plan = {.data_count = blocks_for(bytes.size),
                                 .super = draft->volume->bam.layout->super_side_sectors,
                                 .record_length = draft->entry.record_length};
    size_t side_count = cbm_side_sectors_needed(plan.data_count, plan.super);
    if (!plan.super && side_count > CBM_SIDE_GROUP)
        return cbm_refuse(&draft->volume->medium, CBM_DOS_TOO_LARGE, err);
    /* The data's links, one of track 0 to end them, and the side sectors'. */
    struct cbm_link *links = calloc(plan.data_count + 1 + side_count, sizeof *links);
    if (!links)
        return cbm_fail_nomem(err);
    struct cbm_link *sides = links + plan.data_count + 1;
    plan.data = links;
    plan.sides = sides;

    enum cbm_status status = place_relative(draft, &plan, links, sides, err);
    for (size_t i = 0; status == CBM_OK && i < plan.data_count; i++)
        status = add_data(draft, bytes, i, links[i], links[i + 1], err);
    for (size_t i = 0; status == CBM_OK && i < side_count; i++) {
        uint8_t data[CBM_SECTOR_SIZE];
        cbm_side_sector_make(&plan, i, data);
        status = add_block(draft, sides[i], cbm_link_at(data), data + 2, CBM_BLOCK_BYTES, err);
    }
    free(links);
    return status;
}

static enum cbm_status lay_out(struct draft *draft, const struct cbm_dos_file *file,
                               const struct cbm_cvt *cvt, struct cbm_error *err)
{
    struct cbm_volume *volume = draft->volume;
    if (!cbm_volume_free_slot(volume) &&
        (volume->slot_count >= CBM_MAX_SLOTS ||
         !cbm_allocate_directory(&draft->allocator, cbm_volume_last_directory_block(volume),
                                 &draft->directory))) {
        cbm_medium_set_refusal(&volume->medium, CBM_DOS_DISK_FULL, cbm_link_of(0, 0), NULL);
        return cbm_fail(err, CBM_ERR_DOS,
                        "the directory is full (72, DISK FULL); scratch a file or use a larger "
                        "image");
    }
    struct cbm_extent bytes = {file->bytes, file->size};
    if (file->geos)
        return lay_geos(draft, cvt, err);
    if (file->type == CBM_REL)
        return lay_relative(draft, bytes, err);
    return lay_chain(draft, bytes, &draft->entry.first, err);
}

/* The entry comes last, so that a drive that fails leaves no entry without its blocks. */
static enum cbm_status commit(struct draft *draft, struct cbm_slot *slot, struct cbm_error *err)
{
    struct cbm_volume *volume = draft->volume;
    for (size_t i = 0; i < draft->count; i++)
        CBM_TRY(
            cbm_medium_write(&volume->medium, draft->blocks[i].link, draft->blocks[i].data, err));
    CBM_TRY(cbm_bam_save(&volume->bam, err));
    if (draft->directory.track)
        CBM_TRY(cbm_volume_grow_directory(volume, draft->directory, err));
    if (!slot)
        slot = cbm_volume_free_slot(volume);
    cbm_set_le16(draft->entry.blocks, (unsigned)draft->count);
    slot->entry = draft->entry;
    return cbm_volume_save_slot(volume, slot, err);
}

static enum cbm_status make_entry(const struct cbm_dos_file *file, struct cbm_cvt *cvt,
                                  struct cbm_entry *entry, struct cbm_error *err)
{
    if (file->geos) {
        CBM_TRY(cbm_cvt_parse(file->bytes, file->size, cvt, err));
        *entry = cvt->entry;
        entry->type |= CBM_TYPE_CLOSED;
        return CBM_OK;
    }
    entry->type = (uint8_t)(file->type | CBM_TYPE_CLOSED | (file->locked ? CBM_TYPE_LOCKED : 0));
    memcpy(entry->name, file->name, CBM_NAME_SIZE);
    if (file->type != CBM_REL)
        return CBM_OK;
    entry->record_length = file->record_length;
    if (file->record_length < 1 || file->record_length > CBM_MAX_RECORD_LENGTH)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "a REL file needs a record length from 1 to %d; name it like "
                        "data~r100.rel",
                        CBM_MAX_RECORD_LENGTH);
    return CBM_OK;
}

enum cbm_status cbm_volume_insert(struct cbm_volume *volume, const struct cbm_dos_file *file,
                                  bool replace, struct cbm_error *err)
{
    struct cbm_walk in_use;
    struct draft draft = {.volume = volume, .allocator = {&volume->bam, &in_use}};
    struct cbm_cvt cvt = {0};
    CBM_TRY(make_entry(file, &cvt, &draft.entry, err));
    CBM_TRY(cbm_volume_check_system(volume, err));
    struct cbm_slot *old = file->repeat ? NULL : cbm_volume_find_name(volume, draft.entry.name);
    if (old && !replace)
        return cbm_refuse(&volume->medium, CBM_DOS_EXISTS, err);

    struct cbm_entry replaced = {0};
    if (old) {
        replaced = old->entry;
        old->entry.type = 0;
    }
    enum cbm_status status = cbm_survey(volume, NULL, &in_use, err);
    if (status == CBM_OK) {
        cbm_volume_release(volume, &in_use, &replaced, true);
        status = lay_out(&draft, file, &cvt, err);
    }
    if (status == CBM_OK)
        status = commit(&draft, old, err);
    if (status != CBM_OK) {
        cbm_volume_reload_bam(volume);
        if (old)
            old->entry = replaced;
    }
    cbm_walk_end(&in_use);
    free(draft.blocks);
    return status;
}

#include "dos/fs/survey.h"

#include <stdlib.h>

/* The order in which entries get their blocks. */
enum round {
    SOUND,
    DAMAGED,
    UNCLOSED,
    ART,
    NEVER
};

static void take(struct cbm_walk *walk, struct cbm_link block, uint32_t owner)
{
    struct cbm_chain chain = cbm_walk_new_chain(walk);
    cbm_walk_take(walk, &chain, block, owner);
}

/* The list holds sectors of one track, then FF and the next track; FF FF ends it. */
static void take_bad_blocks(struct cbm_walk *walk, struct cbm_link block)
{
    struct cbm_chain chain = cbm_walk_new_chain(walk);
    int track = block.track;
    bool track_is_next = false;
    while (cbm_walk_take(walk, &chain, block, CBM_OWNER_BAD_BLOCKS) && !chain.bad_count) {
        const uint8_t *data = cbm_medium_data(walk->medium, block);
        for (int i = 2; i < CBM_SECTOR_SIZE; i++) {
            if (track_is_next && data[i] == CBM_ROOT_END)
                return;
            if (track_is_next)
                track = data[i];
            else if (data[i] != CBM_ROOT_END)
                take(walk, cbm_link_of(track, data[i]), CBM_OWNER_BAD_BLOCKS);
            track_is_next = data[i] == CBM_ROOT_END;
        }
        block = cbm_link_at(data);
    }
}

static void take_system(struct cbm_walk *walk, const struct cbm_volume *volume)
{
    take(walk, volume->header.link, CBM_OWNER_HEADER);
    for (int i = 0; i < volume->bam.block_count; i++)
        take(walk, volume->bam.blocks[i].link, CBM_OWNER_BAM);
    for (size_t i = 0; i < volume->slot_count; i += CBM_BLOCK_ENTRIES)
        take(walk, volume->slots[i].block, CBM_OWNER_DIRECTORY);
    if (volume->bam.layout->bam == CBM_BAM_LINKED) {
        take(walk, volume->root.link, CBM_OWNER_HEADER);
        take_bad_blocks(walk, cbm_link_at(volume->root.data + CBM_ROOT_BAD_BLOCKS));
    }
}

/* A bad sector's link may lead into a healthy file, so a trial finds the files that have one. */
static void plan_rounds(struct cbm_walk *walk, const struct cbm_volume *volume, uint8_t *rounds)
{
    walk->distrustful = true;
    for (size_t i = 0; i < volume->slot_count; i++) {
        const struct cbm_entry *entry = &volume->slots[i].entry;
        rounds[i] = !entry->type                       ? NEVER
                    : !(entry->type & CBM_TYPE_CLOSED) ? UNCLOSED
                    : cbm_volume_is_art(volume, entry) ? ART
                                                       : SOUND;
        if (rounds[i] == SOUND) {
            struct cbm_parts parts;
            cbm_walk_file(walk, volume, entry, CBM_OWNER_FIRST_SLOT + (uint32_t)i, &parts);
            rounds[i] = cbm_parts_have_bad_sector(&parts) ? DAMAGED : SOUND;
        }
    }
    walk->distrustful = false;
    cbm_walk_rewind(walk, 0);
}

/* Art may be all that keeps hidden data through a validate, so it holds what is allocated. */
static void take_behind_art(struct cbm_walk *walk, const struct cbm_volume *volume,
                            struct cbm_link block, uint32_t owner)
{
    struct cbm_chain chain = cbm_walk_new_chain(walk);
    while (block.track && cbm_bam_verdict(&volume->bam, block) == CBM_BLOCK_ALLOCATED &&
           cbm_walk_take(walk, &chain, block, owner))
        block = cbm_link_at(cbm_medium_data(walk->medium, block));
}

static void take_files(struct cbm_walk *walk, const struct cbm_volume *volume,
                       const uint8_t *rounds, const struct cbm_survey_listener *listener)
{
    for (int round = SOUND; round < NEVER; round++) {
        for (size_t i = 0; i < volume->slot_count; i++) {
            const struct cbm_slot *slot = &volume->slots[i];
            uint32_t owner = CBM_OWNER_FIRST_SLOT + (uint32_t)i;
            if (rounds[i] != round)
                continue;
            if (round == ART) {
                take_behind_art(walk, volume, slot->entry.first, owner);
                continue;
            }
            struct cbm_parts parts;
            cbm_walk_file(walk, volume, &slot->entry, owner, &parts);
            if (listener)
                listener->file(listener->context, walk, slot, &parts);
        }
    }
}

enum cbm_status cbm_survey(const struct cbm_volume *volume,
                           const struct cbm_survey_listener *listener, struct cbm_walk *walk,
                           struct cbm_error *err)
{
    CBM_TRY(cbm_walk_begin(walk, &volume->medium, err));
    uint8_t *rounds = calloc(volume->slot_count + 1, 1);
    if (!rounds)
        return cbm_fail_nomem(err);
    plan_rounds(walk, volume, rounds);
    take_system(walk, volume);
    take_files(walk, volume, rounds, listener);
    free(rounds);
    return CBM_OK;
}

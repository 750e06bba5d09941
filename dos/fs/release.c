/* Scratching and validating. */
#include "dos/fs/release.h"

#include <stdlib.h>

#include "dos/fs/files.h"

#define RELEASED UINT32_MAX

void cbm_volume_release(struct cbm_volume *volume, struct cbm_walk *in_use,
                        const struct cbm_entry *entry, bool reusable)
{
    /* The links of these may lead anywhere. */
    if (!(entry->type & CBM_TYPE_CLOSED) || cbm_volume_is_art(volume, entry))
        return;
    size_t before = in_use->count;
    struct cbm_parts parts;
    in_use->distrustful = true;
    cbm_walk_file(in_use, volume, entry, RELEASED, &parts);
    in_use->distrustful = false;
    for (size_t i = before; i < in_use->count; i++)
        cbm_bam_release(&volume->bam, in_use->blocks[i]);
    if (reusable)
        cbm_walk_rewind(in_use, before);
}

/* Entries are first deleted in memory only; `types` keeps what each slot had. */
static uint8_t *remember_types(const struct cbm_volume *volume)
{
    uint8_t *types = calloc(volume->slot_count + 1, 1);
    for (size_t i = 0; types && i < volume->slot_count; i++)
        types[i] = volume->slots[i].entry.type;
    return types;
}

static enum cbm_status commit(const struct cbm_volume *volume, const uint8_t *types,
                              struct cbm_error *err)
{
    for (size_t i = 0; i < volume->slot_count; i++)
        if (volume->slots[i].entry.type != types[i])
            CBM_TRY(cbm_volume_save_slot(volume, &volume->slots[i], err));
    return cbm_bam_save(&volume->bam, err);
}

/* Writes the deletions and the BAM, or after a failure takes them back. Frees `types`. */
static enum cbm_status finish(struct cbm_volume *volume, uint8_t *types, enum cbm_status status,
                              struct cbm_error *err)
{
    if (status == CBM_OK)
        status = commit(volume, types, err);
    if (status != CBM_OK) {
        for (size_t i = 0; i < volume->slot_count; i++)
            volume->slots[i].entry.type = types[i];
        cbm_volume_reload_bam(volume);
    }
    free(types);
    return status;
}

enum cbm_status cbm_volume_scratch(struct cbm_volume *volume, const struct cbm_pattern *patterns,
                                   size_t pattern_count, int *count, struct cbm_error *err)
{
    CBM_TRY(cbm_volume_check_system(volume, err));
    uint8_t *types = remember_types(volume);
    if (!types)
        return cbm_fail_nomem(err);
    for (size_t i = 0; i < volume->slot_count; i++) {
        struct cbm_slot *slot = &volume->slots[i];
        for (size_t p = 0; p < pattern_count && !slot->on_border; p++)
            if (!(types[i] & CBM_TYPE_LOCKED) && cbm_pattern_matches(&patterns[p], &slot->entry))
                slot->entry.type = 0;
    }

    struct cbm_walk in_use;
    enum cbm_status status = cbm_survey(volume, NULL, &in_use, err);
    for (size_t i = 0; status == CBM_OK && i < volume->slot_count; i++) {
        struct cbm_entry entry = volume->slots[i].entry;
        if (entry.type != types[i]) {
            entry.type = types[i];
            cbm_volume_release(volume, &in_use, &entry, false);
            (*count)++;
        }
    }
    cbm_walk_end(&in_use);
    return finish(volume, types, status, err);
}

struct first_fault {
    enum cbm_status status;
    struct cbm_error *err;
};

/* What lies past a broken link would be freed and lost, so the drive stops at one. */
static void stop_at_fault(void *context, const struct cbm_walk *walk, const struct cbm_slot *slot,
                          const struct cbm_parts *parts)
{
    (void)slot;
    struct first_fault *fault = context;
    for (int i = 0; i < parts->count && fault->status == CBM_OK; i++) {
        const struct cbm_chain *chain = &parts->list[i].chain;
        if (chain->bad_count || chain->end != CBM_CHAIN_CROSSED)
            fault->status = cbm_chain_check(walk->medium, chain, fault->err);
    }
}

enum cbm_status cbm_volume_validate(struct cbm_volume *volume, struct cbm_error *err)
{
    CBM_TRY(cbm_volume_check_system(volume, err));
    uint8_t *types = remember_types(volume);
    if (!types)
        return cbm_fail_nomem(err);
    for (size_t i = 0; i < volume->slot_count; i++)
        if (!(types[i] & CBM_TYPE_CLOSED))
            volume->slots[i].entry.type = 0;

    struct first_fault fault = {CBM_OK, err};
    struct cbm_walk in_use;
    enum cbm_status status =
        cbm_survey(volume, &(struct cbm_survey_listener){stop_at_fault, &fault}, &in_use, err);
    cbm_bam_clear(&volume->bam);
    for (size_t i = 0; i < in_use.count; i++)
        cbm_bam_mark(&volume->bam, in_use.blocks[i], false);
    cbm_walk_end(&in_use);
    return finish(volume, types, status == CBM_OK ? fault.status : status, err);
}

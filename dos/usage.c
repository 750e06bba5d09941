#include "dos/usage.h"

#include <stdlib.h>

#include "dos/fs/survey.h"

struct sector_use {
    uint8_t use;   /* enum cbm_use */
    uint16_t slot; /* for CBM_SECTOR_IN_FILE */
};

struct cbm_usage {
    const struct cbm_geometry *geometry;
    int last_track;
    struct sector_use *sectors;
    char (*names)[CBM_NAME_TEXT_SIZE];
};

/* Whether a file may have blocks that the survey did not reach. */
static void note_doubt(void *context, const struct cbm_walk *walk, const struct cbm_slot *slot,
                       const struct cbm_parts *parts)
{
    (void)walk;
    if (cbm_parts_have_bad_sector(parts) && parts->blocks != cbm_le16(slot->entry.blocks))
        *(bool *)context = true;
}

static enum cbm_use use_without_owner(const struct cbm_bam *bam, struct cbm_link block, bool doubt)
{
    enum cbm_bam_verdict verdict = cbm_bam_verdict(bam, block);
    if (verdict == CBM_BLOCK_UNREADABLE)
        return CBM_SECTOR_UNKNOWN;
    if (cbm_bam_reserved(bam, block))
        return CBM_SECTOR_UNUSED;
    if (verdict == CBM_BLOCK_FREE)
        return cbm_bam_stated(bam, block) == cbm_bam_counted(bam, block) ? CBM_SECTOR_UNUSED
                                                                         : CBM_SECTOR_UNKNOWN;
    if (doubt)
        return CBM_SECTOR_UNKNOWN;
    return verdict == CBM_BLOCK_ALLOCATED ? CBM_SECTOR_ALLOCATED : CBM_SECTOR_UNUSED;
}

static void classify(struct cbm_usage *usage, const struct cbm_volume *volume,
                     const struct cbm_walk *walk, bool doubt)
{
    size_t index = 0;
    for (int track = usage->geometry->first_track; track <= usage->last_track; track++) {
        int sectors = cbm_geometry_sectors(usage->geometry, track);
        for (int sector = 0; sector < sectors; sector++, index++) {
            uint32_t owner = walk->owners[index];
            struct sector_use *use = &usage->sectors[index];
            if (owner >= CBM_OWNER_FIRST_SLOT)
                *use = (struct sector_use){CBM_SECTOR_IN_FILE,
                                           (uint16_t)(owner - CBM_OWNER_FIRST_SLOT)};
            else if (owner == CBM_OWNER_BAD_BLOCKS)
                use->use = CBM_SECTOR_ALLOCATED;
            else if (owner != CBM_NO_OWNER)
                use->use = CBM_SECTOR_SYSTEM;
            else
                use->use = use_without_owner(&volume->bam, cbm_link_of(track, sector), doubt);
        }
    }
    for (size_t i = 0; i < volume->slot_count; i++)
        cbm_volume_file_name(volume, &volume->slots[i].entry, CBM_CHARSET_GRAPHICS,
                             usage->names[i]);
}

struct cbm_usage *cbm_usage_new(const struct cbm_disk *disk)
{
    struct cbm_usage *usage = calloc(1, sizeof *usage);
    struct cbm_volume *volume = NULL;
    struct cbm_walk walk = {0};
    bool done = false;
    if (usage && cbm_volume_open(disk, &volume, NULL) == CBM_OK) {
        bool doubt = !cbm_chain_sound(&volume->directory);
        struct cbm_survey_listener listener = {note_doubt, &doubt};
        usage->geometry = disk->geometry;
        usage->last_track = disk->last_track;
        usage->sectors = calloc(disk->count + 1, sizeof *usage->sectors);
        usage->names = calloc(volume->slot_count + 1, sizeof *usage->names);
        done =
            usage->sectors && usage->names && cbm_survey(volume, &listener, &walk, NULL) == CBM_OK;
        if (done)
            classify(usage, volume, &walk, doubt);
    }
    cbm_walk_end(&walk);
    cbm_volume_free(volume);
    if (done)
        return usage;
    cbm_usage_free(usage);
    return NULL;
}

void cbm_usage_free(struct cbm_usage *usage)
{
    if (usage) {
        free(usage->sectors);
        free(usage->names);
    }
    free(usage);
}

enum cbm_use cbm_usage_of(const struct cbm_usage *usage, int track, int sector, const char **file)
{
    struct sector_use use = {CBM_SECTOR_UNUSED, 0};
    if (track <= usage->last_track && sector >= 0 &&
        sector < cbm_geometry_sectors(usage->geometry, track))
        use = usage->sectors[cbm_geometry_sectors_before(usage->geometry, track) + (size_t)sector];
    if (file)
        *file = use.use == CBM_SECTOR_IN_FILE ? usage->names[use.slot] : NULL;
    return (enum cbm_use)use.use;
}

void cbm_disk_title(const struct cbm_disk *disk, char title[CBM_DISK_TITLE_SIZE])
{
    struct cbm_volume *volume = NULL;
    title[0] = '\0';
    if (cbm_volume_open(disk, &volume, NULL) == CBM_OK && volume->header.error == CBM_SECTOR_OK)
        cbm_volume_title(volume, CBM_CHARSET_GRAPHICS, title);
    cbm_volume_free(volume);
}

#include "transcoder/cli/damage.h"

#include <stdio.h>

static const struct {
    const char *name, *phrase;
} uses[] = {
    [CBM_SECTOR_UNUSED] = {"unused", "unused"},
    [CBM_SECTOR_UNKNOWN] = {"unknown", "use unknown"},
    [CBM_SECTOR_ALLOCATED] = {"allocated", "marked in use, but in no file"},
    [CBM_SECTOR_IN_FILE] = {"file", "in a file"},
    [CBM_SECTOR_SYSTEM] = {"system", "in the header, BAM or directory"},
};

static bool step(struct cli_damage *damage)
{
    const struct cbm_disk *disk = damage->disk;
    if (!damage->sector) {
        damage->track = disk->geometry->first_track;
    } else if (++damage->number == cbm_geometry_sectors(disk->geometry, damage->track)) {
        damage->track++;
        damage->number = 0;
    }
    damage->sector = cbm_disk_sector(disk, damage->track, damage->number);
    return damage->sector != NULL;
}

bool cli_damage_next(struct cli_damage *damage)
{
    do {
        if (!damage->disk || !step(damage))
            return false;
    } while (cbm_sector_good(damage->sector));

    if (!damage->usage)
        damage->usage = cbm_usage_new(damage->disk);
    damage->file = NULL;
    damage->use = damage->usage
                      ? cbm_usage_of(damage->usage, damage->track, damage->number, &damage->file)
                      : CBM_SECTOR_UNKNOWN;
    return true;
}

void cli_damage_end(struct cli_damage *damage)
{
    if (damage->usage)
        cbm_usage_free(damage->usage);
    *damage = (struct cli_damage){0};
}

const char *cli_use_name(enum cbm_use use)
{
    return uses[use].name;
}

const char *cli_damage_meaning(const struct cli_damage *damage, char text[CLI_MEANING_SIZE])
{
    const struct cbm_sector *sector = damage->sector;
    int length = sector->visited
                     ? snprintf(text, CLI_MEANING_SIZE, "%s, error %d, ",
                                cbm_state_name(sector->state), cbm_dos_number(sector->error))
                     : snprintf(text, CLI_MEANING_SIZE, "not read, ");
    size_t room = CLI_MEANING_SIZE - (size_t)length;
    if (damage->file)
        snprintf(text + length, room, "in \"%s\"", damage->file);
    else
        snprintf(text + length, room, "%s", uses[damage->use].phrase);
    return text;
}

size_t cli_count_bad(const struct cbm_disk *disk)
{
    size_t bad = 0;
    for (size_t i = 0; disk && i < disk->count; i++)
        bad += !cbm_sector_good(&disk->sectors[i]);
    return bad;
}

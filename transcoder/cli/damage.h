/* A disk's bad sectors, and what each means to its files. The summary, the report and the picture
 * all tell it from here. One thread uses a walk. */
#ifndef CBM_CLI_DAMAGE_H
#define CBM_CLI_DAMAGE_H

#include "dos/usage.h"

/* Set `disk`, call cli_damage_next until it is false, then cli_damage_end. */
struct cli_damage {
    const struct cbm_disk *disk;

    int track, number;
    const struct cbm_sector *sector;
    enum cbm_use use;
    const char *file; /* NULL unless it is in one; lasts until cli_damage_end */

    struct cbm_usage *usage; /* found only once a sector is bad */
};

bool cli_damage_next(struct cli_damage *damage);
void cli_damage_end(struct cli_damage *damage);

/* As the report's `use` field has it. */
const char *cli_use_name(enum cbm_use use);

#define CLI_MEANING_SIZE 256
/* Such as: doubtful, error 23, in "GAME". Returns `text`. */
const char *cli_damage_meaning(const struct cli_damage *damage, char text[CLI_MEANING_SIZE]);

/* 0 for NULL. */
size_t cli_count_bad(const struct cbm_disk *disk);

#endif

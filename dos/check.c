#include "dos/check.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "dos/fs/files.h"
#include "dos/fs/side_sectors.h"
#include "dos/fs/survey.h"
#include "dos/usage.h"

#define OWNER_TEXT_SIZE (CBM_NAME_TEXT_SIZE + 2)
#define LINE_SIZE 384
#define LISTED_BLOCKS 8

struct checker {
    const struct cbm_volume *volume;
    const struct cbm_check_listener *listener;
    size_t faults;
};

const char *cbm_flaw_name(enum cbm_flaw_kind kind)
{
    static const char *const names[] = {
        "bad_sector", "bad_link",     "loop",        "cross_link",
        "unclosed",   "side_sectors", "marked_free", "marked_used",
        "free_count", "block_count",  "outside_bam", "misplaced_counts",
    };
    return names[kind];
}

static void name_file(const struct cbm_volume *volume, uint32_t owner,
                      char text[CBM_NAME_TEXT_SIZE])
{
    cbm_volume_file_name(volume, &volume->slots[owner - CBM_OWNER_FIRST_SLOT].entry,
                         CBM_CHARSET_GRAPHICS, text);
}

static const char *name_owner(const struct cbm_volume *volume, uint32_t owner,
                              char text[OWNER_TEXT_SIZE])
{
    static const char *const system[CBM_OWNER_FIRST_SLOT] = {
        "no file", "the header", "the BAM", "the directory", "the list of bad blocks"};
    if (owner < CBM_OWNER_FIRST_SLOT)
        return system[owner];
    char name[CBM_NAME_TEXT_SIZE];
    name_file(volume, owner, name);
    snprintf(text, OWNER_TEXT_SIZE, "\"%s\"", name);
    return text;
}

CBM_PRINTF(6, 7)
static void report(struct checker *checker, enum cbm_flaw_kind kind, uint32_t owner,
                   const struct cbm_link *blocks, size_t block_count, const char *format, ...)
{
    checker->faults += cbm_flaw_is_fault(kind);
    if (!checker->listener)
        return;
    char text[LINE_SIZE], file[CBM_NAME_TEXT_SIZE], name[OWNER_TEXT_SIZE];
    int used = 0;
    if (owner != CBM_NO_OWNER)
        used = snprintf(text, sizeof text, "%s: ", name_owner(checker->volume, owner, name));
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, sizeof text - (size_t)used, format, arguments);
    va_end(arguments);

    struct cbm_flaw flaw = {kind, NULL, text, blocks, block_count};
    if (owner >= CBM_OWNER_FIRST_SLOT) {
        name_file(checker->volume, owner, file);
        flaw.file = file;
    }
    checker->listener->flaw(checker->listener->context, &flaw);
}

/* Bad sectors are reported with all the others. */
static void check_end(struct checker *checker, const struct cbm_walk *walk, uint32_t owner,
                      const struct cbm_part *part)
{
    struct cbm_chain chain = part->chain;
    char name[CBM_PART_TEXT_SIZE], fault[CBM_CHAIN_TEXT_SIZE], other[OWNER_TEXT_SIZE];
    chain.bad_count = 0;
    cbm_part_name(part, name);
    cbm_chain_describe(&chain, fault);
    if (chain.end == CBM_CHAIN_CROSSED)
        report(checker, CBM_FLAW_CROSS_LINK, owner, &chain.stop, 1, "%s %s with %s", name, fault,
               name_owner(checker->volume, cbm_walk_owner(walk, chain.stop), other));
    else if (chain.end != CBM_CHAIN_WHOLE)
        report(checker, chain.end == CBM_CHAIN_LOOP ? CBM_FLAW_LOOP : CBM_FLAW_BAD_LINK, owner,
               &chain.stop, 1, "%s %s", name, fault);
}

static void check_relative(struct checker *checker, uint32_t owner, const struct cbm_entry *entry,
                           const struct cbm_parts *parts)
{
    struct cbm_link wrong;
    if (entry->record_length < 1 || entry->record_length > CBM_MAX_RECORD_LENGTH)
        report(checker, CBM_FLAW_SIDE_SECTORS, owner, NULL, 0, "no record can be %d bytes long",
               entry->record_length);
    else if (!cbm_side_sectors_agree(&checker->volume->medium, &parts->list[0].chain,
                                     &parts->list[1].chain, entry->record_length, &wrong))
        report(checker, CBM_FLAW_SIDE_SECTORS, owner, &wrong, 1,
               "side sector %d/%d disagrees with the file", wrong.track, wrong.sector);
}

static void check_file(void *context, const struct cbm_walk *walk, const struct cbm_slot *slot,
                       const struct cbm_parts *parts)
{
    struct checker *checker = context;
    const struct cbm_entry *entry = &slot->entry;
    uint32_t owner = CBM_OWNER_FIRST_SLOT + (uint32_t)(slot - checker->volume->slots);
    if (!(entry->type & CBM_TYPE_CLOSED)) {
        report(checker, CBM_FLAW_UNCLOSED, owner, &entry->first, 1,
               "unclosed; extract what it holds before a validate deletes it");
        return;
    }
    bool sound = true;
    for (int i = 0; i < parts->count; i++) {
        check_end(checker, walk, owner, &parts->list[i]);
        sound = sound && cbm_chain_sound(&parts->list[i].chain);
    }
    if (sound && cbm_entry_type(entry) == CBM_REL)
        check_relative(checker, owner, entry, parts);
    if (sound && parts->blocks != cbm_le16(entry->blocks))
        report(checker, CBM_FLAW_BLOCK_COUNT, owner, NULL, 0,
               "has %zu block%s where the directory says %u", parts->blocks,
               parts->blocks == 1 ? "" : "s", cbm_le16(entry->blocks));
}

/* What is amiss with single blocks. Like ones of one owner make one flaw. */
enum oddity {
    BAD,
    BAD_UNKNOWN,
    BAD_ALLOCATED,
    BAD_UNUSED,
    FREE,
    USED,
    OUTSIDE
};

static const struct {
    enum cbm_flaw_kind kind;
    const char *noun, *rest;
} oddities[] = {
    [BAD] = {CBM_FLAW_BAD_SECTOR, "bad sector", ""},
    [BAD_UNKNOWN] = {CBM_FLAW_BAD_SECTOR, "bad sector", " whose use is unknown"},
    [BAD_ALLOCATED] = {CBM_FLAW_BAD_SECTOR, "bad sector", " allocated to no file"},
    [BAD_UNUSED] = {CBM_FLAW_BAD_SECTOR, "bad sector", " in unused space"},
    [FREE] = {CBM_FLAW_MARKED_FREE, "block", " in use but marked free"},
    [USED] = {CBM_FLAW_MARKED_USED, "block", " allocated but in no file"},
    [OUTSIDE] = {CBM_FLAW_OUTSIDE_BAM, "block", " on tracks that the BAM leaves out"},
};

struct odd_block {
    enum oddity oddity;
    uint32_t owner;
    struct cbm_link block;
};

struct odd_blocks {
    struct odd_block *list; /* with room for two for each block of the disk */
    size_t count;
};

static void inspect_block(const struct cbm_volume *volume, const struct cbm_walk *walk,
                          const struct cbm_usage *usage, struct cbm_link block,
                          struct odd_blocks *odd)
{
    uint32_t owner = cbm_walk_owner(walk, block);
    if (!cbm_sector_good(cbm_medium_sector(&volume->medium, block))) {
        enum cbm_use use = cbm_usage_of(usage, block.track, block.sector, NULL);
        enum oddity oddity = owner != CBM_NO_OWNER       ? BAD
                             : use == CBM_SECTOR_UNKNOWN ? BAD_UNKNOWN
                             : use == CBM_SECTOR_UNUSED  ? BAD_UNUSED
                                                         : BAD_ALLOCATED;
        odd->list[odd->count++] = (struct odd_block){oddity, owner, block};
    }
    enum cbm_bam_verdict verdict = cbm_bam_verdict(&volume->bam, block);
    if (owner != CBM_NO_OWNER && (verdict == CBM_BLOCK_FREE || verdict == CBM_BLOCK_UNMAPPED))
        odd->list[odd->count++] =
            (struct odd_block){verdict == CBM_BLOCK_FREE ? FREE : OUTSIDE, owner, block};
    else if (owner == CBM_NO_OWNER && verdict == CBM_BLOCK_ALLOCATED &&
             !cbm_bam_reserved(&volume->bam, block))
        odd->list[odd->count++] = (struct odd_block){USED, owner, block};
}

static uint64_t rank(const struct odd_block *odd)
{
    return (uint64_t)odd->oddity << 48 | (uint64_t)odd->owner << 16 |
           (uint64_t)odd->block.track << 8 | odd->block.sector;
}

static int compare_odd(const void *a, const void *b)
{
    return (rank(a) > rank(b)) - (rank(a) < rank(b));
}

static void report_group(struct checker *checker, const struct odd_block *first,
                         const struct cbm_link *blocks, size_t count)
{
    char list[LISTED_BLOCKS * sizeof " 255/255"];
    int used = 0;
    for (size_t i = 0; i < count && i < LISTED_BLOCKS; i++)
        used += snprintf(list + used, sizeof list - (size_t)used, " %d/%d", blocks[i].track,
                         blocks[i].sector);
    report(checker, oddities[first->oddity].kind, first->owner, blocks, count, "%zu %s%s%s:%s%s",
           count, oddities[first->oddity].noun, count == 1 ? "" : "s", oddities[first->oddity].rest,
           list, count > LISTED_BLOCKS ? " ..." : "");
}

static void report_groups(struct checker *checker, const struct odd_blocks *odd,
                          struct cbm_link *blocks)
{
    qsort(odd->list, odd->count, sizeof *odd->list, compare_odd);
    for (size_t start = 0, end = 0; start < odd->count; start = end) {
        const struct odd_block *first = &odd->list[start];
        for (; end < odd->count && odd->list[end].oddity == first->oddity &&
               odd->list[end].owner == first->owner;
             end++)
            blocks[end - start] = odd->list[end].block;
        report_group(checker, first, blocks, end - start);
    }
}

static void check_row(struct checker *checker, struct cbm_link block)
{
    const struct cbm_bam *bam = &checker->volume->bam;
    int stated = cbm_bam_stated(bam, block), counted = cbm_bam_counted(bam, block);
    if (stated != counted && cbm_bam_verdict(bam, block) != CBM_BLOCK_UNREADABLE)
        report(checker, CBM_FLAW_FREE_COUNT, CBM_OWNER_BAM, &block, 1,
               "track %d has a free count of %d, but %d marked free", block.track, stated, counted);
}

static enum cbm_status check_blocks(struct checker *checker, const struct cbm_walk *walk,
                                    struct cbm_error *err)
{
    const struct cbm_disk *disk = checker->volume->medium.disk;
    size_t states[CBM_STATES];
    cbm_disk_count_states(disk, states);
    bool all_good = states[CBM_CLEAN] + states[CBM_RECOVERED] == disk->count;
    struct cbm_usage *usage = all_good ? NULL : cbm_usage_new(disk);
    struct odd_blocks odd = {calloc(2 * disk->count + 1, sizeof *odd.list), 0};
    struct cbm_link *blocks = calloc(disk->count + 1, sizeof *blocks);
    bool has_memory = (usage || all_good) && odd.list && blocks;
    for (int track = 0; has_memory && track <= disk->last_track; track++) {
        for (int sector = 0; sector < cbm_geometry_sectors(disk->geometry, track); sector++) {
            if (sector % CBM_BAM_ROW_BLOCKS == 0)
                check_row(checker, cbm_link_of(track, sector));
            inspect_block(checker->volume, walk, usage, cbm_link_of(track, sector), &odd);
        }
    }
    if (has_memory)
        report_groups(checker, &odd, blocks);
    cbm_usage_free(usage);
    free(odd.list);
    free(blocks);
    return has_memory ? CBM_OK : cbm_fail_nomem(err);
}

enum cbm_status cbm_volume_check(const struct cbm_volume *volume,
                                 const struct cbm_check_listener *listener, size_t *faults,
                                 struct cbm_error *err)
{
    struct checker checker = {volume, listener, 0};
    struct cbm_walk walk;
    enum cbm_status status =
        cbm_survey(volume, &(struct cbm_survey_listener){check_file, &checker}, &walk, err);
    if (status == CBM_OK) {
        check_end(&checker, &walk, CBM_OWNER_DIRECTORY,
                  &(struct cbm_part){.role = CBM_PART_DATA, .chain = volume->directory});
        if (volume->bam.counts_misplaced)
            report(&checker, CBM_FLAW_MISPLACED_COUNTS, CBM_OWNER_BAM, &volume->bam.blocks[1].link,
                   1, "side 2's free counts are where a 1571 does not look; a validate moves them");
        status = check_blocks(&checker, &walk, err);
    }
    cbm_walk_end(&walk);
    *faults = checker.faults;
    return status;
}

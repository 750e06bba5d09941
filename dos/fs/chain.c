#include "dos/fs/chain.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum cbm_status cbm_walk_begin(struct cbm_walk *walk, const struct cbm_medium *medium,
                               struct cbm_error *err)
{
    size_t count = CBM_MAX(medium->disk->count, 1);
    *walk = (struct cbm_walk){.medium = medium,
                              .owners = calloc(count, sizeof *walk->owners),
                              .blocks = calloc(count, sizeof *walk->blocks)};
    return walk->owners && walk->blocks ? CBM_OK : cbm_fail_nomem(err);
}

void cbm_walk_end(struct cbm_walk *walk)
{
    free(walk->owners);
    free(walk->blocks);
    *walk = (struct cbm_walk){0};
}

void cbm_walk_rewind(struct cbm_walk *walk, size_t count)
{
    while (walk->count > count)
        walk->owners[cbm_medium_index(walk->medium, walk->blocks[--walk->count])] = CBM_NO_OWNER;
}

uint32_t cbm_walk_owner(const struct cbm_walk *walk, struct cbm_link block)
{
    const struct cbm_sector *sector = cbm_medium_sector(walk->medium, block);
    return sector ? walk->owners[sector - walk->medium->disk->sectors] : CBM_NO_OWNER;
}

struct cbm_chain cbm_walk_new_chain(const struct cbm_walk *walk)
{
    return (struct cbm_chain){.blocks = walk->blocks + walk->count};
}

static bool stop(struct cbm_chain *chain, enum cbm_chain_end end, struct cbm_link block)
{
    chain->end = end;
    chain->stop = block;
    return false;
}

bool cbm_walk_take(struct cbm_walk *walk, struct cbm_chain *chain, struct cbm_link block,
                   uint32_t owner)
{
    if (!cbm_medium_sector(walk->medium, block))
        return stop(chain, CBM_CHAIN_OFF_DISK, block);
    uint32_t *holder = &walk->owners[cbm_medium_index(walk->medium, block)];
    if (*holder != CBM_NO_OWNER)
        return stop(chain, *holder == owner ? CBM_CHAIN_LOOP : CBM_CHAIN_CROSSED, block);
    *holder = owner;
    walk->blocks[walk->count++] = block;
    chain->count++;

    uint8_t error = cbm_medium_test(walk->medium, block);
    if (error != CBM_SECTOR_OK && chain->bad_count++ == 0) {
        chain->first_bad = block;
        chain->first_error = error;
    }
    return true;
}

struct cbm_chain cbm_walk_at_most(struct cbm_walk *walk, struct cbm_link first, uint32_t owner,
                                  size_t limit)
{
    struct cbm_chain chain = cbm_walk_new_chain(walk);
    if (first.track == 0) {
        stop(&chain, CBM_CHAIN_OFF_DISK, first);
        return chain;
    }
    for (struct cbm_link block = first; block.track;) {
        size_t bad_before = chain.bad_count;
        if (!cbm_walk_take(walk, &chain, block, owner))
            break;
        struct cbm_link next = cbm_link_at(cbm_medium_data(walk->medium, block));
        bool usable = next.track ? cbm_medium_sector(walk->medium, next) != NULL : next.sector != 0;
        if ((chain.bad_count > bad_before && (walk->distrustful || !usable)) ||
            (next.track && chain.count == limit)) {
            stop(&chain, CBM_CHAIN_LOST, block);
            break;
        }
        block = next;
    }
    return chain;
}

static bool is_blank(const struct cbm_sector *sector)
{
    static const uint8_t zeros[CBM_SECTOR_SIZE];
    return sector->state == CBM_MISSING && memcmp(sector->data, zeros, sizeof zeros) == 0;
}

void cbm_chain_copy(const struct cbm_medium *medium, const struct cbm_chain *chain,
                    struct cbm_buffer *out)
{
    for (size_t i = 0; i < chain->count; i++) {
        const struct cbm_sector *sector =
            &medium->disk->sectors[cbm_medium_index(medium, chain->blocks[i])];
        struct cbm_link link = cbm_link_at(sector->data);
        size_t size = CBM_BLOCK_BYTES;
        if (i + 1 == chain->count && link.track == 0) {
            /* A last block's link holds the place of its last byte. */
            if (link.sector)
                size = link.sector - 1u;
            else if (chain->end == CBM_CHAIN_WHOLE || is_blank(sector))
                size = 0;
        }
        cbm_buffer_put(out, sector->data + 2, size);
    }
}

enum cbm_status cbm_chain_check(const struct cbm_medium *medium, const struct cbm_chain *chain,
                                struct cbm_error *err)
{
    if (chain->bad_count)
        return cbm_refuse_at(medium, cbm_dos_number(chain->first_error), chain->first_bad, err);
    if (chain->end == CBM_CHAIN_WHOLE)
        return CBM_OK;
    /* A real drive follows a loop for ever. */
    int code = chain->end == CBM_CHAIN_OFF_DISK ? CBM_DOS_ILLEGAL_BLOCK : CBM_DOS_DIRECTORY_ERROR;
    return cbm_refuse_at(medium, code, chain->stop, err);
}

const char *cbm_chain_describe(const struct cbm_chain *chain, char text[CBM_CHAIN_TEXT_SIZE])
{
    static const char *const ends[] = {
        [CBM_CHAIN_OFF_DISK] = "leads off the disk, to",
        [CBM_CHAIN_LOOP] = "loops back to",
        [CBM_CHAIN_CROSSED] = "is cross-linked at",
        [CBM_CHAIN_LOST] = "breaks off at",
    };
    int used = 0;
    text[0] = '\0';
    if (chain->bad_count)
        used = snprintf(text, CBM_CHAIN_TEXT_SIZE, "has %zu bad sector%s %d/%d (error %d)",
                        chain->bad_count, chain->bad_count == 1 ? "," : "s, first",
                        chain->first_bad.track, chain->first_bad.sector,
                        cbm_dos_number(chain->first_error));
    if (chain->end != CBM_CHAIN_WHOLE)
        snprintf(text + used, CBM_CHAIN_TEXT_SIZE - (size_t)used, "%s%s %d/%d",
                 used ? ", and " : "", ends[chain->end], chain->stop.track, chain->stop.sector);
    return text;
}

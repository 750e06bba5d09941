#include "transcoder/imaging/ballots.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define KEPT_READS 15
#define STEADY_READS 3

/* Kept only for sectors that have failed. */
struct history {
    struct cbm_sector reads[KEPT_READS];
    int count;
};

struct cbm_ballots {
    struct cbm_disk *disk;
    struct history *histories[];
};

struct cbm_ballots *cbm_ballots_new(struct cbm_disk *disk)
{
    struct cbm_ballots *ballots = calloc(1, sizeof *ballots + disk->count * sizeof(void *));
    if (ballots)
        ballots->disk = disk;
    return ballots;
}

void cbm_ballots_free(struct cbm_ballots *ballots)
{
    for (size_t i = 0; ballots && i < ballots->disk->count; i++)
        free(ballots->histories[i]);
    free(ballots);
}

static bool same_data(const struct cbm_sector *a, const struct cbm_sector *b)
{
    return memcmp(a->data, b->data, CBM_SECTOR_SIZE) == 0;
}

static int votes_for(const struct history *history, int at, uint8_t value)
{
    int votes = 0;
    for (int i = 0; i < history->count; i++)
        votes += history->reads[i].has_data && history->reads[i].data[at] == value;
    return votes;
}

/* One in 256 damaged reads passes, so a pass among failures needs a second witness to each byte. */
static bool is_seconded(const struct history *history, const struct cbm_sector *good)
{
    int with_data = 0;
    for (int i = 0; i < history->count; i++)
        with_data += history->reads[i].has_data;
    for (int at = 0; at < CBM_SECTOR_SIZE && with_data > 1; at++)
        if (votes_for(history, at, good->data[at]) < 2)
            return false;
    return true;
}

static void decide_passed(const struct history *history, const struct cbm_sector *good,
                          struct cbm_sector *out)
{
    bool disputed = false;
    for (int i = 0; i < history->count; i++)
        disputed |= cbm_sector_good(&history->reads[i]) && !same_data(&history->reads[i], good);
    if (!disputed && is_seconded(history, good))
        cbm_sector_set(out, CBM_RECOVERED, CBM_SECTOR_OK, good->data);
    else
        cbm_sector_set(out, CBM_DOUBTFUL, CBM_SECTOR_DATA_CHECKSUM, good->data);
}

static void decide_failed(const struct history *history, struct cbm_sector *out)
{
    const struct cbm_sector *first = history->reads, *best = first;
    bool steady = true;
    for (const struct cbm_sector *read = first; read < first + history->count; read++) {
        steady &= read->error == first->error && same_data(read, first);
        if (read->has_data > best->has_data || (!best->has_data && read->state > best->state))
            best = read;
    }
    *out = *best;
    if (steady && history->count >= STEADY_READS && out->has_data)
        out->state = CBM_FAULTY;
    if (steady || !out->has_data)
        return;
    for (int at = 0; at < CBM_SECTOR_SIZE; at++)
        for (const struct cbm_sector *read = first; read < first + history->count; read++)
            if (read->has_data &&
                votes_for(history, at, read->data[at]) > votes_for(history, at, out->data[at]))
                out->data[at] = read->data[at];
    cbm_sector_set(out, CBM_DOUBTFUL, CBM_SECTOR_DATA_CHECKSUM, out->data);
}

enum cbm_status cbm_ballots_cast(struct cbm_ballots *ballots, int track, int sector,
                                 const struct cbm_sector *read, struct cbm_error *err)
{
    struct cbm_sector *out = cbm_disk_sector(ballots->disk, track, sector);
    struct history **slot = &ballots->histories[out - ballots->disk->sectors];
    if (cbm_sector_good(out))
        return CBM_OK;
    if (!*slot && cbm_sector_good(read)) {
        *out = *read;
        return CBM_OK;
    }
    if (!*slot && !(*slot = calloc(1, sizeof **slot)))
        return cbm_fail_nomem(err);

    struct history *history = *slot;
    int at = history->count;
    /* When it is full, a failed read makes way. */
    while (at == KEPT_READS ||
           (at > 0 && at < history->count && cbm_sector_good(&history->reads[at])))
        at--;
    history->reads[at] = *read;
    history->count = CBM_MAX(history->count, at + 1);
    for (int i = 0; i < history->count; i++)
        if (cbm_sector_good(&history->reads[i])) {
            decide_passed(history, &history->reads[i], out);
            return CBM_OK;
        }
    decide_failed(history, out);
    return CBM_OK;
}

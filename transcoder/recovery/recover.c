/* The steps of recovery, in order; docs/recovery.md explains them. */
#include "transcoder/codec/recover.h"

#include <stdlib.h>

#include "formats/bytes.h"
#include "transcoder/recovery/evidence.h"
#include "transcoder/recovery/grade.h"
#include "transcoder/recovery/risk.h"
#include "transcoder/recovery/search.h"
#include "transcoder/recovery/stack.h"
#include "transcoder/recovery/twins.h"
#include "transcoder/recovery/verdict.h"

#define MOST_ROUNDS 6 /* of reading the blocks and fitting the channel to the readings */
#define GRADING_ROUNDS 2

struct track {
    const struct cbm_recovery *recovery;
    int sectors;
    struct rec_sighting sightings[CBM_MAX_GCR_SECTORS];
    struct rec_layer layers[REC_MOST_COPIES];
    struct rec_block blocks[CBM_MAX_GCR_SECTORS]; /* those that were sighted */
    int block_count;
    struct rec_channel channel;
    struct rec_search *search;
};

static bool sight_sectors(struct track *track)
{
    const struct cbm_recovery *recovery = track->recovery;
    int zone = cbm_geometry_band(recovery->geometry, recovery->track)->zone;
    int turn_cells = (int)cbm_geometry_turn_bits(recovery->geometry, zone);
    bool done = true;
    for (size_t i = 0; i < recovery->read_count && done; i++) {
        struct rec_levels levels;
        done = rec_levels_of(&recovery->reads[i], turn_cells, &levels) &&
               rec_locate(recovery, &levels, track->sightings);
        free(levels.level);
    }
    return done;
}

/* Gathers the evidence of each block from at most `most` copies. */
static void gather(struct track *track, int most)
{
    track->block_count = 0;
    for (int sector = 0; sector < track->sectors; sector++) {
        struct rec_sighting sighting = track->sightings[sector];
        if (!sighting.count)
            continue;
        sighting.count = CBM_MIN(sighting.count, (size_t)most);
        struct rec_block *block = &track->blocks[track->block_count++];
        rec_gather(track->layers, rec_stack(&sighting, track->layers), &block->evidence);
        block->sector = sector;
    }
}

static bool is_settled(const struct rec_reading *reading)
{
    return reading->confirmed && reading->rivals < 0.1f * reading->chance;
}

/* Gives every block a first reading, and returns whether they all pass. */
static bool read_all(struct track *track)
{
    bool all_pass = true;
    for (int i = 0; i < track->block_count; i++) {
        struct rec_block *block = &track->blocks[i];
        if (!rec_read_plainly(&block->evidence, &block->reading))
            rec_search_block(track->search, &track->channel, &block->evidence, 0, &block->reading);
        all_pass &= block->reading.confirmed;
    }
    return all_pass;
}

/* Reads again each block that is not settled, and returns whether any has gained by it. */
static bool read_unsettled(struct track *track)
{
    bool gained = false;
    for (int i = 0; i < track->block_count; i++) {
        struct rec_reading *reading = &track->blocks[i].reading;
        bool passed = reading->confirmed;
        if (is_settled(reading))
            continue;
        rec_search_block(track->search, &track->channel, &track->blocks[i].evidence, 0, reading);
        gained |= passed ? is_settled(reading) : reading->confirmed;
    }
    return gained;
}

static void fit_channel(struct track *track)
{
    rec_grade(track->blocks, track->block_count, false);
    rec_channel_fit(&track->channel, track->blocks, track->block_count, false);
    bool again = true;
    for (int round = 0; round < MOST_ROUNDS && again; round++) {
        again = round ? read_unsettled(track) : !read_all(track);
        if (round < GRADING_ROUNDS)
            rec_grade(track->blocks, track->block_count, true);
        rec_channel_fit(&track->channel, track->blocks, track->block_count, true);
    }
}

/* Decides the sectors in the mask `wanted`, all by one channel. */
static void decide(struct track *track, uint32_t wanted, struct cbm_sector *sectors)
{
    struct rec_block *const end = track->blocks + track->block_count;
    fit_channel(track);
    for (struct rec_block *block = track->blocks; block < end; block++)
        if (wanted >> block->sector & 1)
            rec_search_block(track->search, &track->channel, &block->evidence, REC_MOST_RISK,
                             &block->reading);
    rec_assess(track->blocks, track->block_count);
    for (struct rec_block *block = track->blocks; block < end; block++)
        if (wanted >> block->sector & 1) {
            block->risk += rec_twin_errors(&track->channel, &block->evidence, &block->reading);
            rec_decide(&track->sightings[block->sector], block, &track->channel,
                       &sectors[block->sector]);
        }
}

/* A channel learnt from many copies would flatter a block that has few. So such blocks are left for
 * another pass, in which all blocks have that few. */
static void decide_all(struct track *track, struct cbm_sector *sectors)
{
    uint32_t open = track->recovery->wanted;
    for (int most = REC_MOST_COPIES; most > 0;) {
        gather(track, most);
        int copies = 0;
        for (int i = 0; i < track->block_count; i++)
            copies += track->blocks[i].evidence.copies;
        uint32_t now = 0;
        int next = 0;
        for (int i = 0; i < track->block_count; i++) {
            int own = track->blocks[i].evidence.copies;
            if (!(open >> track->blocks[i].sector & 1))
                continue;
            if (10 * own * track->block_count >= 7 * copies)
                now |= 1u << track->blocks[i].sector;
            else
                next = CBM_MAX(next, own);
        }
        if (now)
            decide(track, now, sectors);
        open &= ~now;
        most = next;
    }
}

enum cbm_status cbm_recover_track(const struct cbm_recovery *recovery, struct cbm_sector *sectors,
                                  struct cbm_error *err)
{
    int count = cbm_geometry_sectors(recovery->geometry, recovery->track);
    if (!recovery->geometry->framing || !count || !recovery->wanted)
        return CBM_OK;
    struct track *track = calloc(1, sizeof *track);
    if (!track)
        return cbm_fail_nomem(err);
    track->recovery = recovery;
    track->sectors = count;
    track->search = rec_search_new();
    bool done = track->search && sight_sectors(track);
    if (done)
        decide_all(track, sectors);
    for (int n = 0; n < count; n++)
        free(track->sightings[n].copies);
    free(track->search);
    free(track);
    return done ? CBM_OK : cbm_fail_nomem(err);
}

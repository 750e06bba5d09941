/* The steps of recovery, in order; docs/recovery.md explains them. */
#include "transcoder/codec/recover.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/recovery/verdict.h"

#define FITTING_ROUNDS 2

struct block {
    struct rec_evidence evidence;
    struct rec_reading reading;
    struct rec_evidence fewer; /* the same from fewer copies */
};

struct track {
    const struct cbm_recovery *recovery;
    int sectors;
    struct rec_sighting sightings[CBM_MAX_GCR_SECTORS];
    struct block blocks[CBM_MAX_GCR_SECTORS];
    struct rec_layer layers[REC_MOST_COPIES];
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

static bool is_wanted(const struct track *track, int sector)
{
    return track->recovery->wanted >> sector & 1;
}

/* Gathers each block's evidence from at most `most` copies, and returns how many blocks have any.
 */
static int gather(struct track *track, int most, struct rec_evidence **evidence, int *numbers)
{
    int count = 0;
    for (int n = 0; n < track->sectors; n++) {
        struct rec_sighting sighting = track->sightings[n];
        if (!sighting.count)
            continue;
        sighting.count = CBM_MIN(sighting.count, (size_t)most);
        int layers = rec_align(&sighting, track->layers);
        evidence[count] = &track->blocks[n].evidence;
        rec_gather(track->layers, layers, rec_find_start(track->layers, layers), evidence[count]);
        numbers[count++] = n;
    }
    return count;
}

static void decide_all(struct track *track, struct cbm_sector *sectors)
{
    struct rec_evidence *evidence[CBM_MAX_GCR_SECTORS];
    struct rec_path *paths[CBM_MAX_GCR_SECTORS];
    int numbers[CBM_MAX_GCR_SECTORS];
    int count = gather(track, REC_MOST_COPIES, evidence, numbers);
    if (!count)
        return;
    rec_grade(evidence, NULL, count);
    rec_channel_fit(&track->channel, evidence, NULL, count);
    for (int round = 0, changes = 1; round < 6 && changes; round++) {
        changes = 0;
        for (int i = 0; i < count; i++) {
            struct rec_reading *reading = &track->blocks[numbers[i]].reading;
            paths[i] = &reading->path;
            if (round && reading->path.confirmed && reading->rivals < 0.1f * reading->chance)
                continue;
            struct rec_reading before = *reading;
            rec_search_block(track->search, &track->channel, evidence[i], 0, reading);
            changes += round ? memcmp(before.data, reading->data, CBM_SECTOR_SIZE) != 0 ||
                                   before.path.confirmed != reading->path.confirmed
                             : !reading->path.confirmed;
        }
        if (round < 2)
            rec_grade(evidence, paths, count);
        rec_channel_fit(&track->channel, evidence, paths, count);
    }
    for (int i = 0; i < count; i++)
        if (is_wanted(track, numbers[i]))
            rec_search_block(track->search, &track->channel, evidence[i], REC_MOST_RISK,
                             &track->blocks[numbers[i]].reading);
    float risks[CBM_MAX_GCR_SECTORS];
    const struct rec_reading *readings[CBM_MAX_GCR_SECTORS];
    for (int i = 0; i < count; i++)
        readings[i] = &track->blocks[numbers[i]].reading;
    rec_assess(evidence, readings, count, risks);
    for (int i = 0; i < count; i++)
        if (is_wanted(track, numbers[i]))
            rec_decide(&track->sightings[numbers[i]], evidence[i], &track->channel,
                       &track->blocks[numbers[i]].reading, risks[i], &sectors[numbers[i]]);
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

/* Puts the tracks' verdicts and the sector images together into one disk. */
#include "transcoder/assembler/assembler.h"

#include <stdlib.h>
#include <string.h>

#include "transcoder/assembler/track.h"
#include "transcoder/pipeline/parallel.h"

/* When mending, the choice of tracks is of what to read again, not of what to keep. */
static bool is_wanted(const struct cbm_assembler *assembler, int track)
{
    return assembler->mending || cbm_track_set_has(assembler->options->tracks, track);
}

static enum cbm_status update_track(void *context, size_t index, struct cbm_error *err)
{
    struct cbm_assembler *assembler = context;
    int track = assembler->geometry->first_track + (int)index;
    if (!is_wanted(assembler, track))
        return CBM_OK;
    /* What a drive gave is judged to the end, since it is to be saved. */
    if (cbm_cancelled(assembler->options->cancel) &&
        !assembler->sources[assembler->reading->input_count - 1].from_drive)
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    if (!assembler->tracks[track])
        assembler->tracks[track] = calloc(1, sizeof **assembler->tracks);
    if (!assembler->tracks[track])
        return cbm_fail_nomem(err);
    return cbm_track_update(assembler, track, CBM_ALL_INPUTS, assembler->tracks[track], err);
}

/* One sector, as the sources so far have it. */
struct pool {
    struct cbm_sector *sector;
    bool disputed; /* good reads differed, so no later one settles it */
    bool stands;
};

static int worth(const struct cbm_sector *sector)
{
    return sector->state << 2 | sector->has_data << 1 | sector->visited;
}

/* Returns whether `more` is good, and differs from a good sector. */
static bool pool_sector(struct pool *pool, const struct cbm_sector *more)
{
    struct cbm_sector *sector = pool->sector;
    bool clash = cbm_sector_good(sector) && cbm_sector_good(more) &&
                 memcmp(sector->data, more->data, CBM_SECTOR_SIZE) != 0;
    if (pool->stands || pool->disputed)
        return clash;
    if (clash)
        cbm_sector_set(sector, CBM_DOUBTFUL, CBM_SECTOR_DATA_CHECKSUM, sector->data);
    else if (worth(more) > worth(sector))
        *sector = *more;
    pool->disputed = clash;
    return clash;
}

/* The same track of a sector image; NULL if it has none. Track 36 of a 1541 is not a 1571's. */
static const struct cbm_sector *track_of(const struct cbm_disk *image,
                                         const struct cbm_geometry *geometry, int track)
{
    if (!image || cbm_geometry_side(image->geometry, track) != cbm_geometry_side(geometry, track))
        return NULL;
    return cbm_disk_sector(image, track, 0);
}

static void pool_track(struct cbm_assembler *assembler, int track, struct cbm_disk *disk)
{
    const struct cbm_reading *reading = assembler->reading;
    const int count = cbm_geometry_sectors(disk->geometry, track);
    struct cbm_sector *sectors = cbm_disk_sector(disk, track, 0);
    if (!is_wanted(assembler, track))
        return;
    struct pool pools[CBM_MAX_TRACK_SECTORS];
    for (int n = 0; n < count; n++)
        pools[n] = (struct pool){.sector = &sectors[n]};

    for (size_t i = 0; i < reading->input_count; i++) {
        bool is_mended = assembler->mending && i == 0;
        const struct cbm_disk *image = is_mended ? assembler->mending : reading->inputs[i].disk;
        const struct cbm_sector *more = track_of(image, disk->geometry, track);
        if (!more || assembler->sources[i].on_probation)
            continue;
        for (int n = 0; n < CBM_MIN(count, cbm_geometry_sectors(image->geometry, track)); n++) {
            assembler->overruled += pool_sector(&pools[n], &more[n]) && pools[n].stands;
            pools[n].stands |= is_mended && cbm_sector_good(&more[n]);
        }
    }
    const struct cbm_track_state *state = assembler->tracks[track];
    for (int n = 0; state && state->has_reads && n < count; n++) {
        const struct cbm_sector *more = &state->verdict.sectors[n];
        /* The reads themselves know better than an image why a sector is bad. */
        if (more->state == sectors[n].state && more->state < CBM_RECOVERED && !pools[n].disputed &&
            (more->has_data || !sectors[n].has_data))
            sectors[n] = *more;
        assembler->overruled += pool_sector(&pools[n], more) && pools[n].stands;
    }
}

/* A track image leaves out the tracks that are unformatted. */
static void mark_unformatted(const struct cbm_assembler *assembler, int track,
                             struct cbm_disk *disk)
{
    const struct cbm_reading *reading = assembler->reading;
    struct cbm_sector *sectors = cbm_disk_sector(disk, track, 0);
    if (sectors->visited || !is_wanted(assembler, track) || reading->input_count != 1 ||
        !reading->read_count || assembler->sources[0].from_drive ||
        (reading->level != CBM_LEVEL_BITS && !assembler->evidence[0].scan.exact))
        return;
    for (int n = 0; n < cbm_geometry_sectors(disk->geometry, track); n++)
        cbm_sector_set(&sectors[n], CBM_MISSING, CBM_SECTOR_NO_SYNC, NULL);
}

static int last_track_of(const struct cbm_assembler *assembler)
{
    const struct cbm_reading *reading = assembler->reading;
    /* An image that is being mended grows only by what the drive was sent to look for. */
    if (assembler->mending) {
        size_t drive = reading->input_count - 1;
        const struct cbm_source *source = &assembler->sources[drive];
        bool heard = source->from_drive && !source->on_probation;
        return CBM_MAX(assembler->mending->last_track,
                       heard ? cbm_last_formatted_track(assembler, drive) : 0);
    }
    int last = cbm_last_formatted_track(assembler, CBM_ALL_INPUTS);
    for (size_t i = 0; i < reading->input_count; i++) {
        const struct cbm_disk *image = reading->inputs[i].disk;
        if (image && image->geometry->sides == assembler->geometry->sides &&
            !assembler->sources[i].on_probation)
            last = CBM_MAX(last, image->last_track);
    }
    return CBM_MIN(last, cbm_geometry_max_track(assembler->geometry));
}

static struct cbm_disk *new_disk(const struct cbm_assembler *assembler, int last_track)
{
    struct cbm_disk *disk = cbm_disk_new(assembler->geometry, last_track);
    if (disk) {
        disk->has_id = assembler->has_id;
        memcpy(disk->id, assembler->id, sizeof disk->id);
    }
    return disk;
}

enum cbm_status cbm_assemble(struct cbm_assembler *assembler, struct cbm_error *err)
{
    struct cbm_reading *reading = assembler->reading;
    CBM_TRY(cbm_assembler_survey(assembler, err));
    if (!assembler->identified)
        return CBM_OK;
    const int first = assembler->geometry->first_track, last = last_track_of(assembler);
    if (reading->read_count)
        CBM_TRY(cbm_parallel_for((size_t)(last - first + 1),
                                 cbm_thread_count(assembler->options->threads), update_track,
                                 assembler, err));
    struct cbm_disk *disk = new_disk(assembler, last);
    if (!disk)
        return cbm_fail_nomem(err);
    assembler->overruled = 0;
    for (int track = first; track <= last; track++) {
        pool_track(assembler, track, disk);
        mark_unformatted(assembler, track, disk);
    }
    cbm_disk_free(reading->disk);
    reading->disk = disk;
    return CBM_OK;
}

enum cbm_status cbm_assemble_alone(const struct cbm_assembler *assembler, size_t input,
                                   struct cbm_disk **out, struct cbm_error *err)
{
    const struct cbm_geometry *geometry = assembler->geometry;
    const struct cbm_disk *image = assembler->reading->inputs[input].disk;
    const int last = cbm_geometry_last_track(geometry);
    *out = image ? cbm_disk_reshape(image, geometry, last) : cbm_disk_new(geometry, last);
    if (!*out)
        return cbm_fail_nomem(err);
    if (image)
        return CBM_OK;

    /* By its own ID, or another disk would have no good sector to compare. */
    const struct cbm_layout *layout = &assembler->sources[input].layout;
    struct cbm_assembler alone = *assembler;
    alone.has_id = false;
    (*out)->has_id = layout->id_from_directory;
    memcpy((*out)->id, layout->id, sizeof layout->id);
    for (int track = geometry->first_track; track <= last; track++) {
        struct cbm_track_state state = {0};
        CBM_TRY(cbm_track_update(&alone, track, input, &state, err));
        if (state.has_reads)
            memcpy(cbm_disk_sector(*out, track, 0), state.verdict.sectors,
                   (size_t)cbm_geometry_sectors(geometry, track) * sizeof(struct cbm_sector));
    }
    return CBM_OK;
}

#include "dos/fs/allocate.h"

#define DIRECTORY_INTERLEAVE 3

static bool is_usable(const struct cbm_allocator *allocator, struct cbm_link block)
{
    return cbm_bam_verdict(allocator->bam, block) == CBM_BLOCK_FREE &&
           cbm_walk_owner(allocator->in_use, block) == CBM_NO_OWNER &&
           cbm_sector_good(cbm_medium_sector(allocator->bam->medium, block));
}

/* Takes the first usable block from `step` after `sector`, on that head and then on the others. */
static bool take_on_track(const struct cbm_allocator *allocator, int track, int sector, int step,
                          struct cbm_link *out)
{
    struct cbm_bam *bam = allocator->bam;
    int sectors = cbm_geometry_sectors(bam->medium->disk->geometry, track);
    if (sectors == 0 || cbm_bam_reserved(bam, cbm_link_of(track, 0)))
        return false;
    int row_size = CBM_MIN(sectors, CBM_BAM_ROW_BLOCKS);
    int wanted = sector % CBM_BAM_ROW_BLOCKS + step;
    if (wanted >= row_size) /* the DOS falls one short each time it goes round */
        wanted = CBM_MAX(wanted - row_size - 1, 0);

    for (int passed = 0; passed < sectors; passed += row_size) {
        int row = (sector - sector % CBM_BAM_ROW_BLOCKS + passed) % sectors;
        int stated = cbm_bam_stated(bam, cbm_link_of(track, row));
        if (stated == 0 || stated != cbm_bam_counted(bam, cbm_link_of(track, row)))
            continue;
        for (int i = 0; i < row_size; i++) {
            *out = cbm_link_of(track, row + (wanted + i) % row_size);
            if (is_usable(allocator, *out)) {
                cbm_bam_mark(bam, *out, false);
                return true;
            }
        }
    }
    return false;
}

static int directory_track(const struct cbm_allocator *allocator)
{
    return allocator->bam->layout->geometry->directory_track;
}

/* On a hard disk the directory and the files may take each other's tracks. */
static bool shares_tracks(const struct cbm_allocator *allocator)
{
    return allocator->bam->layout->bam == CBM_BAM_LINKED;
}

bool cbm_allocate_first(const struct cbm_allocator *allocator, struct cbm_link *out)
{
    int middle = directory_track(allocator);
    for (int away = 1; away <= CBM_MAX_TRACK - middle; away++)
        if ((away < middle && take_on_track(allocator, middle - away, 0, 0, out)) ||
            take_on_track(allocator, middle + away, 0, 0, out))
            return true;
    return shares_tracks(allocator) && take_on_track(allocator, middle, 0, 0, out);
}

/* On to the rim or the hub, then the other half of the disk, then this half from its start. */
static bool take_outward(const struct cbm_allocator *allocator, struct cbm_link previous, int step,
                         struct cbm_link *out)
{
    int middle = directory_track(allocator), last = allocator->bam->medium->disk->last_track;
    int track = previous.track, sector = previous.sector;
    int direction = track < middle ? -1 : 1;
    for (int half = 0; half < 3; half++) {
        for (; track >= 1 && track <= last; track += direction)
            if (take_on_track(allocator, track, sector, step, out))
                return true;
        direction = -direction;
        track = middle + direction;
        sector = 0;
    }
    return shares_tracks(allocator) && take_on_track(allocator, middle, 0, step, out);
}

bool cbm_allocate_next(const struct cbm_allocator *allocator, struct cbm_link previous,
                       struct cbm_link *out)
{
    return take_outward(allocator, previous, allocator->bam->layout->interleave, out);
}

bool cbm_allocate_directory(const struct cbm_allocator *allocator, struct cbm_link previous,
                            struct cbm_link *out)
{
    if (shares_tracks(allocator))
        return take_outward(allocator, previous, DIRECTORY_INTERLEAVE, out);
    return take_on_track(allocator, directory_track(allocator), previous.sector,
                         DIRECTORY_INTERLEAVE, out);
}

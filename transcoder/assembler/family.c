#include "transcoder/assembler/family.h"

#include <math.h>
#include <stdlib.h>

#include "formats/bytes.h"

/* A geometry's score is the log likelihood of the headers. These are the prices of a header that
 * it has no room for, of a block at another distance, and of another gap. */
#define MISFIT 7.0
#define SHAKY_MISFIT 4.5 /* wear turns one sector number into another now and then */
#define OTHER_DISTANCE 0.1
#define OTHER_GAP 0.01
#define DISTANCE_SLACK 45 /* cells */
#define MAX_GEOMETRIES 16

/* The number of sectors on the track that has this one, on either side; 0 if none has it. */
static int room_for(const struct cbm_geometry *geometry, const struct cbm_header *header)
{
    for (int sides = 1; sides <= 2; sides++) {
        const struct cbm_geometry *sided = cbm_geometry_with_sides(geometry, sides);
        if (sided && header->sector < cbm_geometry_sectors(sided, header->track))
            return cbm_geometry_sectors(sided, header->track);
    }
    return 0;
}

static int gap_byte(struct cbm_gap_fill fill)
{
    unsigned twice = fill.pattern << fill.width | fill.pattern;
    return (int)cbm_gcr_decode(twice >> (2 * fill.width - CBM_GCR_BYTE_BITS));
}

static double gap_price(const struct cbm_framing *framing, const struct cbm_sighting *sighting)
{
    int distance = CBM_HEADER_BITS + framing->off_bytes * CBM_GCR_BYTE_BITS +
                   framing->header_gap_bits + framing->data_sync_bits;
    bool far = sighting->block >= 0 && abs(sighting->gap_cells - distance) > DISTANCE_SLACK;
    return far * OTHER_DISTANCE + (sighting->gap_byte != gap_byte(framing->header_gap)) * OTHER_GAP;
}

struct election {
    const struct cbm_geometry *candidates[MAX_GEOMETRIES];
    double scores[MAX_GEOMETRIES];
    size_t count;
    uint32_t seen[256]; /* by track, a bit for each sector */
    size_t headers, blocks;
};

static void cast_votes(struct election *election, int track, const struct cbm_scan *scan)
{
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_sighting *sighting = &scan->sightings[i];
        int sector = sighting->header.sector;
        if (!sighting->header_valid || sighting->header.track != track ||
            sector >= CBM_MAX_GCR_SECTORS || election->seen[track] >> sector & 1)
            continue;
        election->seen[track] |= 1u << sector;
        bool fits = false;
        double misfit = sighting->header_safe ? MISFIT : SHAKY_MISFIT;
        for (size_t n = 0; n < election->count; n++) {
            int room = room_for(election->candidates[n], &sighting->header);
            fits |= room > 0;
            election->scores[n] -=
                (room ? log(room) : misfit) + gap_price(election->candidates[n]->framing, sighting);
        }
        const struct cbm_block *block = cbm_scan_block(scan, sighting);
        election->headers += fits;
        election->blocks += fits && block && block->valid;
    }
}

const struct cbm_geometry *cbm_find_family(const struct cbm_evidence *reads, size_t count)
{
    struct election election = {0};
    const struct cbm_geometry *geometry;
    for (size_t i = 0; (geometry = cbm_geometry_at(i)) && election.count < MAX_GEOMETRIES; i++)
        if (geometry->framing && geometry->sides == 1)
            election.candidates[election.count++] = geometry;
    for (size_t i = 0; i < count; i++)
        if (reads[i].scan.track >= 0)
            cast_votes(&election, reads[i].scan.track, &reads[i].scan);
    /* Noise and other systems' disks do make a header now and then. */
    if (election.headers < 3 && !election.blocks)
        return NULL;
    size_t best = 0;
    for (size_t n = 1; n < election.count; n++)
        if (election.scores[n] > election.scores[best] + OTHER_GAP / 2)
            best = n;
    return election.candidates[best];
}

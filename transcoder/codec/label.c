#include "transcoder/codec/label.h"

#include "formats/bytes.h"

static bool names_sector(const struct cbm_sighting *sighting, int track, int sectors)
{
    return sighting->has_header && sighting->header.track == track &&
           sighting->header.sector < sectors;
}

/* Numbers what lies between two labelled sightings, if it is as much as their numbers leave out. */
static uint32_t label_between(const struct cbm_scan *scan, size_t before, size_t after, int sectors,
                              int *labels)
{
    const struct cbm_sighting *a = &scan->sightings[before], *b = &scan->sightings[after];
    int steps = (labels[after] - labels[before] + sectors - 1) % sectors + 1;
    double blocks = (b->at_ns - a->at_ns) / a->cell_ns / CBM_BLOCK_BITS;
    bool no_room = after - before == 1 && blocks < 2 && a->block >= 0;
    if (!no_room && (blocks < steps || blocks > 1.4 * steps + 1.5))
        return 0;
    uint32_t absent = 0;
    for (int step = 1; step < steps; step++) {
        int sector = (labels[before] + step) % sectors;
        if (after - before == (size_t)steps)
            labels[before + (size_t)step] = sector;
        else if (after - before == 1 && (no_room || b->calm_before))
            absent |= 1u << sector;
    }
    return absent;
}

uint32_t cbm_label(const struct cbm_scan *scan, int track, int sectors, int *labels)
{
    uint32_t absent = scan->calm ? (1u << sectors) - 1 : 0;
    size_t before = SIZE_MAX;
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_sighting *sighting = &scan->sightings[i];
        labels[i] = names_sector(sighting, track, sectors) ? sighting->header.sector : -1;
        if (labels[i] < 0 || !sighting->header_valid)
            continue;
        if (before != SIZE_MAX)
            absent |= label_between(scan, before, i, sectors, labels);
        before = i;
    }
    return absent;
}

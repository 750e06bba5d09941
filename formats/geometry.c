#include "formats/geometry.h"

#include <string.h>
#include <strings.h>

#include "formats/bytes.h"

/* The IEEE-488 drives code in hardware, so their gaps are GCR too. */
#define GCR_00 0x14A
#define GCR_0F 0x155

static const struct cbm_framing framing_1541 = {
    .zone0_cell_ns = 4000,
    .header_sync_bits = 40,
    .data_sync_bits = 40,
    .off_bytes = 2,
    .header_gap_bits = 72,
    .header_gap = {0x55, 8},
    .tail_gap = {0x55, 8},
};

static const struct cbm_framing framing_4040 = {
    .zone0_cell_ns = 4000,
    .header_sync_bits = 40,
    .data_sync_bits = 40,
    .header_gap_bits = 90,
    .header_gap = {GCR_00, 10},
    .tail_gap = {GCR_00, 10},
};

static const struct cbm_framing framing_2040 = {
    .zone0_cell_ns = 4000,
    .header_sync_bits = 20,
    .data_sync_bits = 20,
    .header_gap_bits = 90,
    .header_gap = {GCR_00, 10},
    .tail_gap = {GCR_00, 10},
};

static const struct cbm_framing framing_8050 = {
    .zone0_cell_ns = 16000.0 / 6,
    .header_sync_bits = 40,
    .data_sync_bits = 50,
    .header_gap_bits = 200,
    .header_gap = {GCR_0F, 10},
    .tail_gap = {GCR_00, 10},
};

#define TRACKS_48_TPI                                                                              \
    .tpi = 48, .first_track = 1, .side_tracks = 35, .directory_track = 18, .id_offset = 0xA2
#define RECORDING_1541                                                                             \
    .framing = &framing_1541,                                                                      \
    .bands = {{17, 21, 3, 64}, {24, 19, 2, 136}, {30, 18, 1, 96}, {42, 17, 0, 72}}
#define RECORDING_8050                                                                             \
    .tpi = 100, .first_track = 1, .side_tracks = 77, .max_side_tracks = 77, .directory_track = 39, \
    .id_offset = 0x18, .framing = &framing_8050,                                                   \
    .bands = {{39, 29, 3, 240}, {53, 27, 2, 230}, {64, 25, 1, 250}, {77, 23, 0, 320}}
#define HARD_DISK(heads)                                                                           \
    .side_tracks = 153, .max_side_tracks = 153, .sides = 1, .directory_track = 76,                 \
    .header_sector = 20, .id_offset = 0x18, .bands = {{152, 32 * (heads), 0, 0}}

const struct cbm_geometry cbm_geometry_1541 = {
    .name = "1541",
    .aliases = "1540 1570 2031",
    .suffix = "d64",
    .sides = 1,
    .max_side_tracks = 42,
    TRACKS_48_TPI,
    RECORDING_1541,
};

const struct cbm_geometry cbm_geometry_1571 = {
    .name = "1571",
    .aliases = "",
    .suffix = "d71",
    .sides = 2,
    .max_side_tracks = 35,
    TRACKS_48_TPI,
    RECORDING_1541,
};

const struct cbm_geometry cbm_geometry_4040 = {
    .name = "4040",
    .aliases = "",
    .suffix = "d64",
    .sides = 1,
    .max_side_tracks = 42,
    TRACKS_48_TPI,
    .framing = &framing_4040,
    .bands = {{17, 21, 3, 110}, {24, 19, 2, 190}, {30, 18, 1, 150}, {42, 17, 0, 120}},
};

const struct cbm_geometry cbm_geometry_2040 = {
    .name = "2040",
    .aliases = "3040",
    .suffix = "d67",
    .sides = 1,
    .max_side_tracks = 35,
    TRACKS_48_TPI,
    .framing = &framing_2040,
    .bands = {{17, 21, 3, 110}, {24, 20, 2, 80}, {30, 18, 1, 150}, {42, 17, 0, 120}},
};

const struct cbm_geometry cbm_geometry_8050 = {
    .name = "8050", .aliases = "", .suffix = "d80", .sides = 1, RECORDING_8050};

const struct cbm_geometry cbm_geometry_8250 = {
    .name = "8250", .aliases = "sfd1001 sfd-1001", .suffix = "d82", .sides = 2, RECORDING_8050};

const struct cbm_geometry cbm_geometry_d9060 = {
    .name = "d9060", .aliases = "9060", .suffix = "d60", HARD_DISK(4)};

const struct cbm_geometry cbm_geometry_d9090 = {
    .name = "d9090", .aliases = "9090", .suffix = "d90", HARD_DISK(6)};

static const struct cbm_geometry *const table[] = {
    &cbm_geometry_1541, &cbm_geometry_1571, &cbm_geometry_4040,  &cbm_geometry_2040,
    &cbm_geometry_8050, &cbm_geometry_8250, &cbm_geometry_d9060, &cbm_geometry_d9090,
};

const struct cbm_geometry *cbm_geometry_at(size_t index)
{
    return index < CBM_COUNT(table) ? table[index] : NULL;
}

static bool lists_word(const char *list, const char *word)
{
    while (*list) {
        size_t length = strcspn(list, " ");
        if (length == strlen(word) && strncasecmp(list, word, length) == 0)
            return true;
        list += length + (list[length] == ' ');
    }
    return false;
}

const struct cbm_geometry *cbm_geometry_named(const char *name)
{
    for (size_t i = 0; i < CBM_COUNT(table); i++)
        if (lists_word(table[i]->name, name) || lists_word(table[i]->aliases, name))
            return table[i];
    return NULL;
}

const struct cbm_geometry *cbm_geometry_with_sides(const struct cbm_geometry *geometry, int sides)
{
    if (geometry->sides == sides)
        return geometry;
    for (size_t i = 0; i < CBM_COUNT(table); i++)
        if (geometry->framing && table[i]->framing == geometry->framing && table[i]->sides == sides)
            return table[i];
    return NULL;
}

int cbm_geometry_last_track(const struct cbm_geometry *geometry)
{
    return geometry->first_track + geometry->side_tracks * geometry->sides - 1;
}

int cbm_geometry_max_track(const struct cbm_geometry *geometry)
{
    return geometry->first_track + geometry->max_side_tracks * geometry->sides - 1;
}

int cbm_geometry_side(const struct cbm_geometry *geometry, int track)
{
    return geometry->sides == 2 && track >= geometry->first_track + geometry->side_tracks;
}

static int track_on_side(const struct cbm_geometry *geometry, int track)
{
    return track - cbm_geometry_side(geometry, track) * geometry->side_tracks;
}

int cbm_geometry_half_track(const struct cbm_geometry *geometry, int track)
{
    return 2 * (track_on_side(geometry, track) - geometry->first_track);
}

int cbm_geometry_track_at(const struct cbm_geometry *geometry, int half_track, int side)
{
    if (half_track < 0 || half_track % 2 || half_track / 2 >= geometry->max_side_tracks ||
        side < 0 || side >= geometry->sides)
        return -1;
    return geometry->first_track + half_track / 2 + side * geometry->side_tracks;
}

const struct cbm_band *cbm_geometry_band(const struct cbm_geometry *geometry, int track)
{
    if (track < geometry->first_track || track > cbm_geometry_max_track(geometry))
        return NULL;
    const struct cbm_band *band = geometry->bands;
    while (track_on_side(geometry, track) > band->last_track)
        band++;
    return band;
}

int cbm_geometry_sectors(const struct cbm_geometry *geometry, int track)
{
    const struct cbm_band *band = cbm_geometry_band(geometry, track);
    return band ? band->sectors : 0;
}

/* The sectors on the first `tracks` tracks of a side. */
static size_t side_sectors(const struct cbm_geometry *geometry, int tracks)
{
    size_t sectors = 0;
    int done = 0;
    for (const struct cbm_band *band = geometry->bands; done < tracks; band++) {
        int end = CBM_MIN(tracks, band->last_track - geometry->first_track + 1);
        sectors += (size_t)(end - done) * (size_t)band->sectors;
        done = end;
    }
    return sectors;
}

size_t cbm_geometry_sectors_before(const struct cbm_geometry *geometry, int track)
{
    int tracks = CBM_MIN(track, cbm_geometry_max_track(geometry) + 1) - geometry->first_track;
    int on_first = CBM_MIN(tracks, geometry->max_side_tracks);
    return side_sectors(geometry, on_first) + side_sectors(geometry, tracks - on_first);
}

int cbm_geometry_zone_at(const struct cbm_geometry *geometry, int half_track)
{
    for (int i = 0; i < CBM_ZONES - 1; i++)
        if (geometry->first_track + half_track / 2 <= geometry->bands[i].last_track)
            return geometry->bands[i].zone;
    return geometry->bands[CBM_ZONES - 1].zone;
}

double cbm_geometry_cell_ns(const struct cbm_geometry *geometry, int zone)
{
    return geometry->framing->zone0_cell_ns * (16 - zone) / 16;
}

size_t cbm_geometry_turn_bits(const struct cbm_geometry *geometry, int zone)
{
    return (size_t)(CBM_TURN_NS / cbm_geometry_cell_ns(geometry, zone) + 1e-6);
}

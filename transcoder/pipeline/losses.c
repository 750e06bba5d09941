#include "transcoder/pipeline/losses.h"

#include <string.h>

#include "transcoder/pipeline/places.h"
#include "transcoder/turn/separate.h"
#include "transcoder/turn/traits.h"
#include "transcoder/turn/weak.h"

#define SAMPLES 8
#define SAMPLE_INTERVALS 256

enum look {
    PLAIN,
    PROTECTED,
    WORN,
};

/* A protection leaves sectors faulty or missing; wear leaves others recovered or doubtful too. */
static enum look look_of(const struct cbm_disk *disk, int half_track, int side)
{
    const int track = cbm_geometry_track_at(disk->geometry, half_track, side);
    bool seen[CBM_STATES] = {false};
    for (int n = 0; cbm_disk_sector(disk, track, n); n++)
        seen[cbm_disk_sector(disk, track, n)->state] |= cbm_disk_sector(disk, track, n)->visited;
    if (!seen[CBM_FAULTY] && seen[CBM_RECOVERED])
        return WORN;
    return seen[CBM_FAULTY] || (seen[CBM_MISSING] && !seen[CBM_DOUBTFUL]) ? PROTECTED : PLAIN;
}

/* A glance at a few parts of a read. `flux` is only memory to use. */
static enum cbm_status has_signal(const struct cbm_read *read, const struct cbm_geometry *geometry,
                                  struct cbm_flux *flux, bool *out, struct cbm_error *err)
{
    CBM_TRY(cbm_read_load(read, flux, err));
    *out = false;
    if (flux->count < SAMPLES * SAMPLE_INTERVALS || read->turn_ns <= 0)
        return CBM_OK;
    for (size_t i = 0; i < SAMPLES; i++)
        memmove(flux->intervals + i * SAMPLE_INTERVALS,
                flux->intervals + i * (flux->count / SAMPLES),
                SAMPLE_INTERVALS * sizeof *flux->intervals);
    flux->count = SAMPLES * SAMPLE_INTERVALS;
    struct cbm_cells cells = {0};
    enum cbm_status status = cbm_separate(flux, read->turn_ns, 1, geometry, &cells, err);
    *out = cbm_solid_cells(&cells, true) > 0;
    cbm_cells_free(&cells);
    return status;
}

static enum cbm_status find_suspects(const struct cbm_reading *reading, bool suspects[CBM_PLACES],
                                     bool *any, struct cbm_error *err)
{
    const struct cbm_disk *disk = reading->disk;
    const struct cbm_geometry *geometry = disk->geometry;
    int last_place = cbm_geometry_half_track(geometry, disk->last_track) + 1;
    struct cbm_flux flux = {0};
    enum cbm_status status = CBM_OK;
    for (size_t i = 0; i < reading->read_count && status == CBM_OK; i++) {
        const struct cbm_read *read = &reading->reads[i];
        if (!cbm_read_placed(read))
            continue;
        bool *suspect = &suspects[cbm_place(read->half_track, read->side)];
        enum look look = look_of(disk, read->half_track, read->side);
        if (read->half_track > last_place && read->capture && !*suspect)
            status = has_signal(read, geometry, &flux, suspect, err);
        else if (read->half_track % 2 == 0)
            *suspect |= look == PROTECTED || (read->odd && look != WORN);
        *any |= *suspect;
    }
    cbm_flux_free(&flux);
    return status;
}

static bool is_lost(const struct cbm_finding *finding, const struct cbm_disk *disk)
{
    if (finding->trait == CBM_TRAIT_EXTRA_TRACK)
        return disk->geometry->sides > 1 || finding->track > disk->last_track;
    return finding->trait != CBM_TRAIT_UNFORMATTED &&
           look_of(disk, finding->half_track, finding->side) != WORN;
}

/* The tracks that lose something, among the places `wanted`. */
static enum cbm_status find_lost(const struct cbm_reading *reading, const bool *wanted, int threads,
                                 struct cbm_track_set *tracks, struct cbm_error *err)
{
    const struct cbm_places_request request = {.wanted = wanted, .threads = threads};
    const struct cbm_geometry *geometry = reading->disk->geometry;
    struct cbm_held *places = cbm_places_new();
    struct cbm_surface surface = {0};
    struct cbm_findings findings = {0};
    enum cbm_status status =
        places ? cbm_places_render(reading, &request, places, err) : cbm_fail_nomem(err);
    if (status == CBM_OK)
        status = cbm_places_to_surface(places, geometry, &surface, err);
    if (status == CBM_OK)
        status = cbm_find_traits(&surface, &findings, err);
    *tracks = (struct cbm_track_set){0};
    for (size_t i = 0; i < findings.count; i++) {
        const struct cbm_finding *finding = &findings.items[i];
        if (is_lost(finding, reading->disk))
            cbm_track_set_add_place(tracks, geometry, finding->half_track, finding->side);
    }
    cbm_findings_free(&findings);
    cbm_surface_free(&surface);
    cbm_places_free(places);
    return status;
}

enum cbm_status cbm_note_losses(const struct cbm_reading *reading, const char *suffix, int threads,
                                struct cbm_notes *notes, struct cbm_error *err)
{
    if (!notes || reading->level == CBM_LEVEL_SECTORS || !reading->disk->geometry->framing)
        return CBM_OK;
    struct cbm_track_set tracks = {0};
    if (reading->level == CBM_LEVEL_FLUX) {
        bool suspects[CBM_PLACES] = {false}, any = false;
        CBM_TRY(find_suspects(reading, suspects, &any, err));
        if (any)
            CBM_TRY(find_lost(reading, suspects, threads, &tracks, err));
        if (cbm_track_set_empty(&tracks))
            return CBM_OK;
    }
    CBM_TRY(find_lost(reading, NULL, threads, &tracks, err));
    char list[256];
    if (!cbm_track_set_empty(&tracks))
        cbm_note(notes,
                 "a .%s file cannot hold what is unusual on track %s, which may be a protection; "
                 "'info' lists it, and a .%s file keeps it",
                 suffix, cbm_track_set_format(&tracks, list, sizeof list),
                 reading->disk->geometry->sides > 1 ? "g71" : "g64");
    return CBM_OK;
}

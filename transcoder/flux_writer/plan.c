#include "transcoder/flux_writer/plan.h"

#define DENSEST 1.5 /* times the cells of the fastest zone */

static int cylinder_of(const struct cbm_plan_request *request, int half_track)
{
    return request->tpi == 96 ? half_track : half_track / 2;
}

static bool is_chosen(const struct cbm_plan_request *request, int half_track, int side)
{
    return half_track >= 0 &&
           cbm_track_set_has_place(request->tracks, request->surface->geometry, half_track, side);
}

static enum cbm_status check_pitch(const struct cbm_plan_request *request, struct cbm_error *err)
{
    const struct cbm_geometry *geometry = request->surface->geometry;
    if ((geometry->tpi == 100) == (request->tpi == 100))
        return CBM_OK;
    return cbm_fail(
        err, CBM_ERR_UNSUPPORTED,
        "this %s disk has %d tracks per inch, which a %d tpi drive cannot write; use %s, "
        "or the Commodore drive on a ZoomFloppy",
        geometry->name, geometry->tpi, request->tpi,
        geometry->tpi == 100 ? "a 100 tpi drive" : "a 48 or 96 tpi drive");
}

static enum cbm_status check_tracks(const struct cbm_plan_request *request, struct cbm_error *err)
{
    const struct cbm_geometry *geometry = request->surface->geometry;
    struct cbm_track_set between = {0}, beyond = {0}, dense = {0};
    size_t chosen = 0;
    for (size_t i = 0; i < request->surface->count; i++) {
        const struct cbm_bit_track *track = &request->surface->tracks[i];
        if (!is_chosen(request, track->half_track, track->side))
            continue;
        chosen++;
        if (track->half_track % 2 && request->tpi != 96)
            cbm_track_set_add_place(&between, geometry, track->half_track, track->side);
        if (cylinder_of(request, track->half_track) >= request->reach)
            cbm_track_set_add_place(&beyond, geometry, track->half_track, track->side);
        if ((double)track->bits.count >
            DENSEST * (double)cbm_geometry_turn_bits(geometry, CBM_ZONES - 1))
            cbm_track_set_add_place(&dense, geometry, track->half_track, track->side);
    }
    char list[160];
    if (!chosen)
        return cbm_fail(err, CBM_ERR_FORMAT, "the image has %s",
                        request->tracks ? "none of the tracks that --tracks names"
                                        : "no track to write");
    if (!cbm_track_set_empty(&beyond))
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "track %s lies past the drive's %d cylinders; raise --cylinders if it has "
                        "more, or choose the other tracks with --tracks",
                        cbm_track_set_format(&beyond, list, sizeof list), request->reach);
    if (!cbm_track_set_empty(&between))
        return cbm_fail(
            err, CBM_ERR_UNSUPPORTED,
            "a %d tpi drive cannot step to half-track %s; use a 96 tpi drive, or choose "
            "the whole tracks with --tracks",
            request->tpi, cbm_track_set_format(&between, list, sizeof list));
    if (!cbm_track_set_empty(&dense))
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "track %s holds far more bits than a turn has room for; choose the other "
                        "tracks with --tracks",
                        cbm_track_set_format(&dense, list, sizeof list));
    return CBM_OK;
}

static int last_place(const struct cbm_surface *surface, int side)
{
    int last = -1;
    for (size_t i = 0; i < surface->count; i++)
        if (surface->tracks[i].side == side)
            last = CBM_MAX(last, surface->tracks[i].half_track);
    return last;
}

/* Adds the deed that a place needs, if it is a write or is not, as `writing` says. */
static void plan_place(const struct cbm_plan_request *request, int half_track, int side,
                       bool writing, struct cbm_plan *plan)
{
    const struct cbm_surface *surface = request->surface;
    struct cbm_deed deed = {CBM_DEED_WRITE, half_track, side, cylinder_of(request, half_track),
                            cbm_surface_find(surface, half_track, side)};
    bool between = half_track % 2, chosen = is_chosen(request, half_track, side);
    int last = last_place(surface, side);
    if (writing != (deed.bits != NULL) || last < 0 || deed.cylinder >= request->reach ||
        (between && request->tpi != 96))
        return;
    if (!deed.bits) {
        /* A 1541's wide head also reads what lies beside the narrow track of a 96 tpi drive. */
        chosen |= between && (is_chosen(request, half_track - 1, side) ||
                              is_chosen(request, half_track + 1, side));
        bool past_end = half_track > last + 1;
        int most = cbm_geometry_with_sides(surface->geometry, 1)->max_side_tracks;
        chosen &= !past_end || (half_track / 2 < most && !request->tracks);
        deed.kind = past_end && request->sectors ? CBM_DEED_TIDY : CBM_DEED_ERASE;
    }
    if (chosen) {
        plan->deeds[plan->count++] = deed;
        plan->writes += writing;
    }
}

enum cbm_status cbm_plan_writing(const struct cbm_plan_request *request, struct cbm_plan *out,
                                 struct cbm_error *err)
{
    CBM_TRY(check_pitch(request, err));
    CBM_TRY(check_tracks(request, err));
    out->count = out->writes = 0;
    /* Erasing trims the next track, so it comes before that is written and verified. */
    for (int half_track = 0; half_track <= CBM_MAX_HALF_TRACKS; half_track++) {
        for (int side = 0; side < 2 && half_track < CBM_MAX_HALF_TRACKS; side++)
            plan_place(request, half_track, side, false, out);
        for (int side = 0; side < 2 && half_track > 0; side++)
            plan_place(request, half_track - 1, side, true, out);
    }
    return CBM_OK;
}

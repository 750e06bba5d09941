#include "transcoder/pipeline/render.h"

#include <string.h>

#include "transcoder/codec/master.h"
#include "transcoder/codec/modulate.h"
#include "transcoder/pipeline/losses.h"
#include "transcoder/pipeline/places.h"

/* In a file made from bits. g64conv skips the first, and needs one after the one that it reads. */
#define FILE_TURNS 3

static enum cbm_status fail_no_disk(struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_FORMAT,
                    "no Commodore sectors were found; name the type with --disk to get an image "
                    "all the same");
}

static enum cbm_status check_floppy(const struct cbm_geometry *geometry, struct cbm_error *err)
{
    if (!geometry)
        return fail_no_disk(err);
    if (!geometry->framing)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "a %s is a hard disk and has no GCR tracks; keep it as .%s", geometry->name,
                        geometry->suffix);
    return CBM_OK;
}

/* Sets `*out`, which the caller frees whatever the result. */
static enum cbm_status render_places(const struct cbm_reading *reading,
                                     struct cbm_places_request request, struct cbm_held **out,
                                     struct cbm_error *err)
{
    *out = cbm_places_new();
    if (!*out)
        return cbm_fail_nomem(err);
    CBM_TRY(check_floppy(cbm_reading_geometry(reading), err));
    if (reading->disk)
        cbm_master_note_losses(reading->disk, request.notes);
    return cbm_places_render(reading, &request, *out, err);
}

enum cbm_status cbm_render_surface(const struct cbm_reading *reading, int threads,
                                   struct cbm_surface *out, struct cbm_notes *notes,
                                   struct cbm_error *err)
{
    struct cbm_held *places;
    const struct cbm_places_request request = {.threads = threads, .notes = notes};
    enum cbm_status status = render_places(reading, request, &places, err);
    if (status == CBM_OK)
        status = cbm_places_to_surface(places, cbm_reading_geometry(reading), out, err);
    cbm_places_free(places);
    return status;
}

/* The pitch of a capture that has a cylinder for every place. */
static int finest_pitch(const struct cbm_reading *reading)
{
    const struct cbm_geometry *geometry = cbm_reading_geometry(reading);
    return geometry && geometry->tpi == 100 ? 100 : 96;
}

static int cylinder_of(int half_track, int tpi)
{
    return tpi == 96 ? half_track : half_track / 2;
}

static bool is_one_capture(const struct cbm_reading *reading)
{
    return reading->level == CBM_LEVEL_FLUX && reading->input_count == 1;
}

static void find_uncaptured(const struct cbm_reading *reading, bool uncaptured[CBM_PLACES])
{
    memset(uncaptured, true, CBM_PLACES);
    for (size_t i = 0; i < reading->read_count; i++) {
        const struct cbm_read *read = &reading->reads[i];
        if (read->capture && cbm_read_placed(read))
            uncaptured[cbm_place(read->half_track, read->side)] = false;
    }
}

/* One turn of flux at each place that is `wanted` (NULL for all), and with `cut` at those that were
 * captured. */
static enum cbm_status render_turns(const struct cbm_reading *reading, const bool *wanted, bool cut,
                                    int threads, struct cbm_capture *out, struct cbm_notes *notes,
                                    struct cbm_error *err)
{
    const struct cbm_places_request request = {wanted, true, threads, notes};
    struct cbm_held *places;
    enum cbm_status status;
    if (cut && is_one_capture(reading))
        status = (places = cbm_places_new()) != NULL ? CBM_OK : cbm_fail_nomem(err);
    else
        status = render_places(reading, request, &places, err);
    if (status == CBM_OK && cut)
        status = cbm_places_cut(reading, threads, places, err);
    *out = (struct cbm_capture){
        .tpi = finest_pitch(reading), .whole_turns = true, .turn_ns = CBM_TURN_NS};
    for (int at = 0; at < CBM_PLACES && status == CBM_OK; at++)
        if (places[at].flux.index_count)
            status = cbm_capture_add(out, cylinder_of(at % CBM_MAX_HALF_TRACKS, out->tpi),
                                     at / CBM_MAX_HALF_TRACKS, &places[at].flux, err);
    cbm_places_free(places);
    return status;
}

enum cbm_status cbm_render_turns(const struct cbm_reading *reading, int threads,
                                 struct cbm_capture *out, struct cbm_notes *notes,
                                 struct cbm_error *err)
{
    bool uncaptured[CBM_PLACES];
    find_uncaptured(reading, uncaptured);
    return render_turns(reading, uncaptured, true, threads, out, notes, err);
}

/* Other programs expect a cylinder for each track, unless they are told otherwise. */
static void drop_unused_steps(struct cbm_capture *capture)
{
    for (size_t i = 0; i < capture->count; i++)
        if (capture->tpi != 96 || capture->reads[i].cylinder % 2)
            return;
    capture->tpi = 48;
    for (size_t i = 0; i < capture->count; i++)
        capture->reads[i].cylinder /= 2;
}

/* A read of a flux file either holds one turn of made flux, or points at a captured read. */
static enum cbm_status unpack_for_file(const struct cbm_capture *capture,
                                       const struct cbm_capture_read *read, struct cbm_flux *out,
                                       struct cbm_error *err)
{
    (void)capture;
    if (!read->packed)
        return cbm_flux_repeat(&read->flux, FILE_TURNS, out, err);
    return cbm_read_load((const void *)read->packed, out, err);
}

static enum cbm_status unpack_untouched(const struct cbm_capture *capture,
                                        const struct cbm_capture_read *read, struct cbm_flux *out,
                                        struct cbm_error *err)
{
    (void)capture;
    const struct cbm_read *source = (const void *)read->packed;
    return cbm_capture_load(source->capture, source->index, out, err);
}

/* A single capture keeps every read as and where it was made, whatever disk it belongs to. */
static enum cbm_status copy_capture(const struct cbm_reading *reading, struct cbm_capture *out,
                                    struct cbm_error *err)
{
    const struct cbm_capture *capture = &reading->inputs[0].capture;
    *out = (struct cbm_capture){.tpi = reading->tpi ? reading->tpi : capture->tpi,
                                .turn_ns = reading->rpm > 0 ? 60e9 / reading->rpm : 0,
                                .unpack = unpack_untouched};
    for (size_t i = 0; i < reading->read_count; i++) {
        const struct cbm_capture_read *made = &capture->reads[reading->reads[i].index];
        CBM_TRY(cbm_capture_add_packed(out, made->cylinder, made->head,
                                       (const void *)&reading->reads[i], 0, err));
    }
    return CBM_OK;
}

/* Captured reads by their place on the disk, and made flux where there are none. */
static enum cbm_status pool_flux(const struct cbm_reading *reading, int threads,
                                 struct cbm_capture *out, struct cbm_notes *notes,
                                 struct cbm_error *err)
{
    bool uncaptured[CBM_PLACES];
    find_uncaptured(reading, uncaptured);
    CBM_TRY(render_turns(reading, uncaptured, false, threads, out, notes, err));
    out->whole_turns = false;
    out->unpack = unpack_for_file;
    out->turn_ns = out->count || reading->rpm <= 0 ? CBM_TURN_NS : 60e9 / reading->rpm;
    for (size_t i = 0; i < reading->read_count; i++) {
        const struct cbm_read *read = &reading->reads[i];
        if (read->capture && !cbm_read_placed(read))
            cbm_note(notes, "reads that are not of this disk are left out of the merged flux");
        else if (read->capture)
            CBM_TRY(cbm_capture_add_packed(out, cylinder_of(read->half_track, out->tpi), read->side,
                                           (const void *)read, 0, err));
    }
    drop_unused_steps(out);
    return CBM_OK;
}

static bool same_first_side(const struct cbm_geometry *a, const struct cbm_geometry *b)
{
    if (a->first_track != b->first_track || a->side_tracks != b->side_tracks)
        return false;
    for (int track = a->first_track; track < a->first_track + a->side_tracks; track++)
        if (cbm_geometry_sectors(a, track) != cbm_geometry_sectors(b, track))
            return false;
    return true;
}

enum cbm_status cbm_render_check(const struct cbm_geometry *geometry,
                                 const struct cbm_format *format, struct cbm_error *err)
{
    if (format->level != CBM_LEVEL_SECTORS)
        return check_floppy(geometry, err);
    if (!same_first_side(geometry, format->geometry))
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "a .%s file cannot hold this %s disk; use .%s",
                        format->suffix, geometry->name, geometry->suffix);
    return CBM_OK;
}

static size_t count_found(const struct cbm_disk *disk)
{
    size_t counts[CBM_STATES];
    cbm_disk_count_states(disk, counts);
    return disk->count - counts[CBM_MISSING];
}

/* The disk in the bounds of a sector format. */
static enum cbm_status fit_disk(const struct cbm_disk *disk, const struct cbm_format *format,
                                struct cbm_disk **out, struct cbm_notes *notes,
                                struct cbm_error *err)
{
    if (!disk)
        return fail_no_disk(err);
    const struct cbm_geometry *from = disk->geometry, *to = format->geometry;
    CBM_TRY(cbm_render_check(from, format, err));
    int last_track = cbm_geometry_last_track(to);
    if (from->sides == to->sides)
        last_track = CBM_MAX(last_track, CBM_MIN(disk->last_track, cbm_geometry_max_track(to)));
    *out = cbm_disk_reshape(disk, to, last_track);
    if (!*out)
        return cbm_fail_nomem(err);
    size_t dropped = count_found(disk) - count_found(*out);
    if (dropped)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "a .%s file has no room for %zu sectors of this %s disk; use .%s",
                        format->suffix, dropped, from->name, from->suffix);
    if (to->sides > from->sides)
        cbm_note(notes,
                 "this %s disk has one side, so side 2 of the .%s file is marked missing; "
                 ".%s fits it exactly",
                 from->name, format->suffix, from->suffix);
    return CBM_OK;
}

static enum cbm_status render_image(const struct cbm_reading *reading,
                                    const struct cbm_format *format, int threads,
                                    struct cbm_image *out, struct cbm_notes *notes,
                                    struct cbm_error *err)
{
    out->level = format->level;
    if (format->level == CBM_LEVEL_SECTORS) {
        CBM_TRY(fit_disk(reading->disk, format, &out->disk, notes, err));
        return cbm_note_losses(reading, format->suffix, threads, notes, err);
    }
    if (format->level == CBM_LEVEL_BITS)
        return cbm_render_surface(reading, threads, &out->surface, notes, err);
    if (format->one_turn)
        return render_turns(reading, NULL, false, threads, &out->capture, notes, err);
    if (is_one_capture(reading))
        return copy_capture(reading, &out->capture, err);
    return pool_flux(reading, threads, &out->capture, notes, err);
}

enum cbm_status cbm_render_file(const struct cbm_reading *reading, const char *path,
                                const struct cbm_format *format, int threads,
                                const struct cbm_save_options *options, struct cbm_error *err)
{
    struct cbm_image image = {0};
    enum cbm_status status = render_image(reading, format, threads, &image, options->notes, err);
    if (status == CBM_OK)
        status = cbm_image_save(path, format, &image, options, err);
    else
        cbm_error_prefix(err, "%s", path);
    cbm_image_free(&image);
    return status;
}

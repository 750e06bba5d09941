#include "transcoder/pipeline/render.h"

#include "transcoder/codec/master.h"
#include "transcoder/codec/modulate.h"

static enum cbm_status fail_no_disk(struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_FORMAT,
                    "no Commodore sectors were found; name the type with --disk to get an image "
                    "all the same");
}

enum cbm_status cbm_render_surface(const struct cbm_reading *reading, int threads,
                                   struct cbm_surface *out, struct cbm_notes *notes,
                                   struct cbm_error *err)
{
    (void)threads;
    for (size_t i = 0; i < reading->read_count; i++) {
        const struct cbm_read *read = &reading->reads[i];
        if (!read->bits || read->bits->shape != CBM_BITS_TURN || read->half_track < 0 ||
            cbm_surface_find(out, read->half_track, read->side))
            continue;
        struct cbm_bits bits;
        CBM_TRY(cbm_bits_copy(read->bits, &bits, err));
        CBM_TRY(cbm_surface_add(out, read->half_track, read->side, &bits, err));
        out->geometry =
            reading->disk ? reading->disk->geometry : reading->inputs[read->input].surface.geometry;
    }
    if (out->count)
        return CBM_OK;
    return reading->disk ? cbm_master_disk(reading->disk, out, notes, err) : fail_no_disk(err);
}

enum cbm_status cbm_render_turns(const struct cbm_reading *reading, int threads,
                                 struct cbm_capture *out, struct cbm_notes *notes,
                                 struct cbm_error *err)
{
    struct cbm_surface surface = {0};
    enum cbm_status status = cbm_render_surface(reading, threads, &surface, notes, err);
    bool whole_steps = status == CBM_OK && surface.geometry->tpi == 100;
    out->tpi = whole_steps ? 100 : 96;
    out->whole_turns = true;
    for (size_t i = 0; i < surface.count && status == CBM_OK; i++) {
        const struct cbm_bit_track *track = &surface.tracks[i];
        struct cbm_flux flux = {0};
        status = cbm_modulate(&track->bits, surface.geometry, CBM_TURN_NS, &flux, err);
        if (status == CBM_OK)
            status =
                cbm_capture_add(out, track->half_track >> whole_steps, track->side, &flux, err);
        cbm_flux_free(&flux);
    }
    cbm_surface_free(&surface);
    return status;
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
    if (!same_first_side(from, to))
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "a .%s file cannot hold this %s disk; use .%s",
                        format->suffix, from->name, from->suffix);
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
    if (format->level == CBM_LEVEL_SECTORS)
        return fit_disk(reading->disk, format, &out->disk, notes, err);
    if (format->level == CBM_LEVEL_BITS)
        return cbm_render_surface(reading, threads, &out->surface, notes, err);
    return cbm_render_turns(reading, threads, &out->capture, notes, err);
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

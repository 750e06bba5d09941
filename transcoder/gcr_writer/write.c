/* Writes an image with a 1541 or 1571 that streams whole tracks. */
#include <math.h>

#include "transcoder/flux_writer/plan.h"
#include "transcoder/gcr_writer/fit.h"
#include "transcoder/pipeline/render.h"
#include "transcoder/pipeline/writer.h"
#include "transcoder/turn/compare.h"
#include "transcoder/turn/fields.h"

#define HALF_TRACKS 83    /* the head stops at track 42 */
#define HALF_TRACK_TPI 96 /* to the plan, a drive that steps by half-tracks */
#define LAST_TO_TIDY 78   /* track 40: some heads jam past it, so only old sectors lead further */
#define ERASE_TURNS 1.03
#define VERIFY_READS 2
#define LIST_SIZE 160

/* The read circuit puts a 1 in place of a fourth 0, and syncs are timed to a few cells. */
static const struct cbm_tolerance tolerance = {.sync_slack = 8, .weak_zeros = 4};

struct writer {
    struct cbm_write_job *job;
    bool sectors; /* the image has nothing but sectors */
    struct cbm_surface surface;
    struct cbm_plan plan;
    double turn_ns, fastest_rpm; /* the drive's; what would spare every track that is harmed */
    struct cbm_fitted last[2];   /* on each side, the track that was written before this one */
    const struct cbm_deed *last_deed[2];
    size_t written;
    bool tidy[2];  /* no old track is left on that side */
    int erased[2]; /* the last old track that was found there */
    struct cbm_track_set squeezed[CBM_SQUEEZES], crowded;
};

static void add_deed(const struct writer *writer, struct cbm_track_set *set,
                     const struct cbm_deed *deed)
{
    cbm_track_set_add_place(set, writer->surface.geometry, deed->half_track, deed->side);
}

static enum cbm_status check_image(const struct writer *writer, struct cbm_error *err)
{
    const struct cbm_drive *drive = writer->job->drive;
    const struct cbm_geometry *geometry = writer->surface.geometry;
    struct cbm_track_set beyond = {0}, other_side = {0};
    char list[LIST_SIZE];
    for (size_t i = 0; i < writer->surface.count; i++) {
        const struct cbm_bit_track *track = &writer->surface.tracks[i];
        if (!cbm_track_set_has_place(writer->job->options->tracks, geometry, track->half_track,
                                     track->side))
            continue;
        if (track->side >= drive->native->sides)
            cbm_track_set_add_place(&other_side, geometry, track->half_track, track->side);
        if (track->half_track >= HALF_TRACKS)
            cbm_track_set_add_place(&beyond, geometry, track->half_track, track->side);
    }
    if (!cbm_track_set_empty(&other_side))
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "the image has a second side (track %s), and the %s has one head; use a "
                        "1571, or choose the first side with --tracks",
                        cbm_track_set_format(&other_side, list, sizeof list), drive->name);
    if (!cbm_track_set_empty(&beyond))
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "track %s lies past 42, where the drive's head stops; choose the other "
                        "tracks with --tracks",
                        cbm_track_set_format(&beyond, list, sizeof list));
    return CBM_OK;
}

static enum cbm_status make_plan(struct writer *writer, struct cbm_error *err)
{
    struct cbm_write_job *job = writer->job;
    const struct cbm_geometry *geometry = cbm_reading_geometry(job->image);
    if (geometry && geometry->tpi != job->drive->native->tpi)
        return cbm_fail(
            err, CBM_ERR_UNSUPPORTED,
            "the image is of a %s disk (.%s), which the %s cannot write; use a %s drive",
            geometry->name, geometry->suffix, job->drive->name, geometry->name);
    CBM_TRY(cbm_render_surface(job->image, job->options->threads, &writer->surface,
                               &job->result->notes, err));
    CBM_TRY(check_image(writer, err));
    const struct cbm_plan_request request = {&writer->surface, job->options->tracks,
                                             writer->sectors, HALF_TRACK_TPI, HALF_TRACKS};
    return cbm_plan_writing(&request, &writer->plan, err);
}

static enum cbm_status measure(struct writer *writer, const struct cbm_deed *deed,
                               struct cbm_error *err)
{
    struct cbm_drive *drive = writer->job->drive;
    CBM_TRY(drive->gcr->measure_turn(drive, deed->half_track, deed->side, &writer->turn_ns, err));
    writer->job->result->rpm = 60e9 / writer->turn_ns;
    return CBM_OK;
}

static enum cbm_status read_back(struct writer *writer, const struct cbm_deed *deed,
                                 enum cbm_gcr_purpose purpose, struct cbm_bits *out,
                                 struct cbm_error *err)
{
    struct cbm_drive *drive = writer->job->drive;
    const struct cbm_gcr_request request = {deed->half_track, deed->side, purpose, 0, 0};
    CBM_TRY(drive->gcr->read(drive, &request, out, err));
    writer->job->result->turns +=
        cbm_bits_duration_ns(out, out->count, writer->surface.geometry) / CBM_TURN_NS;
    return CBM_OK;
}

static enum cbm_status verify(struct writer *writer, const struct cbm_deed *deed,
                              const struct cbm_bits *turn, bool *equal, struct cbm_error *err)
{
    enum cbm_status status = CBM_OK;
    *equal = false;
    for (int i = 0; i < VERIFY_READS && status == CBM_OK && !*equal; i++) {
        struct cbm_bits read = {0};
        status = read_back(writer, deed, CBM_GCR_EXACT, &read, err);
        if (status == CBM_OK)
            status = cbm_compare_bits(turn, &read, &tolerance, equal, err);
        cbm_bits_free(&read);
    }
    return status;
}

/* Leaves in `fitted` what was written last. */
static enum cbm_status write_and_verify(struct writer *writer, const struct cbm_deed *deed,
                                        struct cbm_fitted *fitted, bool *equal,
                                        struct cbm_error *err)
{
    struct cbm_write_job *job = writer->job;
    *equal = false;
    for (int rewrites = 0; rewrites <= job->options->retries && !*equal; rewrites++) {
        /* A change of speed is the likeliest fault that writing again can mend. */
        if (rewrites || writer->turn_ns == 0)
            CBM_TRY(measure(writer, deed, err));
        cbm_fitted_free(fitted);
        CBM_TRY(cbm_fit_track(deed->bits, writer->surface.geometry, writer->turn_ns, fitted, err));
        CBM_TRY(
            job->drive->gcr->write(job->drive, deed->half_track, deed->side, &fitted->write, err));
        add_deed(writer, &job->result->written, deed);
        if (job->options->no_verify || fitted->squeeze == CBM_SQUEEZE_DOES_NOT_FIT)
            break;
        CBM_TRY(verify(writer, deed, &fitted->turn, equal, err));
    }
    return CBM_OK;
}

static void record(struct writer *writer, const struct cbm_deed *deed, enum cbm_squeeze squeeze,
                   bool equal)
{
    struct cbm_writing *result = writer->job->result;
    struct cbm_track_set one = {0};
    add_deed(writer, &one, deed);
    for (size_t i = 0; i < CBM_COUNT(one.doubled); i++)
        if (one.doubled[i])
            result->verified.doubled[i] = equal;
    if (!equal && (!writer->job->options->no_verify || squeeze == CBM_SQUEEZE_DOES_NOT_FIT))
        add_deed(writer, &result->failed, deed);
}

/* The head is wider than a half-track, so a write may have spoilt the one before it. */
static enum cbm_status check_neighbour(struct writer *writer, const struct cbm_deed *deed,
                                       struct cbm_error *err)
{
    const struct cbm_deed *last = writer->last_deed[deed->side];
    const struct cbm_fitted *fitted = &writer->last[deed->side];
    bool equal = false;
    if (!last || last->half_track != deed->half_track - 1)
        return CBM_OK;
    add_deed(writer, &writer->crowded, last);
    add_deed(writer, &writer->crowded, deed);
    if (writer->job->options->no_verify)
        return CBM_OK;
    CBM_TRY(verify(writer, last, &fitted->turn, &equal, err));
    if (!equal)
        record(writer, last, fitted->squeeze, false);
    return CBM_OK;
}

static enum cbm_status write_track(struct writer *writer, const struct cbm_deed *deed,
                                   struct cbm_error *err)
{
    struct cbm_fitted fitted = {0};
    bool equal = false;
    enum cbm_status status = write_and_verify(writer, deed, &fitted, &equal, err);
    if (status == CBM_OK) {
        record(writer, deed, fitted.squeeze, equal);
        add_deed(writer, &writer->squeezed[fitted.squeeze], deed);
        if (fitted.squeeze > CBM_SQUEEZE_GAPS)
            writer->fastest_rpm = fmin(writer->fastest_rpm, fitted.fastest_rpm);
        status = check_neighbour(writer, deed, err);
    }
    cbm_fitted_free(&writer->last[deed->side]);
    writer->last[deed->side] = fitted;
    writer->last_deed[deed->side] = deed;
    CBM_TRY(status);
    int track = cbm_geometry_track_at(writer->surface.geometry, deed->half_track, deed->side);
    return cbm_write_progress(writer->job, CBM_PHASE_WRITE, track, ++writer->written,
                              writer->plan.writes, err);
}

static enum cbm_status erase(struct writer *writer, const struct cbm_deed *deed,
                             struct cbm_error *err)
{
    struct cbm_drive *drive = writer->job->drive;
    const struct cbm_geometry *geometry = writer->surface.geometry;
    struct cbm_bits nothing = {.zone = cbm_geometry_zone_at(geometry, deed->half_track)};
    double cells = ERASE_TURNS * writer->turn_ns / cbm_geometry_cell_ns(geometry, nothing.zone);
    cbm_bits_put_run(&nothing, 0, (size_t)cells);
    enum cbm_status status =
        nothing.failed ? cbm_fail_nomem(err)
                       : drive->gcr->write(drive, deed->half_track, deed->side, &nothing, err);
    cbm_bits_free(&nothing);
    return status;
}

static enum cbm_status has_headers(struct writer *writer, const struct cbm_deed *deed, bool *any,
                                   struct cbm_error *err)
{
    struct cbm_bits read = {0};
    struct cbm_cells cells = {0};
    struct cbm_fields fields = {0};
    enum cbm_status status = read_back(writer, deed, CBM_GCR_PROBE, &read, err);
    cbm_cells_add_bits(&cells, &read, NULL);
    if (status == CBM_OK && cells.count)
        status = cbm_fields_find(&cells, &fields, err);
    *any = false;
    for (size_t i = 0; i < fields.count; i++)
        *any |= fields.items[i].valid;
    if (status == CBM_OK && cells.failed)
        status = cbm_fail_nomem(err);
    cbm_fields_free(&fields);
    cbm_cells_free(&cells);
    cbm_bits_free(&read);
    return status;
}

/* An old disk's extra tracks would be taken for part of the new one. */
static enum cbm_status tidy(struct writer *writer, const struct cbm_deed *deed,
                            struct cbm_error *err)
{
    bool old = false;
    if (writer->tidy[deed->side] ||
        (deed->half_track > LAST_TO_TIDY && writer->erased[deed->side] != deed->half_track - 2))
        return CBM_OK;
    CBM_TRY(has_headers(writer, deed, &old, err));
    writer->tidy[deed->side] = !old && writer->sectors;
    if (!old)
        return CBM_OK;
    writer->erased[deed->side] = deed->half_track;
    cbm_note(&writer->job->result->notes, "old tracks past the image's end were erased");
    return erase(writer, deed, err);
}

static bool is_past_end(const struct writer *writer, const struct cbm_deed *deed)
{
    for (size_t i = 0; i < writer->surface.count; i++)
        if (writer->surface.tracks[i].side == deed->side &&
            writer->surface.tracks[i].half_track > deed->half_track)
            return false;
    return deed->half_track / 2 >= writer->surface.geometry->side_tracks;
}

/* Empty half-tracks need no erasing, since this head's tracks cover them. */
static enum cbm_status clear_place(struct writer *writer, const struct cbm_deed *deed,
                                   struct cbm_error *err)
{
    if (deed->half_track % 2 || deed->side >= writer->job->drive->native->sides)
        return CBM_OK;
    if (writer->turn_ns == 0)
        CBM_TRY(measure(writer, deed, err));
    if (!is_past_end(writer, deed) || writer->job->options->tracks)
        return erase(writer, deed, err);
    return tidy(writer, deed, err);
}

static void explain(const struct writer *writer)
{
    static const char *const texts[CBM_SQUEEZES] = {
        [CBM_SQUEEZE_GAPS] = "had gaps shortened to fit",
        [CBM_SQUEEZE_TIGHT_GAPS] = "had gaps cut so short that a DOS must not write there, to fit",
        [CBM_SQUEEZE_SYNCS] = "had gaps and then syncs shortened to fit",
        [CBM_SQUEEZE_DOES_NOT_FIT] = "cannot fit, and has lost its start, in",
    };
    struct cbm_writing *result = writer->job->result;
    char list[LIST_SIZE];
    for (int i = writer->sectors ? CBM_SQUEEZE_TIGHT_GAPS : CBM_SQUEEZE_GAPS; i < CBM_SQUEEZES; i++)
        if (!cbm_track_set_empty(&writer->squeezed[i]))
            cbm_note(&result->notes, "track %s %s a turn at %.1f rpm",
                     cbm_track_set_format(&writer->squeezed[i], list, sizeof list), texts[i],
                     result->rpm);
    if (writer->fastest_rpm < INFINITY)
        cbm_note(&result->notes,
                 "a drive slowed to %.0f rpm, or a Greaseweazle, writes every track unchanged",
                 floor(writer->fastest_rpm - 0.5));
    if (!cbm_track_set_empty(&writer->crowded))
        cbm_note(
            &result->notes,
            "track %s lie half a track apart, where this drive's wide head may erase one as it "
            "writes the next; a 96 tpi drive on a Greaseweazle does not",
            cbm_track_set_format(&writer->crowded, list, sizeof list));
    if (!writer->sectors && writer->written > 1)
        cbm_note(&result->notes, "this drive does not keep the angle between tracks");
}

static enum cbm_status write_disk(struct writer *writer, struct cbm_error *err)
{
    CBM_TRY(make_plan(writer, err));
    CBM_TRY(cbm_write_begin(writer->job, err));
    CBM_TRY(cbm_write_progress(writer->job, CBM_PHASE_WRITE, -1, 0, writer->plan.writes, err));
    for (size_t i = 0; i < writer->plan.count; i++) {
        const struct cbm_deed *deed = &writer->plan.deeds[i];
        CBM_TRY(deed->kind == CBM_DEED_WRITE ? write_track(writer, deed, err)
                                             : clear_place(writer, deed, err));
    }
    return CBM_OK;
}

enum cbm_status cbm_write_gcr(struct cbm_write_job *job, struct cbm_error *err)
{
    struct writer writer = {
        .job = job, .sectors = job->image->level == CBM_LEVEL_SECTORS, .fastest_rpm = INFINITY};
    enum cbm_status status = write_disk(&writer, err);
    explain(&writer);
    for (int side = 0; side < 2; side++)
        cbm_fitted_free(&writer.last[side]);
    cbm_surface_free(&writer.surface);
    return status;
}

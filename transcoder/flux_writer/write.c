/* Writes an image with a PC drive on a flux interface. */
#include "transcoder/flux_writer/bench.h"

#include "transcoder/codec/master.h"
#include "transcoder/codec/modulate.h"
#include "transcoder/flux_writer/encode.h"
#include "transcoder/pipeline/parallel.h"
#include "transcoder/pipeline/render.h"

#define ERASE_TURNS 1.02

/* A track that is ready for the head. */
struct encoded {
    const struct cbm_deed *deed;
    struct cbm_flux flux;
    size_t splice;
};

struct writer {
    struct cbm_bench bench;
    bool sectors; /* the image has nothing but sectors */
    struct cbm_surface surface;
    struct cbm_plan plan;
    struct encoded now, next;
    size_t written;
    bool tidy[2]; /* no old track is left on that side */
};

static void add_deed(const struct writer *writer, struct cbm_track_set *set,
                     const struct cbm_deed *deed)
{
    cbm_track_set_add_place(set, writer->bench.geometry, deed->half_track, deed->side);
}

static enum cbm_status encode(const struct writer *writer, struct encoded *track,
                              struct cbm_error *err)
{
    const struct cbm_deed *deed = track->deed;
    const struct cbm_geometry *geometry = writer->bench.geometry;
    struct cbm_span gap;
    size_t first = 0;
    if (writer->sectors) {
        /* Sectors have no angle, so the index may fall where that saves a turn. */
        int number = cbm_geometry_track_at(geometry, deed->half_track, deed->side);
        gap.length = cbm_master_layout(geometry, number).last_gap;
        gap.start = deed->bits->count - gap.length;
        first = gap.start + gap.length / 8;
    } else {
        CBM_TRY(cbm_find_gap_in_bits(deed->bits, &gap, err));
    }
    track->splice = cbm_span_middle(gap, deed->bits->count);
    return cbm_encode_write(deed->bits, geometry, gap, writer->bench.has_index ? first : SIZE_MAX,
                            &track->flux, err);
}

static enum cbm_status erase(struct cbm_bench *bench, const struct cbm_deed *deed,
                             struct cbm_error *err)
{
    struct cbm_drive *drive = bench->job->drive;
    bench->job->result->began = true;
    return drive->flux->erase(drive, deed->cylinder, deed->side, ERASE_TURNS * bench->turn_ns, err);
}

static enum cbm_status write_once(struct writer *writer, struct cbm_error *err)
{
    struct cbm_bench *bench = &writer->bench;
    struct cbm_drive *drive = bench->job->drive;
    struct encoded *track = &writer->now;
    const struct cbm_deed *deed = track->deed;
    track->flux.tick_ns = CBM_MODULATE_TICK_NS * bench->turn_ns / CBM_TURN_NS;
    bench->job->result->began = true;
    /* A write ends with its last reversal, which on a nearly empty track is too soon. */
    if ((double)cbm_flux_ticks(&track->flux) * track->flux.tick_ns < bench->turn_ns)
        CBM_TRY(erase(bench, deed, err));
    if (!track->flux.count)
        return CBM_OK;
    enum cbm_status status =
        drive->flux->write(drive, deed->cylinder, deed->side, &track->flux, bench->has_index, err);
    struct cbm_track_set one = {0};
    char name[16];
    add_deed(writer, &one, deed);
    if (status != CBM_OK && status != CBM_ERR_PROTECTED)
        cbm_note(&bench->job->result->notes, "track %s may be partly written",
                 cbm_track_set_format(&one, name, sizeof name));
    return status;
}

static enum cbm_status write_and_verify(struct writer *writer, struct cbm_error *err)
{
    struct cbm_bench *bench = &writer->bench;
    const struct cbm_write_options *options = bench->job->options;
    struct cbm_writing *result = bench->job->result;
    const struct cbm_deed *deed = writer->now.deed;
    bool equal = false;
    for (int rewrites = 0; rewrites <= options->retries && !equal; rewrites++) {
        /* A change of speed is the likeliest fault that writing again can mend. */
        if (rewrites && bench->has_index)
            CBM_TRY(cbm_time_by_index(bench, deed->cylinder, err));
        CBM_TRY(write_once(writer, err));
        add_deed(writer, &result->written, deed);
        if (options->no_verify)
            return CBM_OK;
        CBM_TRY(writer->sectors ? cbm_verify_sectors(bench, deed, &equal, err)
                                : cbm_verify_bits(bench, deed, writer->now.splice, &equal, err));
    }
    add_deed(writer, equal ? &result->verified : &result->failed, deed);
    return CBM_OK;
}

/* The head works on one track while the next is encoded. */
static enum cbm_status head_or_encoder(void *context, size_t task, struct cbm_error *err)
{
    struct writer *writer = context;
    if (task == 0)
        return write_and_verify(writer, err);
    return writer->next.deed ? encode(writer, &writer->next, err) : CBM_OK;
}

/* The first write from this deed on, or NULL. */
static const struct cbm_deed *next_write(const struct cbm_plan *plan, const struct cbm_deed *deed)
{
    while (deed < plan->deeds + plan->count && deed->kind != CBM_DEED_WRITE)
        deed++;
    return deed < plan->deeds + plan->count ? deed : NULL;
}

static enum cbm_status write_track(struct writer *writer, struct cbm_error *err)
{
    struct cbm_write_job *job = writer->bench.job;
    struct encoded spare = writer->now;
    writer->now = writer->next;
    writer->next = spare;
    const struct cbm_deed *deed = writer->now.deed;
    writer->next.deed = next_write(&writer->plan, deed + 1);
    CBM_TRY(cbm_parallel_for(2, job->options->threads, head_or_encoder, writer, err));
    int track = cbm_geometry_track_at(writer->bench.geometry, deed->half_track, deed->side);
    return cbm_write_progress(job, CBM_PHASE_WRITE, track, ++writer->written, writer->plan.writes,
                              err);
}

/* An old disk's extra tracks would be taken for part of the new one. */
static enum cbm_status tidy(struct writer *writer, const struct cbm_deed *deed,
                            struct cbm_error *err)
{
    if (!writer->tidy[deed->side] && deed->half_track % 2 == 0) {
        struct cbm_glance glance;
        CBM_TRY(cbm_glance(&writer->bench, deed->cylinder, deed->side, &glance, err));
        writer->tidy[deed->side] = glance.track < 0;
    }
    if (writer->tidy[deed->side])
        return CBM_OK;
    cbm_note(&writer->bench.job->result->notes, "old tracks past the image's end were erased");
    return erase(&writer->bench, deed, err);
}

static enum cbm_status measure_speed(struct writer *writer, const struct cbm_deed *first,
                                     struct cbm_error *err)
{
    struct cbm_bench *bench = &writer->bench;
    struct cbm_writing *result = bench->job->result;
    result->began = false;
    CBM_TRY(cbm_time_by_index(bench, first->cylinder, err));
    if (!bench->has_index) {
        result->began = true;
        CBM_TRY(cbm_time_by_writing(bench, first->cylinder, first->side, err));
        cbm_note(&result->notes,
                 "there is no index pulse, so the angle between tracks is not kept");
    }
    result->rpm = 60e9 / bench->turn_ns;
    return CBM_OK;
}

static enum cbm_status write_disk(struct writer *writer, struct cbm_error *err)
{
    struct cbm_bench *bench = &writer->bench;
    struct cbm_write_job *job = bench->job;
    struct cbm_writing *result = job->result;
    struct cbm_plan_request request = {&writer->surface, job->options->tracks, writer->sectors, 0,
                                       0};
    CBM_TRY(cbm_render_surface(job->image, job->options->threads, &writer->surface, &result->notes,
                               err));
    bench->geometry = writer->surface.geometry;
    /* This may change the drive's speed, so it comes before all reading. */
    CBM_TRY(job->drive->flux->set_density(job->drive, false, err));
    CBM_TRY(cbm_find_pitch(bench, &request.tpi, err));
    request.reach = cbm_drive_reach(job->drive, request.tpi);
    result->tpi = request.tpi;
    CBM_TRY(cbm_plan_writing(&request, &writer->plan, err));
    CBM_TRY(cbm_write_begin(job, err));

    writer->next.deed = next_write(&writer->plan, writer->plan.deeds);
    CBM_TRY(measure_speed(writer, writer->next.deed, err));
    CBM_TRY(encode(writer, &writer->next, err));
    if (request.tpi == 96)
        cbm_note(
            &result->notes,
            "a 96 tpi drive writes narrow tracks, so the space between them is erased; a verify "
            "in this drive cannot prove that a %s will read the disk",
            bench->geometry->name);
    for (size_t i = 0; i < writer->plan.count; i++) {
        const struct cbm_deed *deed = &writer->plan.deeds[i];
        CBM_TRY(deed->kind == CBM_DEED_WRITE   ? write_track(writer, err)
                : deed->kind == CBM_DEED_ERASE ? erase(bench, deed, err)
                                               : tidy(writer, deed, err));
    }
    return CBM_OK;
}

enum cbm_status cbm_write_flux(struct cbm_write_job *job, struct cbm_error *err)
{
    struct writer writer = {.bench = {.job = job, .turn_ns = CBM_TURN_NS},
                            .sectors = job->image->level == CBM_LEVEL_SECTORS};
    enum cbm_status status = write_disk(&writer, err);
    cbm_flux_free(&writer.now.flux);
    cbm_flux_free(&writer.next.flux);
    cbm_surface_free(&writer.surface);
    return status;
}

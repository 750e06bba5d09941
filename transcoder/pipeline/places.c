#include "transcoder/pipeline/places.h"

#include <stdlib.h>
#include <string.h>

#include "transcoder/codec/master.h"
#include "transcoder/codec/modulate.h"
#include "transcoder/pipeline/parallel.h"
#include "transcoder/pipeline/spins.h"
#include "transcoder/turn/crosstalk.h"
#include "transcoder/turn/mend.h"
#include "transcoder/turn/separate.h"

#define MOST_READS 16  /* of one place: an NB2 has four in each zone */
#define MOST_TURNS 9   /* that vote; more would change nothing */
#define PASS_SLACK 0.1 /* the ends of a read find no anchor */
#define ONE_REPEAT 2.05
#define SAMPLE_TURNS 0.2

/* What a read can tell of a track, from least to most. */
enum worth {
    SECTORS_ONLY,
    STREAM,
    TURN,
    FLUX
};

enum remark {
    MENDED,
    MARKED,
    REBUILT,
    PARTIAL,
    NO_INDEX,
    REMARKS
};

struct place {
    const struct cbm_read *reads[MOST_READS]; /* all of the highest worth */
    size_t read_count;
    enum worth worth;
    struct cbm_take take;
    bool echoes[3]; /* a half-track's verdict on itself and its neighbours */
    bool remarks[REMARKS];
};

struct work {
    const struct cbm_reading *reading;
    const struct cbm_geometry *geometry;
    const struct cbm_places_request *request;
    struct cbm_spin *spins; /* for each input */
    struct place *places;
    struct cbm_held *out;
};

const struct cbm_geometry *cbm_reading_geometry(const struct cbm_reading *reading)
{
    if (reading->disk)
        return reading->disk->geometry;
    for (size_t i = 0; i < reading->input_count; i++)
        if (reading->inputs[i].surface.count)
            return reading->inputs[i].surface.geometry;
    return NULL;
}

struct cbm_held *cbm_places_new(void)
{
    return calloc(CBM_PLACES, sizeof(struct cbm_held));
}

void cbm_places_free(struct cbm_held *places)
{
    for (size_t at = 0; places && at < CBM_PLACES; at++) {
        cbm_bits_free(&places[at].bits);
        cbm_flux_free(&places[at].flux);
    }
    free(places);
}

enum cbm_status cbm_places_to_surface(struct cbm_held *places, const struct cbm_geometry *geometry,
                                      struct cbm_surface *out, struct cbm_error *err)
{
    out->geometry = geometry;
    for (int at = 0; at < CBM_PLACES; at++)
        if (places[at].bits.count)
            CBM_TRY(cbm_surface_add(out, at % CBM_MAX_HALF_TRACKS, at / CBM_MAX_HALF_TRACKS,
                                    &places[at].bits, err));
    return CBM_OK;
}

static enum worth worth_of(const struct cbm_read *read)
{
    if (read->capture)
        return FLUX;
    if (!read->bits->count || read->bits->shape == CBM_BITS_BLOCKS)
        return SECTORS_ONLY;
    return read->bits->shape == CBM_BITS_TURN ? TURN : STREAM;
}

static enum cbm_status begin(struct work *work, struct cbm_error *err)
{
    const struct cbm_reading *reading = work->reading;
    work->places = calloc(CBM_PLACES, sizeof *work->places);
    work->spins = calloc(reading->input_count + 1, sizeof *work->spins);
    if (!work->places || !work->spins)
        return cbm_fail_nomem(err);
    for (size_t i = 0; i < reading->read_count; i++) {
        const struct cbm_read *read = &reading->reads[i];
        /* No drive steps between the tracks of a 100 tpi disk. */
        if (!cbm_read_placed(read) || (work->geometry->tpi == 100 && read->half_track % 2))
            continue;
        size_t at = cbm_place(read->half_track, read->side);
        struct place *place = &work->places[at];
        if (worth_of(read) < place->worth || (work->request->wanted && !work->request->wanted[at]))
            continue;
        place->read_count = worth_of(read) > place->worth ? 0 : place->read_count;
        place->worth = worth_of(read);
        if (place->read_count < MOST_READS)
            place->reads[place->read_count++] = read;
        if (read->capture && work->spins[read->input].turn_ns == 0)
            CBM_TRY(cbm_measure_spin(reading, read->input, work->geometry,
                                     &work->spins[read->input], err));
    }
    return CBM_OK;
}

static void end(struct work *work)
{
    for (size_t at = 0; work->places && at < CBM_PLACES; at++)
        cbm_cells_free(&work->places[at].take.cells);
    free(work->places);
    free(work->spins);
}

static enum cbm_status take_place(const struct work *work, struct place *place,
                                  struct cbm_error *err)
{
    if (place->worth != FLUX && place->worth != STREAM)
        return CBM_OK;
    struct cbm_cut cuts[MOST_READS] = {0};
    int zones[MOST_READS];
    struct cbm_flux flux = {0};
    enum cbm_status status = CBM_OK;
    size_t count = 0;
    for (double turns = 0; count < place->read_count && status == CBM_OK; count++) {
        const struct cbm_read *read = place->reads[count];
        struct cbm_cut *cut = &cuts[count];
        if (read->bits) {
            zones[count] = read->bits->zone;
            status = cbm_cut_bits(read->bits, work->geometry, cut, err);
        } else if (turns < MOST_TURNS && (status = cbm_read_load(read, &flux, err)) == CBM_OK) {
            status =
                cbm_cut_flux(&flux, work->spins[read->input], MOST_TURNS, work->geometry, cut, err);
            turns += cut->basis == CBM_CUT_SHORT ? 0 : (double)cut->cells.count / (double)cut->to;
        }
    }
    if (status == CBM_OK)
        status = cbm_take_turn(cuts, place->worth == FLUX ? NULL : zones, count, work->geometry,
                               &place->take, err);
    while (count)
        cbm_cells_free(&cuts[--count].cells);
    cbm_flux_free(&flux);
    return status;
}

static enum cbm_status take_whole_track(void *context, size_t at, struct cbm_error *err)
{
    const struct work *work = context;
    return at % 2 ? CBM_OK : take_place(work, &work->places[at], err);
}

/* Voting on crosstalk takes far longer than on a track, and most of it shows at a glance. */
static enum cbm_status dismiss_early(const struct work *work, const struct place *place,
                                     const struct cbm_take *const takes[3], int outer_track,
                                     bool *dismissed, struct cbm_error *err)
{
    const struct cbm_read *read = place->reads[0];
    struct cbm_flux flux = {0};
    struct cbm_cells sample = {0};
    enum cbm_status status = cbm_read_load(read, &flux, err);
    if (status == CBM_OK)
        status = cbm_separate(&flux, work->spins[read->input].turn_ns, SAMPLE_TURNS, work->geometry,
                              &sample, err);
    if (status == CBM_OK)
        status = cbm_plainly_crosstalk(takes[0], &sample, takes[2], outer_track, dismissed, err);
    cbm_cells_free(&sample);
    cbm_flux_free(&flux);
    return status;
}

static enum cbm_status take_half_track(void *context, size_t at, struct cbm_error *err)
{
    static const struct cbm_take nothing;
    const struct work *work = context;
    struct place *place = &work->places[at];
    int half_track = (int)(at % CBM_MAX_HALF_TRACKS), side = (int)(at / CBM_MAX_HALF_TRACKS);
    if (half_track % 2 == 0)
        return CBM_OK;
    int outer_track = cbm_geometry_track_at(work->geometry, half_track - 1, side);
    const struct cbm_take *takes[3] = {&place[-1].take, &place->take,
                                       half_track + 1 < CBM_MAX_HALF_TRACKS ? &place[1].take
                                                                            : &nothing};
    bool dismissed = false;
    if (place->worth == FLUX)
        CBM_TRY(dismiss_early(work, place, takes, outer_track, &dismissed, err));
    if (!dismissed)
        CBM_TRY(take_place(work, place, err));
    return cbm_find_crosstalk(takes, outer_track, place->echoes, err);
}

static bool holds_half_track(const struct place *place)
{
    return place->worth == TURN || (place->take.solid && !place->echoes[1]);
}

/* Whether all that was read at a whole track belongs to a half-track beside it. */
static bool only_beside(const struct place *place, int half_track)
{
    bool outer = half_track > 0 && holds_half_track(&place[-1]);
    bool inner = half_track + 1 < CBM_MAX_HALF_TRACKS && holds_half_track(&place[1]);
    if (!place->take.solid && place->worth != TURN)
        return outer || inner;
    return (outer && place[-1].echoes[2]) || (inner && place[1].echoes[0]);
}

static bool any_sector(const struct cbm_disk *disk, int track,
                       bool (*test)(const struct cbm_sector *))
{
    for (int n = 0; disk && cbm_disk_sector(disk, track, n); n++)
        if (test(cbm_disk_sector(disk, track, n)))
            return true;
    return false;
}

static bool is_known(const struct cbm_sector *sector)
{
    return sector->visited && sector->has_data;
}

static bool is_silent(const struct cbm_bits *bits)
{
    return bits && bits->data[0] == 0 &&
           memcmp(bits->data, bits->data + 1, (bits->count - 1) / 8) == 0;
}

/* Fills `out` from the reads of a place, unless they are nothing or cannot be mended. */
static enum cbm_status keep_reads(const struct work *work, struct place *place, int half_track,
                                  int track, struct cbm_held *out, struct cbm_error *err)
{
    const struct cbm_disk *disk = work->reading->disk;
    struct cbm_take *take = &place->take;
    const struct cbm_bits *given = place->worth == TURN ? place->reads[0]->bits : NULL;
    if (given && work->reading->input_count == 1)
        return cbm_bits_copy(given, &out->bits, err);
    if (given)
        cbm_cells_add_bits(&take->cells, given, work->geometry);
    if (!take->cells.count)
        return take->cells.failed ? cbm_fail_nomem(err) : CBM_OK;

    struct cbm_mending mending = {0};
    bool steady = take->timed && take->passes > (take->dissent == 0 ? 2 : 3) - PASS_SLACK;
    if (disk && track >= 0)
        CBM_TRY(cbm_mend(&take->cells, disk, track, steady, &mending, err));
    /* A dump that holds only zeros says more than noise does: it was read, and it is empty. */
    bool silent = place->worth == STREAM && half_track / 2 < work->geometry->side_tracks &&
                  is_silent(place->reads[0]->bits);
    if (mending.failed || (!given && !silent && !take->solid && !mending.sectors_found))
        return CBM_OK;
    place->remarks[MENDED] = mending.mended;
    place->remarks[MARKED] = mending.marked;
    place->remarks[PARTIAL] = take->partial;
    place->remarks[NO_INDEX] = take->timed && !take->has_index;
    if (given) {
        CBM_TRY(cbm_bits_copy(given, &out->bits, err));
        cbm_cells_store(&take->cells, &out->bits);
        return CBM_OK;
    }
    if (work->request->flux && take->timed)
        CBM_TRY(cbm_cells_to_flux(&take->cells, &out->flux, err));
    return cbm_take_to_bits(take, work->geometry, half_track, &out->bits, err);
}

static enum cbm_status finish_place(void *context, size_t at, struct cbm_error *err)
{
    const struct work *work = context;
    const struct cbm_disk *disk = work->reading->disk;
    struct place *place = &work->places[at];
    struct cbm_held *out = &work->out[at];
    int half_track = (int)(at % CBM_MAX_HALF_TRACKS), side = (int)(at / CBM_MAX_HALF_TRACKS);
    int track = cbm_geometry_track_at(work->geometry, half_track, side);
    if ((work->request->wanted && !work->request->wanted[at]) ||
        (half_track % 2 ? !holds_half_track(place) : only_beside(place, half_track)))
        return CBM_OK;
    CBM_TRY(keep_reads(work, place, half_track, track, out, err));
    bool sectors_only = work->reading->level == CBM_LEVEL_SECTORS || place->worth == SECTORS_ONLY;
    if (!out->bits.count && any_sector(disk, track, sectors_only ? is_known : cbm_sector_good)) {
        place->remarks[REBUILT] = work->reading->level != CBM_LEVEL_SECTORS;
        CBM_TRY(cbm_master_track(disk, track, &out->bits, err));
    }
    if (work->request->flux && out->bits.count && !out->flux.index_count)
        return cbm_modulate(&out->bits, work->geometry, CBM_TURN_NS, &out->flux, err);
    return CBM_OK;
}

static void make_remarks(const struct work *work)
{
    static const char *const texts[REMARKS] = {
        [MENDED] = "sectors that were won back replace their damaged bits",
        [MARKED] = "doubtful sectors get a wrong checksum, or they would read as good",
        [REBUILT] =
            "only the sectors are known, so gaps and syncs are laid out as the DOS formats them",
        [PARTIAL] = "less than a turn was captured, and the rest is left without flux",
        [NO_INDEX] = "no index pulse was captured, so the angle between tracks is not kept",
    };
    for (int remark = 0; remark < REMARKS; remark++) {
        struct cbm_track_set tracks = {0};
        for (int at = 0; at < CBM_PLACES; at++)
            if (work->places[at].remarks[remark])
                cbm_track_set_add_place(&tracks, work->geometry, at % CBM_MAX_HALF_TRACKS,
                                        at / CBM_MAX_HALF_TRACKS);
        char list[256];
        if (!cbm_track_set_empty(&tracks))
            cbm_note(work->request->notes, "track %s: %s",
                     cbm_track_set_format(&tracks, list, sizeof list), texts[remark]);
    }
}

enum cbm_status cbm_places_render(const struct cbm_reading *reading,
                                  const struct cbm_places_request *request, struct cbm_held *out,
                                  struct cbm_error *err)
{
    static cbm_parallel_task *const stages[] = {take_whole_track, take_half_track, finish_place};
    struct work work = {reading, cbm_reading_geometry(reading), request, .out = out};
    enum cbm_status status = begin(&work, err);
    for (size_t i = 0; i < CBM_COUNT(stages) && status == CBM_OK; i++)
        status = cbm_parallel_for(CBM_PLACES, request->threads, stages[i], &work, err);
    if (status == CBM_OK)
        make_remarks(&work);
    end(&work);
    return status;
}

static enum cbm_status cut_place(void *context, size_t at, struct cbm_error *err)
{
    const struct work *work = context;
    const struct place *place = &work->places[at];
    struct cbm_flux flux = {0}, *out = &work->out[at].flux;
    enum cbm_status status = CBM_OK;
    enum cbm_cut_basis best = CBM_CUT_SHORT;
    for (size_t i = 0; place->worth == FLUX && i < place->read_count && best < CBM_CUT_PROVEN;
         i++) {
        struct cbm_spin spin = work->spins[place->reads[i]->input];
        struct cbm_cut cut = {0};
        status = cbm_read_load(place->reads[i], &flux, err);
        if (status == CBM_OK)
            status = cbm_cut_flux(&flux, spin, ONE_REPEAT, work->geometry, &cut, err);
        if (status == CBM_OK && (i == 0 || cut.basis > best)) {
            cbm_flux_clear(out);
            status = cbm_cut_to_flux(&cut, &flux, spin, out, err);
            best = cut.basis;
        }
        cbm_cells_free(&cut.cells);
        if (status != CBM_OK)
            break;
    }
    cbm_flux_free(&flux);
    return status;
}

enum cbm_status cbm_places_cut(const struct cbm_reading *reading, int threads, struct cbm_held *out,
                               struct cbm_error *err)
{
    const struct cbm_geometry *geometry = cbm_reading_geometry(reading);
    const struct cbm_places_request all = {0};
    /* Any clock will do to see foreign flux repeat. */
    struct work work = {reading, geometry ? geometry : cbm_geometry_at(0), &all, .out = out};
    enum cbm_status status = begin(&work, err);
    if (status == CBM_OK)
        status = cbm_parallel_for(CBM_PLACES, threads, cut_place, &work, err);
    end(&work);
    return status;
}

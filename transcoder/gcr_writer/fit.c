#include "transcoder/gcr_writer/fit.h"

#include <math.h>
#include <stdlib.h>

#include "formats/bytes.h"
#include "transcoder/turn/fields.h"

#define WOBBLE 0.0015       /* of a turn: left free, since no two turns are alike */
#define LEAST_WOBBLE 0.0003 /* where the rest would cost syncs */
#define OVERLAP 0.02        /* of a turn: how much of the filler is written over again */
#define SEAM_CELLS 16       /* that a splice may spoil */
#define LONGEST_TAIL 1200   /* cells; more behind a sector may hold something */
#define LONGEST_SYNC 16000  /* cells; more only fills a track, and nobody could count it */
#define NEAR_SYNC 24
#define ZONE_MATCH 0.35 /* of the step between two zones */
#define GAP_BYTE 0x55

enum slack_kind {
    TAIL_GAP,
    HEADER_GAP,
    WEAK_AREA,
    STRAY_GAP, /* gap bytes that no sync follows */
    SYNC,
    SLACK_KINDS,
};

/* A run of one repeated pattern, from which whole periods can be cut. */
struct slack {
    long start, length, cut;
    int period;
    enum slack_kind kind;
};

#define KEEP 1000000
/* The cells that each kind keeps, step by step. A gap's last cell may count as the sync's. */
static const struct step {
    enum cbm_squeeze squeeze;
    double wobble;
    long least[SLACK_KINDS];
} steps[] = {
    {CBM_SQUEEZE_GAPS, WOBBLE, {31, 71, KEEP, KEEP, KEEP}},
    {CBM_SQUEEZE_GAPS, WOBBLE, {31, 71, 256, 31, KEEP}},
    {CBM_SQUEEZE_TIGHT_GAPS, WOBBLE, {15, 15, 256, 15, KEEP}},
    {CBM_SQUEEZE_SYNCS, LEAST_WOBBLE, {KEEP, KEEP, KEEP, KEEP, 40}},
    {CBM_SQUEEZE_SYNCS, LEAST_WOBBLE, {KEEP, KEEP, KEEP, KEEP, 24}},
};

struct fitting {
    const struct cbm_bits *track;
    const struct cbm_geometry *geometry;
    int zone; /* where the track has no map */
    struct cbm_cells cells;
    struct slack *slacks, *splice;
    size_t count, capacity;
    bool failed;
    double ns; /* the track's time, less what is cut */
};

/* An image's track fills a turn, so a length that is another zone's overrules the stated one. */
static int true_zone(const struct cbm_bits *track, const struct cbm_geometry *geometry)
{
    double zone = 16 * (1 - CBM_TURN_NS / (double)track->count / cbm_geometry_cell_ns(geometry, 0));
    long nearest = lround(zone);
    bool matches = nearest >= 0 && nearest < CBM_ZONES && fabs(zone - (double)nearest) < ZONE_MATCH;
    return matches ? (int)nearest : track->zone;
}

static int zone_at(const struct fitting *fitting, long at)
{
    const struct cbm_bits *track = fitting->track;
    return track->zone_map ? cbm_bits_zone_at(track, cbm_cells_wrap(&fitting->cells, at))
                           : fitting->zone;
}

static double cell_ns(const struct fitting *fitting, long at)
{
    return cbm_geometry_cell_ns(fitting->geometry, zone_at(fitting, at));
}

static void add_slack(struct fitting *fitting, struct slack slack)
{
    struct slack *slacks = fitting->slacks;
    size_t capacity = fitting->capacity;
    if (!cbm_grow(&slacks, &capacity, fitting->count + 1, sizeof slack)) {
        fitting->failed = true;
        return;
    }
    slacks[fitting->count++] = slack;
    fitting->slacks = slacks;
    fitting->capacity = capacity;
}

static struct slack run_at(const struct cbm_cells *cells, long start, long end, int period)
{
    long at = CBM_MIN(start + period, end);
    while (at < end && cbm_cell(cells, at) == cbm_cell(cells, at - period))
        at++;
    return (struct slack){.start = start, .length = at - start, .period = period};
}

/* In a format that we do not know, a run may be data. It counts as slack only if it leads to a
 * sync, is made of gap bytes or of nothing, or is most of the track. */
static bool classify_unknown(const struct cbm_cells *cells, struct slack *run, bool before_sync)
{
    uint32_t pattern = cbm_cells_get(cells, run->start, 8);
    if (pattern == 0)
        run->kind = WEAK_AREA;
    else if (before_sync || run->length > (long)cells->count / 2)
        run->kind = TAIL_GAP;
    else
        run->kind = STRAY_GAP;
    return run->kind != STRAY_GAP || pattern == GAP_BYTE || pattern == (uint8_t)~GAP_BYTE;
}

/* Lists the runs among these cells. `gap` is what they are known to be, or SLACK_KINDS. */
static void find_runs(struct fitting *fitting, long from, long to, enum slack_kind gap,
                      bool sync_follows)
{
    const struct cbm_cells *cells = &fitting->cells;
    while (from < to) {
        struct slack run = run_at(cells, from, to, 8);
        struct slack coded = run_at(cells, from, to, CBM_GCR_BYTE_BITS);
        if (gap != SLACK_KINDS && coded.length > run.length)
            run = coded;
        run.kind = gap;
        if (run.length < run.period + SEAM_CELLS) {
            from++;
            continue;
        }
        from += run.length;
        if (gap != SLACK_KINDS ||
            classify_unknown(cells, &run, sync_follows && to - from <= NEAR_SYNC))
            add_slack(fitting, run);
    }
}

static enum cbm_status find_slack(struct fitting *fitting, struct cbm_error *err)
{
    struct cbm_fields fields = {0};
    enum cbm_status status = cbm_fields_find(&fitting->cells, &fields, err);
    long off_cells = fitting->geometry->framing->off_bytes * CBM_GCR_BYTE_BITS;
    if (fields.count == 0)
        find_runs(fitting, 0, (long)fitting->cells.count, SLACK_KINDS, false);
    for (size_t i = 0; i < fields.count && status == CBM_OK; i++) {
        const struct cbm_field *field = &fields.items[i];
        long used = field->is_block    ? CBM_BLOCK_BITS + off_cells
                    : field->is_header ? CBM_HEADER_BITS + off_cells
                                       : 0;
        bool known = used && field->length - used <= LONGEST_TAIL;
        find_runs(fitting, field->at + used, field->at + field->length,
                  !known            ? SLACK_KINDS
                  : field->is_block ? TAIL_GAP
                                    : HEADER_GAP,
                  true);
        add_slack(fitting, (struct slack){field->at - field->sync, field->sync, 0, 8,
                                          field->sync > LONGEST_SYNC ? TAIL_GAP : SYNC});
    }
    cbm_fields_free(&fields);
    return status == CBM_OK && fitting->failed ? cbm_fail_nomem(err) : status;
}

/* The longest gap; else a sync, which is left whole while the splice goes just before it. */
static void choose_splice(struct fitting *fitting)
{
    static const double worth[SLACK_KINDS] = {1, 0.05, 0.02, 0.02, 1e-9};
    double best = 0;
    for (size_t i = 0; i < fitting->count; i++) {
        struct slack *slack = &fitting->slacks[i];
        double value = worth[slack->kind] * (double)slack->length;
        if (value > best && (slack->kind == SYNC || slack->length >= 2 * SEAM_CELLS)) {
            best = value;
            fitting->splice = slack;
        }
    }
}

static bool can_cut(const struct slack *slack, long least)
{
    return slack->length - slack->cut - slack->period >= least;
}

static void cut(struct fitting *fitting, struct slack *slack)
{
    fitting->ns -= slack->period * cell_ns(fitting, slack->start + slack->cut);
    slack->cut += slack->period;
}

/* Cuts from whichever run has most to spare, until the track fits. Says if it cut any. */
static bool take_step(struct fitting *fitting, const struct step *step, double turn_ns)
{
    bool any = false;
    while (fitting->ns > turn_ns * (1 - step->wobble)) {
        struct slack *best = NULL;
        long most = 0;
        for (size_t i = 0; i < fitting->count; i++) {
            struct slack *slack = &fitting->slacks[i];
            long least = step->least[slack->kind], spare = slack->length - slack->cut - least;
            if ((slack != fitting->splice || slack->kind == SYNC) && can_cut(slack, least) &&
                spare > most) {
                most = spare;
                best = slack;
            }
        }
        if (!best)
            break;
        cut(fitting, best);
        any = true;
    }
    return any;
}

static enum cbm_squeeze squeeze(struct fitting *fitting, double turn_ns)
{
    enum cbm_squeeze result = CBM_SQUEEZE_NONE;
    struct slack *splice = fitting->splice;
    while (splice && splice->kind != SYNC && fitting->ns > turn_ns * (1 - WOBBLE) &&
           can_cut(splice, 2L * SEAM_CELLS))
        cut(fitting, splice);
    for (size_t i = 0; i < CBM_COUNT(steps); i++)
        if (take_step(fitting, &steps[i], turn_ns))
            result = steps[i].squeeze;
    return fitting->ns > turn_ns + SEAM_CELLS * cell_ns(fitting, 0) ? CBM_SQUEEZE_DOES_NOT_FIT
                                                                    : result;
}

/* Bits with a zone for each byte. */
struct builder {
    struct cbm_bits *bits;
    struct cbm_buffer map;
};

static void put_cell(struct builder *builder, unsigned bit, int zone)
{
    if (builder->bits->count % 8 == 0)
        cbm_buffer_put8(&builder->map, (unsigned)zone);
    cbm_bits_put(builder->bits, bit, 1);
}

static bool finish(struct builder *builder, const struct fitting *fitting,
                   enum cbm_bits_shape shape)
{
    builder->bits->shape = shape;
    builder->bits->zone = fitting->track->zone_map ? fitting->track->zone : fitting->zone;
    bool good = !builder->map.failed && !builder->bits->failed;
    if (good && fitting->track->zone_map)
        builder->bits->zone_map = builder->map.data;
    else
        cbm_buffer_free(&builder->map);
    return good;
}

static enum cbm_status lay_out(const struct fitting *fitting, double turn_ns,
                               struct cbm_fitted *out, struct cbm_error *err)
{
    const struct cbm_cells *cells = &fitting->cells;
    const struct slack *splice = fitting->splice;
    bool *gone = calloc(cells->count, sizeof *gone), in_gap = splice && splice->kind != SYNC;
    if (!gone)
        return cbm_fail_nomem(err);
    long kept = (long)cells->count;
    for (size_t i = 0; i < fitting->count; i++) {
        for (long n = 0; n < fitting->slacks[i].cut; n++)
            gone[cbm_cells_wrap(cells, fitting->slacks[i].start + n)] = true;
        kept -= fitting->slacks[i].cut;
    }
    long first = in_gap ? splice->start + splice->length - SEAM_CELLS : splice ? splice->start : 0;
    long spare = lround(fmax(turn_ns - fitting->ns, 0) / cell_ns(fitting, first));
    long filler = spare + lround(OVERLAP * turn_ns / cell_ns(fitting, first));
    filler += (8 - (filler + kept) % 8) % 8;

    struct builder turn = {.bits = &out->turn}, write = {.bits = &out->write};
    for (long n = filler; n > 0; n--) {
        /* Without a gap to carry on, it is gap bytes that end in a 0, which no sync can join. */
        unsigned bit =
            in_gap ? cbm_cell(cells, first + (splice->period - n % splice->period) % splice->period)
                   : n % 2 == 0;
        put_cell(&write, bit, zone_at(fitting, first));
        if (n <= spare)
            put_cell(&turn, bit, zone_at(fitting, first));
    }
    for (long at = first; at < first + (long)cells->count; at++)
        if (!gone[cbm_cells_wrap(cells, at)]) {
            put_cell(&turn, cbm_cell(cells, at), zone_at(fitting, at));
            put_cell(&write, cbm_cell(cells, at), zone_at(fitting, at));
        }
    free(gone);
    bool good = finish(&turn, fitting, CBM_BITS_TURN);
    return finish(&write, fitting, CBM_BITS_STREAM) && good ? CBM_OK : cbm_fail_nomem(err);
}

enum cbm_status cbm_fit_track(const struct cbm_bits *track, const struct cbm_geometry *geometry,
                              double turn_ns, struct cbm_fitted *out, struct cbm_error *err)
{
    struct fitting fitting = {track, geometry, .zone = true_zone(track, geometry)};
    cbm_cells_add_bits(&fitting.cells, track, NULL);
    enum cbm_status status = fitting.cells.count ? find_slack(&fitting, err) : cbm_fail_nomem(err);
    if (status == CBM_OK) {
        for (long at = 0; at < (long)track->count; at++)
            fitting.ns += cell_ns(&fitting, at);
        out->fastest_rpm = 60e9 / fitting.ns;
        choose_splice(&fitting);
        out->squeeze = squeeze(&fitting, turn_ns);
        status = lay_out(&fitting, turn_ns, out, err);
    }
    cbm_cells_free(&fitting.cells);
    free(fitting.slacks);
    return status;
}

void cbm_fitted_free(struct cbm_fitted *fitted)
{
    cbm_bits_free(&fitted->turn);
    cbm_bits_free(&fitted->write);
    *fitted = (struct cbm_fitted){0};
}

#include "usb/xum1541/gcr/timing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drive_code.h"
#include "formats/bytes.h"
#include "formats/gcr.h"

#define LATE_NS 4500.0   /* on average, how long after a byte is due the first tick is decided */
#define JITTER_NS 3000.0 /* of the polling loops and the disk together */
#define SNAP_CELLS 3     /* a sync this near to keeping the bytes in step is taken to do so */
#define BLOCK_START 0x55
#define BLOCK_BYTES ((CBM_BLOCK_BITS + 7) / 8)
#define FEWEST_BYTES 100 /* that a page's density is told from */
#define FEWEST_FOR_ZONE 600
#define NOISY_SHARE 8      /* of a page's bytes, with three zeros in a row */
#define SAME_ZONE 0.7      /* speed, track length and the timer's steps stay within this */
#define LEAST_STEP 0.5     /* between neighbouring pages, that may be a change of zone */
#define BOUNDARY_REACH 200 /* bytes from a change of density to the sync that it belongs at */

/* A byte from the disk, and the sync before it. */
struct item {
    uint8_t byte;
    uint8_t page, zone;
    float sync_ns; /* from the last byte to this one; 0 without a sync */
    float cell_ns; /* near a change of density, between the two; else 0 */
};

struct page {
    double ns, data_ns; /* 0 where the log has no time */
    size_t first, bytes, silences;
    double zone; /* by its bytes' time, with a fraction; NAN if that says nothing */
};

struct work {
    const struct cbm_stream *stream;
    struct item *items;
    size_t count;
    double trailing_ns; /* of a sync that the stream ends in */
    struct page pages[CBM_STREAM_MOST_PAGES];
};

size_t cbm_stream_page_size(bool srq)
{
    return srq ? CODE_SRQ_PAGE : CODE_PARALLEL_PAGE;
}

static double cell_ns(double zone)
{
    return (16 - zone) * cbm_geometry_cell_ns(&cbm_geometry_1541, 0) / 16;
}

static double zone_of(double cell)
{
    return 16 * (1 - cell / cell_ns(0));
}

static double tick_ns(const struct cbm_stream *stream)
{
    return stream->srq ? CODE_SRQ_TICK_NS : CODE_PARALLEL_TICK_NS;
}

static size_t page_of(const struct cbm_stream *stream, size_t at)
{
    size_t size = cbm_stream_page_size(stream->srq);
    return CBM_MIN((at + size - stream->first_page) / size, stream->pages - 1);
}

static int trailing_ones(unsigned cells)
{
    int count = 0;
    for (; cells & 1; cells >>= 1)
        count++;
    return count;
}

/* The time from the last byte to this one if a sync lay between them, else 0. A sync starts with
 * the last byte's ones and ends at a 0. One tick may also be a slow byte, and within a data block
 * it is never more than that. */
static double judge_ticks(const struct cbm_stream *stream, size_t ticks, int ones, bool in_block,
                          uint8_t *byte)
{
    /* How much of the last tick the sync took. Very short ones are mostly the shortest. */
    double due_ns = 8 * cell_ns(stream->density.slowest), share = ticks == 1 ? 0.25 : 0.5;
    if (stream->srq && ticks > 1) {
        share = *byte & 0x80 ? 0.75 : 0.25;
        *byte &= 0x7F;
    }
    if (*byte & 0x80 || ones < 2 || (in_block && ticks < 2))
        return 0;
    if (!ticks)
        return ones == CBM_SYNC_BITS - 1 ? 9 * cell_ns(stream->density.zone) : 0;
    double longest_ns = due_ns + LATE_NS + JITTER_NS + (double)ticks * tick_ns(stream);
    if (ones + longest_ns / cell_ns(stream->density.zone) - 8 < CBM_SYNC_BITS)
        return 0;
    return due_ns + LATE_NS + ((double)ticks - 1 + share) * tick_ns(stream);
}

/* Over the parallel cable the drive stops to log a page, which stretches the ticks around it. */
static double logging_ns(const struct cbm_stream *stream, size_t end, size_t ticks)
{
    size_t page = page_of(stream, end), first_tick = end - ticks;
    if (stream->srq || page == 0 || ticks == 0)
        return 0;
    size_t page_start = stream->first_page + (page - 1) * CODE_PARALLEL_PAGE;
    if (page_start + 1 < first_tick)
        return 0;
    /* With the last tick, the log says whether the byte was there before the stop or came in it. */
    if (page_start == end)
        return stream->log[page] == CODE_NO_TIME ? 0 : (CODE_PARALLEL_LOG_NS + tick_ns(stream)) / 2;
    return page_start > first_tick ? CODE_PARALLEL_LOG_NS : CODE_PARALLEL_LOG_NS / 2.0;
}

/* A sync's time is shared among the pages that its ticks lie in. */
static void charge_sync(struct work *work, size_t end, size_t ticks, double ns)
{
    for (size_t at = end - ticks; at <= end; at++)
        work->pages[page_of(work->stream, at)].data_ns -= ns / (double)(ticks + 1);
}

static void find_items(struct work *work, struct cbm_stream_facts *facts)
{
    const struct cbm_stream *stream = work->stream;
    size_t ticks = 0, block_left = 0, legal = 0;
    unsigned recent = 0;
    for (size_t at = 0; at < stream->size; at++) {
        uint8_t byte = stream->bytes[at];
        if (byte == CODE_TICK) {
            ticks++;
            continue;
        }
        /* The read starts at any point of a byte, which may cost two ticks. */
        int ones = work->count ? trailing_ones(recent) : ticks > 2 ? CBM_SYNC_BITS : 0;
        double sync_ns = judge_ticks(stream, ticks, ones, block_left > 0, &byte);
        struct page *page = &work->pages[page_of(stream, at)];
        if (sync_ns > 0) {
            sync_ns += logging_ns(stream, at, ticks);
            charge_sync(work, at, ticks, sync_ns);
            block_left = byte == BLOCK_START ? BLOCK_BYTES : 0;
        } else {
            page->bytes++;
        }
        recent = recent << 8 | byte;
        bool silence = (~(recent | recent >> 1 | recent >> 2) & 0xFF) != 0 && work->count;
        page->silences += silence;
        legal = silence ? 0 : legal + 1;
        facts->longest_legal = CBM_MAX(facts->longest_legal, legal);
        work->items[work->count++] = (struct item){
            byte, (uint8_t)(page - work->pages), (uint8_t)stream->density.zone, (float)sync_ns, 0};
        block_left -= block_left > 0;
        ticks = 0;
    }
    if (ticks > 2) {
        work->trailing_ns = (double)ticks * tick_ns(stream);
        charge_sync(work, stream->size - 1, ticks - 1, work->trailing_ns);
    }
}

static double page_zone(const struct page *page, const struct cbm_stream *stream)
{
    if (page->ns <= 0 || page->bytes < FEWEST_BYTES)
        return NAN;
    double cell = page->data_ns / (8 * (double)page->bytes);
    /* Noise keeps the pace of the setting. A much slower track has silences too, but does not. */
    bool noise = page->silences > page->bytes / NOISY_SHARE &&
                 fabs(zone_of(cell) - stream->density.zone) < SAME_ZONE;
    return noise ? NAN : zone_of(cell * stream->speed);
}

static void time_pages(struct work *work, struct cbm_stream_facts *facts)
{
    const struct cbm_stream *stream = work->stream;
    const double step_ns = stream->srq ? 128e3 : 256e3;
    double good_ns = 0;
    for (size_t i = 0, item = 0; i < stream->pages; i++) {
        struct page *page = &work->pages[i];
        double sync_ns = -page->data_ns;
        if (stream->srq || (stream->log[i] != CODE_NO_TIME && stream->log[i + 1] != CODE_NO_TIME))
            page->ns = (uint8_t)(stream->log[i] - stream->log[i + 1]) * step_ns;
        page->data_ns += page->ns;
        page->zone = page_zone(page, stream);
        while (item < work->count && work->items[item].page < i)
            item++;
        page->first = item;
        double ns = page->ns > 0
                        ? page->ns
                        : sync_ns + 8 * (double)page->bytes * cell_ns(stream->density.zone);
        facts->duration_ns += ns;
        facts->silences += page->silences;
        if (page->silences <= page->bytes / NOISY_SHARE || !isnan(page->zone))
            good_ns += ns;
    }
    facts->signal = facts->duration_ns > 0 ? good_ns / facts->duration_ns : 0;
}

static int nearest_zone(double zone)
{
    return (int)lround(fmin(fmax(zone, 0), CBM_ZONES - 1));
}

/* The zone that the pages from `from` up to `to` have on average; NAN with too few bytes for the
 * timer's steps not to matter. */
static double mean_zone(const struct work *work, size_t from, size_t to)
{
    double sum = 0, weight = 0;
    for (size_t i = from; i < to; i++)
        if (!isnan(work->pages[i].zone)) {
            sum += work->pages[i].zone * (double)work->pages[i].bytes;
            weight += (double)work->pages[i].bytes;
        }
    return weight >= FEWEST_FOR_ZONE ? sum / weight : NAN;
}

/* The page before which the density changes most clearly, or 0. */
static size_t find_change(const struct work *work, size_t from, size_t to)
{
    size_t least = 2 * CODE_PARALLEL_PAGE / cbm_stream_page_size(work->stream->srq), best = 0;
    double steepest = LEAST_STEP;
    for (size_t at = from + least; at + least <= to; at++) {
        double step = fabs(mean_zone(work, at - least, at) - mean_zone(work, at, at + least));
        if (step > steepest) {
            steepest = step;
            best = at;
        }
    }
    return best;
}

struct stretch {
    size_t from, to; /* pages */
    double zone;
};

/* Cuts the pages into stretches of one density, and returns how many. */
static size_t find_stretches(const struct work *work, struct stretch *stretches)
{
    size_t count = 1;
    stretches[0] = (struct stretch){0, work->stream->pages, 0};
    for (size_t i = 0; i < count;) {
        struct stretch *stretch = &stretches[i];
        size_t change = find_change(work, stretch->from, stretch->to);
        if (change) {
            memmove(stretch + 1, stretch, (count++ - i) * sizeof *stretch);
            stretch[0].to = stretch[1].from = change;
            continue;
        }
        i++;
    }
    /* A page at a change has some of each density, and a stretch of only such pages is none. */
    size_t kept = 0, edge = CODE_PARALLEL_PAGE / cbm_stream_page_size(work->stream->srq);
    for (size_t i = 0; i < count; i++) {
        struct stretch stretch = stretches[i];
        stretch.zone = mean_zone(work, stretch.from + (i > 0 ? edge : 0),
                                 stretch.to - (i + 1 < count ? edge : 0));
        if (isnan(stretch.zone) && (i == 0 || i + 1 == count))
            stretch.zone = mean_zone(work, stretch.from, stretch.to);
        if (kept && fabs(stretch.zone - stretches[kept - 1].zone) < LEAST_STEP) {
            stretches[kept - 1].to = stretch.to;
        } else if (!isnan(stretch.zone)) {
            stretch.from = kept ? stretches[kept - 1].to : 0;
            stretches[kept++] = stretch;
        } else if (kept) {
            stretches[kept - 1].to = (stretch.from + stretch.to) / 2;
        }
    }
    return kept;
}

/* The item at which one stretch gives way to the next, going by the pages that meet there. */
static size_t place_change(const struct work *work, const struct stretch *stretch)
{
    size_t page = stretch->to;
    size_t side = CODE_PARALLEL_PAGE / cbm_stream_page_size(work->stream->srq);
    size_t from = page - side, to = CBM_MIN(page + side, work->stream->pages);
    double mixed = mean_zone(work, from, to);
    double share = (mixed - stretch[1].zone) / (stretch[0].zone - stretch[1].zone);
    size_t first = work->pages[from].first;
    size_t end = to < work->stream->pages ? work->pages[to].first : work->count;
    size_t at = isnan(share) ? work->pages[page].first
                             : first + (size_t)(fmin(fmax(share, 0), 1) * (double)(end - first));
    for (size_t reach = 0; reach < BOUNDARY_REACH; reach++) {
        if (at + reach < work->count && work->items[at + reach].sync_ns > 0)
            return at + reach;
        if (reach <= at && at - reach < work->count && work->items[at - reach].sync_ns > 0)
            return at - reach;
    }
    return at;
}

/* The circuit rounds each interval to whole cells, and the longest in GCR is three. */
static int best_setting(int slowest, int fastest, double speed)
{
    int best = slowest;
    double least = INFINITY;
    for (int zone = slowest; zone <= fastest; zone++) {
        double cell = cell_ns(zone) * speed;
        double error = fmax(cell_ns(slowest) / cell - 1, 1 - cell_ns(fastest) / cell);
        if (error < least) {
            least = error;
            best = zone;
        }
    }
    return best;
}

/* A sync near a change could be of either density. */
static void blur_change(struct work *work, size_t at, double zone)
{
    size_t end = CBM_MIN(at + BOUNDARY_REACH, work->count);
    for (size_t i = at - CBM_MIN(at, BOUNDARY_REACH); i < end; i++)
        work->items[i].cell_ns =
            (float)(cell_ns(fmin(fmax(zone, 0), CBM_ZONES)) / work->stream->speed);
}

/* Gives each item its zone, and each zone the time that its cells took. */
static struct cbm_density assign_zones(struct work *work, int usual, double cells_ns[CBM_ZONES])
{
    struct stretch stretches[CBM_STREAM_MOST_PAGES];
    size_t count = find_stretches(work, stretches), item = 0;
    int slowest = CBM_ZONES, fastest = -1;
    for (int zone = 0; zone < CBM_ZONES; zone++)
        cells_ns[zone] = cell_ns(zone) / work->stream->speed;
    for (size_t i = 0; i < count; i++) {
        bool is_usual = count == 1 && fabs(stretches[i].zone - usual) < SAME_ZONE;
        int zone = is_usual ? usual : nearest_zone(stretches[i].zone);
        if (fabs(stretches[i].zone - zone) < 1.5)
            cells_ns[zone] = cell_ns(stretches[i].zone) / work->stream->speed;
        slowest = CBM_MIN(slowest, zone);
        fastest = CBM_MAX(fastest, zone);
        size_t end = i + 1 < count ? place_change(work, &stretches[i]) : work->count;
        for (; item < end; item++)
            work->items[item].zone = (uint8_t)zone;
        if (i + 1 < count)
            blur_change(work, end, (stretches[i].zone + stretches[i + 1].zone) / 2);
    }
    if (fastest < 0)
        return work->stream->density;
    return (struct cbm_density){best_setting(slowest, fastest, work->stream->speed), slowest};
}

/* The ones that the drive held back, which with those before them make a sync. */
static size_t hidden_ones(const struct item *item, double cell, int ones)
{
    bool blurred = item->cell_ns > 0;
    double measured = item->sync_ns / (blurred ? item->cell_ns : cell) - 8;
    long least = CBM_MAX(CBM_SYNC_BITS - ones, 1), in_step = 8 * lround(measured / 8);
    bool snaps = !blurred && in_step >= least && fabs(measured - (double)in_step) <= SNAP_CELLS;
    return (size_t)(snaps ? in_step : CBM_MAX(lround(measured), least));
}

static void map_zone(struct cbm_buffer *map, const struct cbm_bits *bits, int zone)
{
    cbm_buffer_fill(map, (uint8_t)zone, (bits->count + 7) / 8 - map->size);
}

static enum cbm_status put_cells(const struct work *work, const double cells_ns[CBM_ZONES],
                                 struct cbm_bits *out, struct cbm_stream_facts *facts,
                                 struct cbm_error *err)
{
    struct cbm_buffer map = {0};
    size_t bytes_in[CBM_ZONES] = {0};
    unsigned recent = 0;
    int zone = work->stream->density.zone;
    *out = (struct cbm_bits){.shape = CBM_BITS_STREAM, .zone = zone};
    for (size_t i = 0; i < work->count && !map.failed; i++) {
        const struct item *item = &work->items[i];
        zone = item->zone;
        if (item->sync_ns > 0) {
            cbm_bits_put_run(out, 1, hidden_ones(item, cells_ns[zone], trailing_ones(recent)));
            facts->syncs++;
        }
        cbm_bits_put(out, item->byte, 8);
        map_zone(&map, out, zone);
        recent = recent << 8 | item->byte;
        if (++bytes_in[zone] > bytes_in[out->zone])
            out->zone = zone;
    }
    cbm_bits_put_run(out, 1, (size_t)(work->trailing_ns / cells_ns[zone]));
    facts->syncs += work->trailing_ns > 0;
    map_zone(&map, out, zone);
    bool failed = map.failed || out->failed;
    if (bytes_in[out->zone] < work->count && !failed)
        out->zone_map = map.data;
    else
        cbm_buffer_free(&map);
    return failed ? cbm_fail_nomem(err) : CBM_OK;
}

enum cbm_status cbm_stream_unpack(const struct cbm_stream *stream, int usual, struct cbm_bits *out,
                                  struct cbm_stream_facts *facts, struct cbm_error *err)
{
    struct work work = {.stream = stream, .items = calloc(stream->size, sizeof *work.items)};
    double cells_ns[CBM_ZONES];
    *facts = (struct cbm_stream_facts){0};
    if (!work.items)
        return cbm_fail_nomem(err);
    find_items(&work, facts);
    time_pages(&work, facts);
    facts->density = assign_zones(&work, usual, cells_ns);
    enum cbm_status status = put_cells(&work, cells_ns, out, facts, err);
    free(work.items);
    return status;
}

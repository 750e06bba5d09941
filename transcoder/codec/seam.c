#include "transcoder/codec/seam.h"

#include <math.h>
#include <string.h>

#include "formats/bytes.h"
#include "formats/sectors.h"
#include "transcoder/codec/framing.h"

#define LEAD_IN 12     /* intervals of a sync that framing needs, and a few */
#define HEADER_SPAN 64 /* intervals that hold a header */
#define LEAST_OVERLAP 24
#define LONGEST_MATCH 400
#define MAX_OVERLAPS 32
#define LONGEST_TICKS (1 << 24)
#define OTHER_JOINS (CBM_LONGEST_GCR_RUN * (1 + CBM_LONGEST_GCR_RUN))
#define SPACING_TOLERANCE 0.025 /* the wow of two drives */

/* The flux around the seam: the read's last intervals, then its first from `resume`. */
struct seam {
    size_t from, end, resume, until;
    int32_t bridge; /* ticks by which the interval at `resume` is longer than it was read */
    uint32_t extra; /* an interval before that one, or 0 */
};

static bool labels_track(const struct cbm_scan *scan, const struct cbm_sighting *sighting)
{
    return sighting->has_header && sighting->header_legal &&
           (scan->track < 0 || sighting->header.track == scan->track);
}

/* The first, or the last, sighting with a header of this track; NULL if there is none. */
static const struct cbm_sighting *outermost(const struct cbm_scan *scan, bool last)
{
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_sighting *sighting = &scan->sightings[last ? scan->count - 1 - i : i];
        if (labels_track(scan, sighting))
            return sighting;
    }
    return NULL;
}

static bool seen_whole(const struct cbm_scan *scan, int sector)
{
    for (size_t i = 0; i < scan->count; i++)
        if (labels_track(scan, &scan->sightings[i]) && scan->sightings[i].header.sector == sector &&
            scan->sightings[i].block != CBM_BLOCK_CUT)
            return true;
    return false;
}

/* From one header to the next, as formatted; 0 if no neighbours were seen. */
static double header_spacing_ns(const struct cbm_scan *scan)
{
    double sum = 0, count = 0;
    for (size_t i = 1; i < scan->count; i++) {
        const struct cbm_sighting *a = &scan->sightings[i - 1], *b = a + 1;
        if (a->header_valid && b->header_valid && b->header.sector == a->header.sector + 1) {
            sum += b->at_ns - a->at_ns;
            count++;
        }
    }
    return count > 0 ? sum / count : 0;
}

/* Whether the read's last intervals are also those before `end`. */
static bool repeats_before(const struct cbm_flux *flux, size_t end, size_t length, double cell)
{
    /* Bits are given a last interval that was not read. */
    const uint32_t *late = flux->intervals + flux->count - 1, *early = flux->intervals + end;
    for (size_t i = 1; i <= length; i++)
        if (fabs((double)*(late - i) - (double)*(early - i)) > 0.45 * cell)
            return false;
    return true;
}

/* Where the read's start could take over from its end. Repeating data fits at many places. */
struct overlaps {
    size_t resume[MAX_OVERLAPS]; /* those that put the next header at its usual distance */
    size_t count;
    size_t fits, any; /* how many there are in all, and one of them */
};

static struct overlaps find_overlaps(const struct cbm_flux *flux, const struct cbm_scan *scan,
                                     const struct cbm_sighting *last,
                                     const struct cbm_sighting *first)
{
    struct overlaps found = {0};
    if (flux->count - last->at < LEAST_OVERLAP || flux->count <= LONGEST_MATCH + 1)
        return found;
    bool neighbours = first->header.sector == last->header.sector + 1;
    double spacing_ns = neighbours ? header_spacing_ns(scan) : 0;
    double apart_ns = scan->duration_ns - flux->intervals[flux->count - 1] * flux->tick_ns -
                      last->at_ns + first->at_ns;
    /* A read starts with a few false intervals, or with a sync that was not timed. */
    size_t skip = scan->timed ? 8 : 2 * CBM_SYNC_BITS;
    size_t limit = CBM_MIN(first->at, 2 * CBM_BLOCK_BITS);
    for (size_t end = 0; end < limit; apart_ns -= flux->intervals[end++] * flux->tick_ns) {
        if (end < skip + LEAST_OVERLAP ||
            !repeats_before(flux, end, CBM_MIN(end - skip, LONGEST_MATCH),
                            last->cell_ns / flux->tick_ns))
            continue;
        found.fits++;
        found.any = end;
        if (fabs(apart_ns - spacing_ns) < SPACING_TOLERANCE * spacing_ns &&
            found.count < MAX_OVERLAPS)
            found.resume[found.count++] = end;
    }
    return found;
}

static bool is_one_turn(const struct cbm_flux *flux, const struct cbm_scan *scan, int32_t *bridge)
{
    double end = scan->duration_ns / flux->tick_ns, cell = scan->cell_ns / flux->tick_ns;
    double turn = flux->index_count ? (double)flux->index[flux->index_count - 1] : end;
    *bridge = (int32_t)CBM_MIN(CBM_MAX(turn - end + 0.5, 0), LONGEST_TICKS);
    if (scan->exact)
        return true;
    /* Some writers count the first interval from the last reversal before the index. */
    if (flux->intervals[0] + (double)*bridge > 3.4 * cell ||
        fabs(remainder(flux->intervals[0] + (double)*bridge, cell)) >
            fabs(remainder(flux->intervals[0], cell)) + 0.1 * cell)
        *bridge = 0;
    return flux->index_count == 2 && flux->index[0] == 0 && fabs(turn - end) < 8 * cell;
}

static bool frame_seam(const struct cbm_flux *flux, const struct seam *seam, struct cbm_scan *out)
{
    struct cbm_flux joined = {.tick_ns = flux->tick_ns};
    for (size_t i = seam->from; i < seam->end; i++)
        cbm_flux_add(&joined, flux->intervals[i]);
    if (seam->extra)
        cbm_flux_add(&joined, seam->extra);
    for (size_t i = seam->resume; i < seam->until; i++)
        cbm_flux_add(&joined, CBM_MIN(flux->intervals[i], LONGEST_TICKS) +
                                  (uint32_t)(i == seam->resume ? seam->bridge : 0));
    bool done = !joined.failed && cbm_frame(&joined, out);
    cbm_flux_free(&joined);
    return done;
}

/* Whether the headers across the seam follow on as they do elsewhere. Marks that are not the
 * disk's can make a part of a turn look like a whole one. */
static bool follows_on(const struct cbm_scan *scan, const struct cbm_scan *across)
{
    const struct cbm_sighting *a = outermost(across, false), *b = outermost(across, true);
    if (!a || a == b)
        return false;
    int steps = b->header.sector - a->header.sector;
    double spacing_ns = header_spacing_ns(scan);
    if (steps > 0)
        return fabs(b->at_ns - a->at_ns - steps * spacing_ns) < SPACING_TOLERANCE * spacing_ns;
    /* The gap before sector 0 has no set length, so go by the length of the turn. */
    double sectors = scan->duration_ns / CBM_MAX(spacing_ns, 1);
    int highest = 0;
    for (size_t i = 0; i < scan->count; i++)
        if (scan->sightings[i].header_valid)
            highest = CBM_MAX(highest, scan->sightings[i].header.sector);
    return b->header.sector <= 1 && a->header.sector >= highest && sectors > highest + 0.97;
}

/* Replaces the sightings from `last` on with those of the seam, which ends on a known header. */
static bool adopt(struct cbm_scan *scan, const struct cbm_sighting *last, const struct seam *seam,
                  const struct cbm_scan *across)
{
    size_t kept = (size_t)(last - scan->sightings);
    double offset_ns = last->at_ns - across->sightings[0].at_ns;
    struct cbm_sighting first = *last;
    if (!cbm_grow(&scan->sightings, &scan->capacity, kept + across->count, sizeof first) ||
        !cbm_grow(&scan->blocks, &scan->block_capacity, scan->block_count + across->block_count,
                  sizeof *scan->blocks))
        return false;
    for (size_t i = 0; i < across->count; i++) {
        struct cbm_sighting *sighting = &scan->sightings[kept + i];
        *sighting = across->sightings[i];
        sighting->at_ns += offset_ns;
        sighting->at += seam->from;
        sighting->block += sighting->block >= 0 ? (int)scan->block_count : 0;
    }
    scan->sightings[kept].calm_before = first.calm_before;
    /* That last header is the read's first once more, and no second witness. */
    scan->sightings[kept + across->count - 1].again = true;
    scan->count = kept + across->count;
    for (size_t i = 0; i < across->block_count; i++)
        scan->blocks[scan->block_count++] = across->blocks[i];
    scan->sync_cells |= across->sync_cells;
    return true;
}

/* A nibbler's buffer may start with the block of the header that it ends with. */
static bool adopt_first_block(struct cbm_scan *scan, const struct cbm_sighting *last,
                              const struct cbm_sighting *first)
{
    struct cbm_sighting *orphan = scan->sightings;
    if (orphan->has_header || orphan->block < 0 || orphan + 1 != first ||
        (first->header.sector != last->header.sector + 1 && first->header.sector != 0) ||
        first->at_ns - orphan->at_ns > 1.9 * CBM_BLOCK_BITS * first->cell_ns)
        return false;
    for (size_t i = 0; i < scan->count && first->header.sector == 0; i++)
        if (scan->sightings[i].header_valid &&
            scan->sightings[i].header.sector > last->header.sector)
            return false;
    struct cbm_sighting *owner = &scan->sightings[last - scan->sightings];
    owner->block = orphan->block;
    owner->block_safe = orphan->block_safe;
    orphan->again = true;
    return true;
}

enum certainty {
    AMBIGUOUS, /* one of several overlaps that fit */
    ONLY_FIT,
    BY_INDEX,
};

/* Whether the data repeats near that byte. A join there could be some bytes out and still keep the
 * checksum, since what slips in behind it is mostly zeros. */
static bool repeats_near(const struct cbm_block *block, double byte)
{
    for (int period = 1; period <= 4; period++)
        for (int at = 1; at + period + 3 <= CBM_BLOCK_BYTES; at++)
            if (fabs(at - byte) < 6 &&
                memcmp(block->bytes + at, block->bytes + at + period, 3) == 0)
                return true;
    return false;
}

/* Whether a slip at the seam could not have made a wrong block pass. */
static bool is_slip_proof(const struct cbm_scan *scan, const struct cbm_scan *across,
                          double seam_ns, enum certainty certainty)
{
    const struct cbm_sighting *cut = across->sightings, *next = cut + 1;
    const struct cbm_block *block = cbm_scan_block(across, cut);
    if (!block || !block->valid)
        return certainty != AMBIGUOUS;
    bool only_filler = cbm_is_filler(block->bytes + 1);
    if (only_filler || certainty == AMBIGUOUS)
        return only_filler;
    double off_ns = next->at_ns - cut->at_ns - header_spacing_ns(scan);
    if (certainty == BY_INDEX && fabs(off_ns) < 0.7 * CBM_GCR_BYTE_BITS * cut->cell_ns)
        return true;
    return !repeats_near(block, (seam_ns / cut->cell_ns - cut->gap_cells) / CBM_GCR_BYTE_BITS);
}

enum outcome {
    MISFIT,
    JOINED,
    NO_MEMORY,
};

/* The seam at the index with one of the OTHER_JOINS across it: any one or two legal intervals. */
static struct seam other_join(const struct cbm_flux *flux, const struct cbm_scan *scan,
                              struct seam seam, int join)
{
    const double cell = CBM_MIN(scan->cell_ns / flux->tick_ns, LONGEST_TICKS);
    const int extra_cells = join / CBM_LONGEST_GCR_RUN, cells = 1 + join % CBM_LONGEST_GCR_RUN;
    seam.extra = (uint32_t)(extra_cells * cell);
    seam.bridge = (int32_t)(cells * cell) - (int32_t)CBM_MIN(flux->intervals[0], LONGEST_TICKS);
    return seam;
}

/* Writers differ on how the interval across the index is shared out, and a read may miss its first
 * pulse. After such a slip a run of equal bytes turns into a run of others, which can be legal and
 * keep the checksum. */
static bool has_rival(const struct cbm_flux *flux, const struct cbm_scan *scan,
                      const struct seam *seam, const struct cbm_block *block)
{
    bool found = false;
    for (int join = 0; block && block->valid && join < OTHER_JOINS && !found; join++) {
        struct cbm_scan across = {.timed = scan->timed, .track = scan->track};
        struct seam other = other_join(flux, scan, *seam, join);
        found = !frame_seam(flux, &other, &across);
        const struct cbm_block *rival =
            across.count ? cbm_scan_block(&across, across.sightings) : NULL;
        found |= rival && rival->valid && memcmp(rival->bytes, block->bytes, CBM_BLOCK_BYTES) != 0;
        cbm_scan_free(&across);
    }
    return found;
}

static enum outcome try_seam(const struct cbm_flux *flux, struct cbm_scan *scan,
                             const struct cbm_sighting *last, const struct seam *seam,
                             enum certainty certainty)
{
    struct cbm_scan across = {.timed = scan->timed, .track = scan->track};
    enum outcome outcome = frame_seam(flux, seam, &across) ? MISFIT : NO_MEMORY;
    double seam_ns = scan->duration_ns - last->at_ns;
    if (certainty == BY_INDEX && !scan->exact && across.count > 1 &&
        has_rival(flux, scan, seam, cbm_scan_block(&across, across.sightings)))
        certainty = AMBIGUOUS;
    if (outcome == MISFIT && across.count > 1 &&
        (scan->exact ||
         (follows_on(scan, &across) && is_slip_proof(scan, &across, seam_ns, certainty))))
        outcome = adopt(scan, last, seam, &across) ? JOINED : NO_MEMORY;
    cbm_scan_free(&across);
    return outcome;
}

bool cbm_seam_mend(const struct cbm_flux *flux, struct cbm_scan *scan)
{
    const struct cbm_sighting *first = outermost(scan, false), *last = outermost(scan, true);
    if (!first || (!scan->exact && scan->turn_ns > 0 && seen_whole(scan, last->header.sector)))
        return true;
    if (!scan->exact && !scan->timed && last->block == CBM_BLOCK_CUT &&
        adopt_first_block(scan, last, first))
        return true;

    struct seam seam = {.from = last->at - CBM_MIN(last->at, LEAD_IN),
                        .end = flux->count - 1,
                        .until = CBM_MIN(first->at + HEADER_SPAN, flux->count)};
    enum outcome outcome = MISFIT;
    /* Index marks may be the writer's guess, so an overlap is looked for first. */
    struct overlaps overlaps =
        scan->exact ? (struct overlaps){0} : find_overlaps(flux, scan, last, first);
    bool ambiguous = overlaps.fits > 1;
    for (size_t i = 0; i < (ambiguous ? overlaps.count : overlaps.fits) && outcome == MISFIT; i++) {
        seam.resume = ambiguous ? overlaps.resume[i] : overlaps.any;
        outcome = try_seam(flux, scan, last, &seam, ambiguous ? AMBIGUOUS : ONLY_FIT);
    }
    seam.end = flux->count;
    seam.resume = 0;
    if (outcome != MISFIT || !is_one_turn(flux, scan, &seam.bridge))
        return outcome != NO_MEMORY;
    outcome = try_seam(flux, scan, last, &seam, BY_INDEX);
    for (int join = 0; scan->timed && join < OTHER_JOINS && outcome == MISFIT; join++) {
        struct seam other = other_join(flux, scan, seam, join);
        outcome = try_seam(flux, scan, last, &other, AMBIGUOUS);
    }
    return outcome != NO_MEMORY;
}

#include "transcoder/recovery/locate.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define MOST_SLOTS_APART 8 /* beyond that, two headers say little about what lies between */
#define MOST_SLOTS_BEYOND 2
#define GAP_PLAY 30  /* cells by which drives differ in the gap after a header */
#define SLOT_PLAY 60 /* cells by which a block, written at another speed, moves the next header */

struct layout {
    const struct cbm_recovery *recovery;
    const struct rec_levels *read;
    struct rec_sighting *sightings;
    struct rec_anchors anchors;
    int sectors;
    int pitch;         /* cells from one header to the next */
    int to_block;      /* and to its block, as the geometry has it */
    int last_to_block; /* as last seen */
    float usual;       /* mean size of rec_reversal() */
    bool seam_fits;    /* the headers on either side of it follow each other */
    bool failed;
};

int rec_start_fit(const int8_t *level, int at)
{
    const int ones = REC_START_BITS - CBM_GCR_BYTE_BITS;
    uint32_t pattern = ((1u << ones) - 1) << CBM_GCR_BYTE_BITS | cbm_gcr_encode(CBM_DATA_MARK);
    return rec_match(level, at - ones, pattern, REC_START_BITS);
}

static float mean_reversal(const int8_t *level, int count, int stride)
{
    int sum = 0, taken = 0;
    for (int at = 1; at < count; at += stride, taken++)
        sum += abs(rec_reversal(level, at));
    return taken ? (float)sum / (float)taken : 0;
}

/* Firm levels and legal codes. Bits look firm whatever the signal was, so flux goes first. */
static float quality_of(const struct rec_copy *copy)
{
    float illegal = (float)rec_illegal_codes(copy->level, REC_MARGIN, CBM_BLOCK_BITS);
    float firmness = mean_reversal(copy->level, REC_SPAN, 1) / REC_FULL;
    return (copy->timed ? firmness : firmness * 0.7f) - illegal / (2 * CBM_BLOCK_BYTES);
}

static void keep_copy(struct layout *layout, struct rec_sighting *sighting, int start)
{
    const struct rec_levels *read = layout->read;
    struct rec_copy copy = {.timed = read->timed, .jitter = read->jitter};
    int from = start - REC_MARGIN;
    for (int at = CBM_MAX(from, 0); at < CBM_MIN(from + REC_SPAN, read->count); at++)
        copy.level[at - from] = read->level[at];
    if (read->timed && read->seam > start && read->seam < start + CBM_BLOCK_BITS)
        copy.seam = read->seam - from;
    if (read->timed && !layout->seam_fits && start + CBM_BLOCK_BITS > read->seam)
        return;
    copy.quality = quality_of(&copy);

    size_t at = 0;
    while (at < sighting->count && sighting->copies[at].quality >= copy.quality)
        at++;
    if (at == REC_MOST_COPIES)
        return;
    size_t count = CBM_MIN(sighting->count + 1, REC_MOST_COPIES);
    if (!cbm_grow(&sighting->copies, &sighting->capacity, count, sizeof copy)) {
        layout->failed = true;
        return;
    }
    memmove(sighting->copies + at + 1, sighting->copies + at, (count - 1 - at) * sizeof copy);
    sighting->copies[at] = copy;
    sighting->count = count;
}

/* Where the block behind a header starts. `play` is the doubt in the header's own place. */
static int find_block(const struct layout *layout, int header, int play)
{
    const struct rec_levels *read = layout->read;
    int expected = header + layout->to_block, start = expected;
    int best = (int)(0.6f * REC_START_BITS * layout->usual);
    /* Drives differ in the length of the gap, and any of them may have saved the block. */
    int last = CBM_MIN(expected + layout->to_block / 2 + play, read->count - CBM_BLOCK_BITS);
    for (int at = CBM_MAX(header + REC_HEADER_CELLS - play, REC_START_BITS); at <= last; at++) {
        if (rec_reversal(read->level, at) > 0)
            continue;
        int fit = rec_start_fit(read->level, at) - abs(at - expected) / 2;
        if (fit > best) {
            best = fit;
            start = at;
        }
    }
    return start;
}

/* Takes the sector whose header lies within `play` cells of `header`. */
static void take(struct layout *layout, int sector, int header, int play)
{
    const struct rec_levels *read = layout->read;
    const struct cbm_recovery *recovery = layout->recovery;
    struct rec_sighting *sighting = &layout->sightings[sector];
    uint8_t expected[CBM_HEADER_BYTES];
    rec_header_bytes(recovery->track, sector, recovery->has_id ? recovery->id : layout->anchors.id,
                     expected);
    if (header <= CBM_SYNC_BITS || header + CBM_HEADER_BITS > read->count)
        return;
    int start = find_block(layout, header, play), found = header;
    /* The block shows best where a header that was not found must be. */
    if (play) {
        found = rec_seek_header(read, expected, start - layout->last_to_block, GAP_PLAY);
        found = found ? found : start - layout->last_to_block;
    } else if (abs(start - header - layout->to_block) <= GAP_PLAY) {
        layout->last_to_block = start - header;
    }
    if (found <= CBM_SYNC_BITS)
        return;
    /* What lies wholly past the seam has been taken at the start of the read. */
    if (start + CBM_BLOCK_BITS >= read->count || found - CBM_SYNC_BITS > read->seam)
        return;
    memcpy(sighting->expected, expected, sizeof expected);
    rec_vote_header(&sighting->header, read, found, layout->usual, expected);
    keep_copy(layout, sighting, start);
}

/* How many slots lie from `a` to `b`, if their numbers agree with their distance; otherwise 0. */
static int slots_between(const struct layout *layout, const struct rec_anchor *a,
                         const struct rec_anchor *b)
{
    if (a->foreign || b->foreign)
        return 0;
    int slots = (b->sector - a->sector + layout->sectors) % layout->sectors;
    int spare = b->at - a->at - slots * layout->pitch, play = SLOT_PLAY * (2 + slots);
    int long_gap = b->sector < a->sector ? layout->pitch / 2 : 0; /* before sector 0 */
    return slots <= MOST_SLOTS_APART && spare >= -play && spare <= play + long_gap ? slots : 0;
}

static int compare_ints(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

/* Measures the pitch, and returns whether the sectors lie in the order of their numbers. */
static bool measure_pitch(struct layout *layout)
{
    int pitches[64], count = 0, others = 0;
    for (size_t i = 1; i < layout->anchors.count && count < (int)CBM_COUNT(pitches); i++) {
        const struct rec_anchor *b = &layout->anchors.items[i], *a = b - 1;
        int slots = (b->at - a->at + layout->pitch / 2) / layout->pitch;
        if (a->foreign || b->foreign || slots > MOST_SLOTS_APART)
            continue;
        if (!slots || (a->sector + slots) % layout->sectors != b->sector)
            others += a->exact && b->exact;
        else if (b->sector > a->sector)
            pitches[count++] = (b->at - a->at) / slots;
    }
    qsort(pitches, (size_t)count, sizeof *pitches, compare_ints);
    if (count)
        layout->pitch = pitches[count / 2];
    return count > 4 * others;
}

/* Drops each inexact header that no other header nearby agrees with. Where the sectors are in
 * order, the same goes for an exact one: two errors can turn a header into another sector's. */
static void drop_unsupported(struct layout *layout, bool in_order)
{
    struct rec_anchor *items = layout->anchors.items;
    size_t kept = 0, count = layout->anchors.count;
    for (size_t i = 0; i < count; i++) {
        struct rec_anchor self = items[i];
        bool supported = self.exact && (self.foreign || !in_order);
        for (size_t back = 1; back <= 2 && back <= kept; back++)
            supported |= self.foreign ? items[kept - back].foreign
                                      : slots_between(layout, &items[kept - back], &self) > 0;
        for (size_t next = i + 1; next <= i + 2 && next < count; next++)
            supported |=
                self.foreign ? items[next].foreign : slots_between(layout, &self, &items[next]) > 0;
        if (supported)
            items[kept++] = self;
    }
    layout->anchors.count = kept;
}

/* Takes the sector `slots` before or after an anchor. */
static void take_beside(struct layout *layout, const struct rec_anchor *anchor, int slots)
{
    int sector = anchor->sector + slots, play = SLOT_PLAY + SLOT_PLAY * abs(slots) / 2;
    int header = anchor->at + slots * layout->pitch;
    /* The gap before sector 0 is of any length, so nothing is placed across it. */
    if (sector >= 0 && sector < layout->sectors)
        take(layout, sector, header, play);
}

static void take_between(struct layout *layout, const struct rec_anchor *a,
                         const struct rec_anchor *b)
{
    int slots = slots_between(layout, a, b);
    for (int i = 1; i < slots; i++) {
        bool from_a = b->sector > a->sector ? 2 * i <= slots : a->sector + i < layout->sectors;
        take_beside(layout, from_a ? a : b, from_a ? i : i - slots);
    }
}

static void take_all(struct layout *layout, bool by_place)
{
    const struct rec_anchor *items = layout->anchors.items;
    size_t count = layout->anchors.count;
    for (size_t i = 1; i < count; i++)
        if (items[i - 1].at < layout->read->seam && items[i].at >= layout->read->seam)
            layout->seam_fits = slots_between(layout, &items[i - 1], &items[i]) > 0;
    for (size_t i = 0; i < count; i++) {
        const struct rec_anchor *anchor = &items[i], *next = i + 1 < count ? anchor + 1 : NULL;
        /* The head may have drifted to the next track anywhere before that track's header. */
        bool drifts = next && next->foreign && next->at - anchor->at < 3 * layout->pitch / 2 &&
                      layout->read->spaced && next->sector < layout->sectors && i + 2 < count &&
                      next[1].foreign;
        if (anchor->foreign || drifts)
            continue;
        take(layout, anchor->sector, anchor->at, 0);
        if (by_place && next)
            take_between(layout, anchor, next);
    }
    if (!by_place || count < 2)
        return;
    /* The read's ends have a header on one side only, so trust them only if no other track shows.
     */
    for (size_t i = 0; i < count; i++)
        if (items[i].foreign)
            return;
    for (int slots = 1; slots <= MOST_SLOTS_BEYOND; slots++) {
        if (slots_between(layout, &items[0], &items[1]))
            take_beside(layout, &items[0], -slots);
        if (slots_between(layout, &items[count - 2], &items[count - 1]))
            take_beside(layout, &items[count - 1], slots);
    }
}

bool rec_locate(const struct cbm_recovery *recovery, const struct rec_levels *read,
                struct rec_sighting *sightings)
{
    const struct cbm_framing *framing = recovery->geometry->framing;
    const struct cbm_band *band = cbm_geometry_band(recovery->geometry, recovery->track);
    int off_bits = framing->off_bytes * CBM_GCR_BYTE_BITS;
    struct layout layout = {
        .recovery = recovery,
        .read = read,
        .sightings = sightings,
        .sectors = band->sectors,
        .to_block = CBM_HEADER_BITS + off_bits + framing->header_gap_bits + framing->data_sync_bits,
        .usual = mean_reversal(read->level, read->count, 7),
    };
    layout.last_to_block = layout.to_block;
    layout.pitch = layout.to_block + CBM_BLOCK_BITS + off_bits + band->tail_gap_bits +
                   framing->header_sync_bits;
    layout.failed = !rec_find_anchors(read, recovery->track, band->sectors, &layout.anchors);
    if (!layout.failed) {
        bool by_place = read->spaced && measure_pitch(&layout);
        drop_unsupported(&layout, by_place);
        take_all(&layout, by_place);
    }
    free(layout.anchors.items);
    return !layout.failed;
}

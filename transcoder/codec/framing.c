#include "transcoder/codec/framing.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/codec/field.h"

#define SYNC_INTERVALS (CBM_SYNC_BITS - 1)
#define SYNC_WINDOW 16     /* intervals that set the clock */
#define GAP_BYTE 8         /* past the off bytes, and well before the block's sync */
#define PAIRING_CELLS 1200 /* a block further behind a header is another sector's */
#define LONGEST_GAP_CELLS 2000
#define FLAWS_AT_A_SPLICE 2
#define HEADER_INTERVALS 32 /* about; no more than reach its off bytes */
#define CACHED_SECTORS 32

/* The runs of a sector's last block: the next turn's need no decoding if they are the same. */
struct cached_block {
    uint8_t runs[CBM_FIELD_RUNS];
    size_t count;
    int block;
};

struct framer {
    struct cbm_scan *scan;
    struct cbm_clock clock;
    uint64_t ticks; /* from the start to `clock.at` */
    bool open;      /* the last sighting may yet get a block */
    bool has_last_end;
    size_t last_end; /* of the last header or whole block, in intervals */
    uint64_t last_end_ticks;
    bool failed;
    struct cbm_field field;
    struct cached_block cache[CACHED_SECTORS];
};

static struct cbm_sighting *last_sighting(const struct framer *framer)
{
    return &framer->scan->sightings[framer->scan->count - 1];
}

static double now_ns(const struct framer *framer)
{
    return (double)framer->ticks * framer->clock.flux->tick_ns;
}

/* Whether the flux since the last field is too long for a gap, or lacks a header, and is flawless
 * but for its splices. */
static bool calm_before(const struct framer *framer, bool has_header)
{
    if (!framer->has_last_end || framer->last_end >= framer->clock.at)
        return false;
    double cells = (double)(framer->ticks - framer->last_end_ticks) / framer->clock.cell;
    if (has_header && cells < LONGEST_GAP_CELLS)
        return false;
    struct cbm_clock clock = framer->clock;
    clock.at = framer->last_end;
    size_t splices = 2 + 2 * (size_t)(cells / CBM_BLOCK_BITS);
    return cbm_field_count_flaws(&clock, framer->clock.at - clock.at) <=
           splices * FLAWS_AT_A_SPLICE;
}

static struct cbm_sighting *add_sighting(struct framer *framer, bool has_header)
{
    struct cbm_scan *scan = framer->scan;
    if (!cbm_grow(&scan->sightings, &scan->capacity, scan->count + 1, sizeof *scan->sightings)) {
        framer->failed = true;
        return NULL;
    }
    scan->sightings[scan->count++] = (struct cbm_sighting){
        .at_ns = now_ns(framer),
        .at = framer->clock.at,
        .cell_ns = framer->clock.cell * (float)framer->clock.flux->tick_ns,
        .has_header = has_header,
        .gap_byte = -1,
        .block = CBM_BLOCK_NONE,
        .calm_before = calm_before(framer, has_header),
    };
    framer->open = has_header;
    return last_sighting(framer);
}

struct lead {
    uint8_t bytes[GAP_BYTE + 1];
    size_t legal; /* bytes before the first illegal code */
    bool whole, safe;
};

static bool sums_as_header(const struct lead *lead)
{
    return lead->legal >= CBM_HEADER_BYTES &&
           cbm_checksum(lead->bytes + 1, CBM_HEADER_BYTES - 1) == 0;
}

static bool is_plain(const struct lead *lead)
{
    return lead->bytes[0] == CBM_HEADER_MARK ? sums_as_header(lead)
                                             : lead->bytes[0] == CBM_DATA_MARK && lead->legal;
}

static struct lead decode_lead(const struct cbm_field *field, size_t size)
{
    struct lead lead = {.whole = field->whole, .safe = field->safe};
    lead.legal = cbm_field_decode(field, lead.bytes, size);
    return lead;
}

/* The first bytes behind a sync, which tell what it is. */
static struct lead read_lead(struct framer *framer)
{
    struct cbm_field *field = &framer->field;
    cbm_field_clock(&framer->clock, sizeof(struct lead){0}.bytes * CBM_GCR_BYTE_BITS, field);
    static const uint8_t data_mark_runs[] = {2, 2, 2, 2, 1, 1};
    if (field->safe && field->whole && field->count > sizeof data_mark_runs &&
        memcmp(field->runs, data_mark_runs, sizeof data_mark_runs) == 0)
        return (struct lead){{CBM_DATA_MARK}, 1, true, true};
    struct lead lead = decode_lead(field, sizeof lead.bytes);
    if (lead.safe && lead.whole)
        return lead;
    /* A flaw in the gap does not count against the header. */
    cbm_field_clock(&framer->clock, CBM_HEADER_BITS, field);
    lead.safe = field->safe;
    lead.whole = field->whole;
    if (lead.safe || is_plain(&lead))
        return lead;
    cbm_field_clock_closely(&framer->clock, CBM_HEADER_BITS, field);
    struct lead close = decode_lead(field, CBM_HEADER_BYTES);
    return is_plain(&close) ? close : lead;
}

static void take_header(struct framer *framer, const struct lead *lead)
{
    struct cbm_sighting *sighting = add_sighting(framer, true);
    if (!sighting)
        return;
    const uint8_t *bytes = lead->bytes;
    sighting->header =
        (struct cbm_header){bytes[0], bytes[1], bytes[2], bytes[3], bytes[4], bytes[5]};
    sighting->header_legal = lead->legal >= CBM_HEADER_BYTES;
    sighting->header_valid = bytes[0] == CBM_HEADER_MARK && sums_as_header(lead);
    sighting->header_safe = lead->safe;
    sighting->gap_byte = lead->legal > GAP_BYTE ? bytes[GAP_BYTE] : -1;
}

static int add_block(struct framer *framer, struct cached_block *cached)
{
    struct cbm_scan *scan = framer->scan;
    const struct cbm_field *field = &framer->field;
    if (cached->count == field->count && memcmp(cached->runs, field->runs, field->count) == 0)
        return cached->block;
    if (!cbm_grow(&scan->blocks, &scan->block_capacity, scan->block_count + 1,
                  sizeof *scan->blocks)) {
        framer->failed = true;
        return CBM_BLOCK_CUT;
    }
    struct cbm_block *block = &scan->blocks[scan->block_count];
    block->legal = cbm_field_decode(field, block->bytes, CBM_BLOCK_BYTES) == CBM_BLOCK_BYTES;
    block->valid = block->legal && block->bytes[0] == CBM_DATA_MARK &&
                   cbm_checksum(block->bytes + 1, CBM_BLOCK_BYTES - 1) == 0;
    block->flaws = 0;
    /* The last run may reach past the block. */
    for (size_t i = 0; !block->legal && i + 1 < field->count; i++)
        block->flaws = (block->flaws + field->runs[i]) * 0x9E3779B1u;
    memcpy(cached->runs, field->runs, field->count);
    cached->count = field->count;
    cached->block = (int)scan->block_count++;
    return cached->block;
}

/* Returns whether the block is beyond doubt, so that no sync need be looked for inside it. */
static bool take_block(struct framer *framer, bool paired, bool marked)
{
    struct cbm_sighting *sighting = paired ? last_sighting(framer) : add_sighting(framer, false);
    if (!sighting)
        return false;
    const struct cbm_field *field = &framer->field;
    cbm_field_clock(&framer->clock, CBM_BLOCK_BITS, &framer->field);
    framer->open = !marked;
    sighting->gap_cells = (int)((now_ns(framer) - sighting->at_ns) / sighting->cell_ns + 0.5);
    sighting->block_safe = field->safe;
    sighting->block = CBM_BLOCK_CUT;
    if (!field->whole)
        return false;
    sighting->block = add_block(framer, &framer->cache[sighting->header.sector % CACHED_SECTORS]);
    framer->has_last_end = true;
    framer->last_end = framer->clock.at + field->count;
    framer->last_end_ticks = framer->ticks + field->ticks;
    return sighting->block >= 0 && framer->scan->blocks[sighting->block].valid;
}

static bool awaits_block(const struct framer *framer)
{
    if (!framer->open)
        return false;
    const struct cbm_sighting *last = last_sighting(framer);
    return now_ns(framer) - last->at_ns < PAIRING_CELLS * last->cell_ns;
}

/* A run of equal intervals in a gap looks like a sync at half the rate. */
static bool at_headers_rate(const struct framer *framer)
{
    double cell_ns = framer->clock.cell * framer->clock.flux->tick_ns;
    return cell_ns < 1.4 * last_sighting(framer)->cell_ns;
}

static void step_over(struct framer *framer, size_t count, uint64_t ticks)
{
    framer->clock.at += count;
    framer->ticks += ticks;
}

/* Stepping over what cannot hold a sync spares the search its worst branches. */
static void step_over_header(struct framer *framer)
{
    const uint32_t *intervals = framer->clock.flux->intervals + framer->clock.at;
    uint64_t ticks = 0;
    size_t count = CBM_MIN(HEADER_INTERVALS, framer->field.count);
    for (size_t i = 0; i < count; i++)
        ticks += intervals[i];
    step_over(framer, count, ticks);
    framer->has_last_end = true;
    framer->last_end = framer->clock.at;
    framer->last_end_ticks = framer->ticks;
}

/* Deals with the field at `clock.at`, and may move past it. */
static void take_field(struct framer *framer)
{
    struct lead lead = read_lead(framer);
    /* A read of bits is given a sync at its start, whether or not the disk has one. */
    bool given = framer->clock.steady && framer->clock.at < 2 * CBM_SYNC_BITS;
    if (lead.legal && lead.safe && !given) {
        double step = framer->clock.cell * framer->clock.flux->tick_ns / CBM_SYNC_CELL_STEP_NS;
        framer->scan->sync_cells |= UINT64_C(1) << (int)CBM_MIN(step, 63);
    }
    bool paired = awaits_block(framer);
    if (lead.bytes[0] == CBM_DATA_MARK && lead.legal) {
        if (take_block(framer, paired, true))
            step_over(framer, framer->field.count, framer->field.ticks);
        return;
    }
    if (!lead.whole)
        return;
    if (lead.bytes[0] == CBM_HEADER_MARK && lead.legal && (!paired || sums_as_header(&lead))) {
        take_header(framer, &lead);
        if (sums_as_header(&lead))
            step_over_header(framer);
    } else if (paired) {
        if (last_sighting(framer)->block == CBM_BLOCK_NONE && at_headers_rate(framer))
            take_block(framer, true, false);
    } else if (lead.safe && sums_as_header(&lead) && lead.bytes[3] != 0) {
        take_header(framer, &lead); /* one whose mark was spoilt */
    }
}

/* Moves on to the end of the next sync: a run of like intervals that a longer one ends. */
static bool find_sync(struct framer *framer)
{
    const uint32_t *intervals = framer->clock.flux->intervals;
    const size_t count = framer->clock.flux->count;
    uint64_t ticks = framer->ticks, sum = 0, weight = 0;
    size_t length = 0;
    for (size_t at = framer->clock.at; at < count; ticks += intervals[at++]) {
        uint64_t scaled = intervals[at] * weight;
        bool longer = 2 * scaled >= 3 * sum;
        if (!longer && 5 * scaled > 3 * sum) {
            length++;
            sum += intervals[at];
            if (++weight == SYNC_WINDOW + SYNC_WINDOW / 2) {
                sum = sum * 2 / 3;
                weight = SYNC_WINDOW;
            }
            continue;
        }
        if (longer && length >= SYNC_INTERVALS && (!framer->clock.steady || sum == weight)) {
            framer->clock.at = at;
            framer->clock.cell = (float)sum / (float)weight;
            framer->ticks = ticks;
            return true;
        }
        length = weight = 1;
        sum = intervals[at];
    }
    framer->ticks = ticks;
    return false;
}

bool cbm_frame(const struct cbm_flux *flux, struct cbm_scan *scan)
{
    /* Not zeroed as a whole: most of it is the cache, which a short read never touches. */
    struct framer *framer = malloc(sizeof *framer);
    if (!framer)
        return false;
    memset(framer, 0, offsetof(struct framer, field));
    for (int i = 0; i < CACHED_SECTORS; i++)
        framer->cache[i].count = 0;
    framer->scan = scan;
    framer->clock = (struct cbm_clock){cbm_quantiser_best(), flux, 0, 1, !scan->timed};

    while (!framer->failed && find_sync(framer))
        take_field(framer);
    if (framer->open && last_sighting(framer)->block == CBM_BLOCK_NONE)
        last_sighting(framer)->block = CBM_BLOCK_CUT;
    scan->duration_ns = now_ns(framer);
    bool failed = framer->failed;
    free(framer);
    return !failed;
}

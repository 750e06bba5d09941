#include "transcoder/codec/judge.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/codec/label.h"

#define MAX_VERSIONS 8  /* of one sector; past that it is noise, and left to recovery */
#define TROUBLE_SHARE 8 /* one bad pass in this many */

/* One way in which a sector was read, and how often. */
struct version {
    uint8_t error;
    struct cbm_header header;
    const struct cbm_block *block;
    int passes, safe_passes;
    bool exact, untimed;
};

struct tally {
    struct version versions[MAX_VERSIONS];
    int count;
    int bad_passes;
    bool overflowed;
    bool header_seen; /* a valid one, though perhaps without the end of its block */
};

struct hearing {
    const struct cbm_case *track;
    struct tally tallies[CBM_MAX_GCR_SECTORS];
    uint32_t absent;
    bool has_sync, timed, suspect;
};

static bool has_disks_id(const struct cbm_case *track, const struct cbm_header *header)
{
    return !track->has_id || (header->id1 == track->id[0] && header->id2 == track->id[1]);
}

/* What a drive would say of this pass, in the order in which it checks. */
static uint8_t error_of(const struct cbm_case *track, int sector,
                        const struct cbm_sighting *sighting, const struct cbm_block *block)
{
    const struct cbm_header *header = &sighting->header;
    if (!sighting->has_header || header->mark != CBM_HEADER_MARK || header->track != track->track ||
        header->sector != sector)
        return CBM_SECTOR_NO_HEADER;
    if (!sighting->header_valid)
        return CBM_SECTOR_HEADER_CHECKSUM;
    if (!has_disks_id(track, header))
        return CBM_SECTOR_WRONG_ID;
    if (!block || block->bytes[0] != CBM_DATA_MARK)
        return CBM_SECTOR_NO_DATA;
    if (!block->legal)
        return CBM_SECTOR_BAD_GCR;
    return block->valid ? CBM_SECTOR_OK : CBM_SECTOR_DATA_CHECKSUM;
}

static bool same_block(const struct cbm_block *a, const struct cbm_block *b)
{
    return a == b ||
           (a && b && a->flaws == b->flaws && memcmp(a->bytes, b->bytes, CBM_BLOCK_BYTES) == 0);
}

static bool is_header_error(uint8_t error)
{
    return error == CBM_SECTOR_NO_HEADER || error == CBM_SECTOR_HEADER_CHECKSUM ||
           error == CBM_SECTOR_WRONG_ID;
}

static bool are_in_order(const struct cbm_sighting *a, const struct cbm_sighting *b)
{
    return a->has_header && b->has_header && b->header.sector == a->header.sector + 1;
}

/* Two errors can turn a header into another sector's, but hardly into the one that is due. */
static bool is_surely_named(const struct cbm_scan *scan, const struct cbm_sighting *sighting)
{
    return sighting->header_safe ||
           (sighting > scan->sightings && are_in_order(sighting - 1, sighting)) ||
           (sighting + 1 < scan->sightings + scan->count && are_in_order(sighting, sighting + 1));
}

/* Whether the timing vouches for what makes this pass good, or bad. */
static bool is_safe(uint8_t error, const struct cbm_scan *scan, const struct cbm_sighting *sighting)
{
    if (!scan->timed)
        return true;
    if (!sighting->has_header)
        return sighting->calm_before && sighting->block_safe;
    if (is_header_error(error))
        return sighting->header_safe;
    if (sighting->block != CBM_BLOCK_NONE)
        return sighting->block_safe && is_surely_named(scan, sighting);
    return sighting + 1 < scan->sightings + scan->count && sighting[1].calm_before;
}

static struct version *find_version(struct tally *tally, const struct version *seen)
{
    for (int i = 0; i < tally->count; i++) {
        struct version *version = &tally->versions[i];
        if (version->error != seen->error)
            continue;
        /* A spoilt header is the fault, whatever wear does to the block behind it. */
        if (is_header_error(seen->error)
                ? memcmp(&version->header, &seen->header, sizeof seen->header) == 0
                : same_block(version->block, seen->block))
            return version;
    }
    if (tally->count == MAX_VERSIONS) {
        tally->overflowed = true;
        return NULL;
    }
    tally->versions[tally->count] = *seen;
    return &tally->versions[tally->count++];
}

static void hear_sighting(struct hearing *hearing, int sector, const struct cbm_scan *scan,
                          const struct cbm_sighting *sighting)
{
    struct tally *tally = &hearing->tallies[sector];
    const struct cbm_block *block = cbm_scan_block(scan, sighting);
    uint8_t error = error_of(hearing->track, sector, sighting, block);
    tally->header_seen |= !is_header_error(error);
    if (sighting->again || (sighting->block == CBM_BLOCK_CUT && !is_header_error(error)))
        return;
    tally->bad_passes += error != CBM_SECTOR_OK;
    struct version seen = {.error = error, .header = sighting->header, .block = block};
    struct version *version = find_version(tally, &seen);
    if (!version)
        return;
    if (block && (!version->block || (block->valid && !version->block->valid)))
        version->block = block;
    bool safe = is_safe(error, scan, sighting);
    version->passes++;
    version->safe_passes += safe;
    version->exact |= scan->exact && safe;
    version->untimed |= !scan->timed;
}

static bool hear(struct hearing *hearing, const struct cbm_witness *witness)
{
    const struct cbm_case *track = hearing->track;
    const struct cbm_scan *scan = witness->scan;
    int *labels = malloc((scan->count + 1) * sizeof *labels);
    if (!labels)
        return false;
    int sectors = cbm_geometry_sectors(track->geometry, track->track);
    uint32_t absent = cbm_label(scan, track->track, sectors, labels);
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_sighting *sighting = &scan->sightings[i];
        /* Beside the track, a header that is not quite right may be anybody's. */
        if (labels[i] >= 0 &&
            (!witness->aside || (sighting->header_valid && sighting->header.track == track->track &&
                                 has_disks_id(track, &sighting->header))))
            hear_sighting(hearing, labels[i], scan, sighting);
    }
    free(labels);
    hearing->absent |= witness->aside ? 0 : absent;
    hearing->has_sync |= scan->count > 0 || cbm_scan_has_sync(scan, witness->cell_ns);
    hearing->suspect |= scan->suspect;
    hearing->timed |= scan->timed && !scan->exact;
    return true;
}

/* Whether so many passes went wrong that two errors in one block are likely. A sector that is
 * steadily wrong does not count. */
static bool is_troubled(const struct hearing *hearing, int sectors)
{
    int passes = 0, mishaps = 0;
    for (const struct tally *tally = hearing->tallies; tally < hearing->tallies + sectors; tally++)
        for (const struct version *version = tally->versions;
             version < tally->versions + tally->count; version++) {
            bool steady = version->exact || version->safe_passes >= 2 ||
                          version->error == CBM_SECTOR_WRONG_ID;
            passes += version->passes;
            mishaps += version->error != CBM_SECTOR_OK && !steady ? version->passes : 0;
        }
    return hearing->suspect || (mishaps >= 3 && mishaps * TROUBLE_SHARE >= passes);
}

static void store(struct cbm_sector *sector, enum cbm_state state, uint8_t error,
                  const struct cbm_block *block)
{
    cbm_sector_set(sector, state, error, block ? block->bytes + 1 : NULL);
}

/* Decides a sector of which some pass obeyed the format. False leaves it open. */
static bool decide_good(const struct tally *tally, const struct version *best, bool troubled,
                        struct cbm_sector *out)
{
    int rivals = 0, safe_rivals = 0;
    for (const struct version *other = tally->versions; other < tally->versions + tally->count;
         other++) {
        rivals += other != best && other->error == CBM_SECTOR_OK;
        safe_rivals += other != best && other->error == CBM_SECTOR_OK && other->safe_passes;
    }
    /* Two lost pulses can keep the timing and the checksum, so on a noisy track one pass is not
     * enough. */
    bool enough = best->exact || best->safe_passes >= 2 ||
                  (best->untimed ? tally->bad_passes < 2 : best->safe_passes && !troubled);
    if (enough && !rivals && !tally->overflowed) {
        store(out, CBM_CLEAN, CBM_SECTOR_OK, best->block);
        return true;
    }
    store(out, CBM_DOUBTFUL, CBM_SECTOR_DATA_CHECKSUM, best->block);
    /* With nothing else amiss, noise does not explain a disagreement. */
    return safe_rivals && (!troubled || best->exact);
}

static int differing_cells(uint8_t a, uint8_t b)
{
    return __builtin_popcount(cbm_gcr_encode(a) ^ cbm_gcr_encode(b));
}

/* Whether noise is no likely cause of this fault, even if it was seen only once. One lost or false
 * pulse can change a mark, but hardly on a quiet track. */
static bool is_gross(const struct version *version, bool troubled)
{
    const struct cbm_header *header = &version->header;
    uint8_t sum = header->sector ^ header->track ^ header->id1 ^ header->id2;
    switch (version->error) {
    case CBM_SECTOR_WRONG_ID:
        return true;
    case CBM_SECTOR_HEADER_CHECKSUM:
        return __builtin_popcount(sum ^ header->checksum) > 4;
    case CBM_SECTOR_NO_HEADER:
        return header->track && sum == header->checksum &&
               (differing_cells(header->mark, CBM_HEADER_MARK) != 1 || !troubled);
    case CBM_SECTOR_NO_DATA:
        return version->block && version->block->legal &&
               (differing_cells(version->block->bytes[0], CBM_DATA_MARK) > 1 || !troubled);
    default:
        return false;
    }
}

/* Decides a sector of which no pass obeyed the format. False leaves it open. */
static bool decide_bad(const struct tally *tally, const struct version *best, bool troubled,
                       struct cbm_sector *out, bool *unconfirmed)
{
    bool steady = tally->count == 1 || (best->safe_passes >= 2 &&
                                        2 * best->passes > tally->bad_passes && !best->untimed);
    bool confirmed = best->exact || best->safe_passes >= 2;
    if (is_header_error(best->error) && tally->header_seen)
        steady = false;
    /* Damage repeats too, so among signs of wear a fault needs good timing every time. */
    if (troubled && best->safe_passes < best->passes && !is_gross(best, troubled))
        steady = false;
    *unconfirmed = steady && !confirmed && best->safe_passes;
    if (steady && best->safe_passes && (confirmed || best->untimed || is_gross(best, troubled))) {
        store(out, best->block ? CBM_FAULTY : CBM_MISSING, best->error, best->block);
        return true;
    }
    /* A block that only its place names may be another sector's. */
    if (best->block && !is_header_error(best->error) && best->error != CBM_SECTOR_NO_DATA)
        store(out, CBM_DOUBTFUL, CBM_SECTOR_DATA_CHECKSUM, best->block);
    else
        store(out, CBM_MISSING, tally->header_seen ? CBM_SECTOR_NO_DATA : CBM_SECTOR_NO_HEADER,
              NULL);
    return false;
}

static int rank(const struct version *version)
{
    bool has_block = version->block && version->block->bytes[0] == CBM_DATA_MARK;
    return (version->error == CBM_SECTOR_OK) << 24 | CBM_MIN(version->safe_passes, 255) << 16 |
           (has_block && !is_header_error(version->error)) << 15 | CBM_MIN(version->passes, 255);
}

static void decide(const struct hearing *hearing, int sector, bool troubled,
                   struct cbm_verdict *verdict)
{
    const struct tally *tally = &hearing->tallies[sector];
    const struct version *best = NULL;
    for (int i = 0; i < tally->count; i++)
        if (!best || rank(&tally->versions[i]) > rank(best))
            best = &tally->versions[i];

    struct cbm_sector *out = &verdict->sectors[sector];
    uint32_t bit = 1u << sector;
    bool closed, unconfirmed = false;
    if (!best) {
        uint8_t error = hearing->has_sync ? CBM_SECTOR_NO_HEADER : CBM_SECTOR_NO_SYNC;
        store(out, CBM_MISSING, tally->header_seen ? CBM_SECTOR_NO_DATA : error, NULL);
        closed = !tally->header_seen && (hearing->absent & bit || !hearing->timed);
    } else if (best->error == CBM_SECTOR_OK) {
        closed = decide_good(tally, best, troubled, out);
    } else {
        closed = decide_bad(tally, best, troubled, out, &unconfirmed);
    }
    verdict->open = (verdict->open & ~bit) | (closed ? 0 : bit);
    verdict->unconfirmed = (verdict->unconfirmed & ~bit) | (unconfirmed ? bit : 0);
    verdict->foreign &= ~bit;
    if (best && best->error == CBM_SECTOR_WRONG_ID && best->safe_passes && !tally->header_seen)
        verdict->foreign |= bit;
}

enum cbm_status cbm_judge(const struct cbm_case *track, struct cbm_verdict *out,
                          struct cbm_error *err)
{
    struct hearing hearing = {.track = track};
    int sectors = cbm_geometry_sectors(track->geometry, track->track);
    *out = (struct cbm_verdict){.open = (1u << sectors) - 1};
    for (int aside = 0; aside < 2; aside++) {
        for (size_t i = 0; i < track->count; i++)
            if (track->witnesses[i].aside == aside && !hear(&hearing, &track->witnesses[i]))
                return cbm_fail_nomem(err);
        bool troubled = is_troubled(&hearing, sectors);
        for (int n = 0; n < sectors; n++)
            if (out->open >> n & 1 || out->sectors[n].state == CBM_MISSING)
                decide(&hearing, n, troubled, out);
    }
    out->no_sync = !hearing.has_sync;
    return CBM_OK;
}

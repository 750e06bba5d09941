#include "transcoder/recovery/headers.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define SYNC_ONES 8 /* a worn sync may have lost some */
#define SYNC_PATTERN ((1u << CBM_SYNC_BITS) - 1)
#define NEIGHBOURS 2            /* tracks on either side whose headers a head may pick up */
#define NEAR (5 * 2 * REC_FULL) /* five wrong bits */
#define CLEARLY (2 * REC_FULL)  /* one wrong bit */

enum {
    MARK,
    CHECKSUM,
    SECTOR,
    TRACK,
    ID2,
    ID1
};

/* How well each code fits each nibble of what may be a header. */
struct fits {
    int of[2 * CBM_HEADER_BYTES][16];
    uint8_t best[CBM_HEADER_BYTES];
};

static int byte_fit(const struct fits *fits, int field, unsigned value)
{
    return fits->of[2 * field][value >> 4 & 15] + fits->of[2 * field + 1][value & 15];
}

static void choose_best(struct fits *fits)
{
    for (int nibble = 0; nibble < 2 * CBM_HEADER_BYTES; nibble++) {
        int best = 0;
        for (int value = 1; value < 16; value++)
            if (fits->of[nibble][value] > fits->of[nibble][best])
                best = value;
        fits->best[nibble / 2] = (uint8_t)(nibble % 2 ? fits->best[nibble / 2] << 4 | best : best);
    }
}

static void measure(const int8_t *level, int at, struct fits *fits)
{
    for (int nibble = 0; nibble < 2 * CBM_HEADER_BYTES; nibble++)
        for (int value = 0; value < 16; value++)
            fits->of[nibble][value] =
                rec_match(level, at + nibble * REC_CODE_BITS, cbm_gcr_code[value], REC_CODE_BITS);
    choose_best(fits);
}

void rec_header_bytes(int track, int sector, const uint8_t id[2], uint8_t bytes[CBM_HEADER_BYTES])
{
    const uint8_t header[] = {CBM_HEADER_MARK, 0, (uint8_t)sector, (uint8_t)track, id[1], id[0]};
    memcpy(bytes, header, sizeof header);
    bytes[CHECKSUM] = cbm_checksum(header + SECTOR, CBM_HEADER_BYTES - SECTOR);
}

/* Lists every sync that something like a header's mark follows. */
static bool find_marks(const struct rec_levels *read, struct rec_anchors *out)
{
    const unsigned header = cbm_gcr_encode(CBM_HEADER_MARK), data = cbm_gcr_encode(CBM_DATA_MARK);
    const uint32_t sync_end = ((1u << SYNC_ONES) - 1) << 1;
    uint32_t bits = 0;
    for (int at = 1; at + CBM_HEADER_BITS < read->count; at++) {
        bits = bits << 1 | rec_bits(read->level, at, 1);
        if ((bits & (sync_end | 1)) != sync_end || at <= CBM_SYNC_BITS)
            continue;
        int fit = rec_match(read->level, at, header, CBM_GCR_BYTE_BITS);
        if (fit < 3 * REC_FULL || fit <= rec_match(read->level, at, data, CBM_GCR_BYTE_BITS))
            continue;
        if (!cbm_grow(&out->items, &out->capacity, out->count + 1, sizeof *out->items))
            return false;
        out->items[out->count++] = (struct rec_anchor){.at = at};
        at += CBM_HEADER_BITS - 1;
        bits = 0;
    }
    return true;
}

static void find_id(const struct rec_levels *read, struct rec_anchors *anchors)
{
    struct fits sum = {0}, fits;
    for (size_t i = 0; i < anchors->count; i++) {
        measure(read->level, anchors->items[i].at, &fits);
        for (int nibble = 2 * ID2; nibble < 2 * CBM_HEADER_BYTES; nibble++)
            for (int value = 0; value < 16; value++)
                sum.of[nibble][value] += fits.of[nibble][value];
    }
    choose_best(&sum);
    anchors->id[0] = sum.best[ID1];
    anchors->id[1] = sum.best[ID2];
}

static int header_fit(const struct fits *fits, const uint8_t bytes[CBM_HEADER_BYTES])
{
    int sum = 0;
    for (int field = 0; field < CBM_HEADER_BYTES; field++)
        sum += byte_fit(fits, field, bytes[field]);
    return sum;
}

/* Names the header at `anchor->at`, or returns false. */
static bool identify(const struct rec_levels *read, int track, int sectors, const uint8_t id[2],
                     struct rec_anchor *anchor)
{
    struct fits fits;
    measure(read->level, anchor->at, &fits);
    int ideal = 0;
    for (int i = 0; i < CBM_HEADER_BITS; i++)
        ideal += abs(rec_reversal(read->level, anchor->at + i));
    bool legal = header_fit(&fits, fits.best) > ideal - CLEARLY / 2;
    if (legal && fits.best[MARK] == CBM_HEADER_MARK &&
        cbm_checksum(fits.best + CHECKSUM, CBM_HEADER_BYTES - CHECKSUM) == 0) {
        anchor->sector = fits.best[SECTOR];
        anchor->foreign = fits.best[TRACK] != track || anchor->sector >= sectors;
        anchor->exact = true;
        return true;
    }

    int best = INT_MIN / 2, second = best;
    for (int other = CBM_MAX(track - NEIGHBOURS, 0); other <= track + NEIGHBOURS; other++)
        for (int sector = 0; sector < sectors; sector++) {
            uint8_t bytes[CBM_HEADER_BYTES];
            rec_header_bytes(other, sector, id, bytes);
            int fit = header_fit(&fits, bytes);
            second = CBM_MAX(second, CBM_MIN(fit, best));
            if (fit > best) {
                best = fit;
                anchor->sector = sector;
                anchor->foreign = other != track;
            }
        }
    return best >= ideal - NEAR && best >= second + CLEARLY;
}

bool rec_find_anchors(const struct rec_levels *read, int track, int sectors,
                      struct rec_anchors *out)
{
    if (!find_marks(read, out))
        return false;
    find_id(read, out);
    size_t kept = 0;
    for (size_t i = 0; i < out->count; i++)
        if (identify(read, track, sectors, out->id, &out->items[i]))
            out->items[kept++] = out->items[i];
    out->count = kept;
    return true;
}

static unsigned expected_bit(const uint8_t bytes[CBM_HEADER_BYTES], int cell)
{
    if (cell < CBM_SYNC_BITS)
        return 1;
    cell -= CBM_SYNC_BITS;
    return cbm_gcr_encode(bytes[cell / CBM_GCR_BYTE_BITS]) >> (9 - cell % CBM_GCR_BYTE_BITS) & 1;
}

int rec_seek_header(const struct rec_levels *read, const uint8_t bytes[CBM_HEADER_BYTES], int near,
                    int reach)
{
    int best = REC_HEADER_CELLS * REC_FULL / 4, place = 0;
    for (int at = CBM_MAX(near - reach, CBM_SYNC_BITS + 1);
         at <= near + reach && at + CBM_HEADER_BITS <= read->count; at++) {
        int fit = rec_match(read->level, at - CBM_SYNC_BITS, SYNC_PATTERN, CBM_SYNC_BITS);
        for (int field = 0; field < CBM_HEADER_BYTES; field++)
            fit += rec_match(read->level, at + field * CBM_GCR_BYTE_BITS,
                             cbm_gcr_encode(bytes[field]), CBM_GCR_BYTE_BITS);
        fit -= abs(at - near);
        if (fit > best) {
            best = fit;
            place = at;
        }
    }
    return place;
}

void rec_vote_header(struct rec_header_votes *votes, const struct rec_levels *read, int at,
                     float usual, const uint8_t bytes[CBM_HEADER_BYTES])
{
    bool right = true;
    for (int cell = 0; cell < REC_HEADER_CELLS; cell++) {
        int vote = rec_reversal(read->level, at - CBM_SYNC_BITS + cell);
        votes->reversal[cell] += (float)vote;
        right &= (vote > 0) == expected_bit(bytes, cell);
    }
    votes->reads++;
    votes->usual += usual;
    votes->seen_right |= right;
}

/* The error that a drive would report for a header that differs from `bytes`. */
static uint8_t name_the_fault(const struct rec_header_votes *votes,
                              const uint8_t bytes[CBM_HEADER_BYTES])
{
    unsigned cells[1 + CBM_HEADER_BYTES] = {0}, illegal = 0;
    uint8_t found[CBM_HEADER_BYTES];
    for (int cell = 0; cell < REC_HEADER_CELLS; cell++)
        cells[cell / CBM_GCR_BYTE_BITS] =
            cells[cell / CBM_GCR_BYTE_BITS] << 1 | (votes->reversal[cell] > 0);
    for (int field = 0; field < CBM_HEADER_BYTES; field++) {
        found[field] = (uint8_t)cbm_gcr_decode(cells[1 + field]);
        illegal |= cbm_gcr_decode(cells[1 + field]) >> 8;
    }
    if (cells[0] != SYNC_PATTERN || found[MARK] != bytes[MARK] || found[SECTOR] != bytes[SECTOR] ||
        found[TRACK] != bytes[TRACK])
        return CBM_SECTOR_NO_HEADER;
    if (illegal || cbm_checksum(found + CHECKSUM, CBM_HEADER_BYTES - CHECKSUM))
        return CBM_SECTOR_HEADER_CHECKSUM;
    return CBM_SECTOR_WRONG_ID;
}

uint8_t rec_judge_header(const struct rec_header_votes *votes,
                         const uint8_t bytes[CBM_HEADER_BYTES])
{
    float all = 0;
    for (int cell = 0; cell < REC_HEADER_CELLS; cell++)
        all += fabsf(votes->reversal[cell]);
    if (votes->seen_right || all < 0.6f * votes->usual * REC_HEADER_CELLS)
        return CBM_SECTOR_OK;
    const int around = 6;
    float against = 0;
    for (int cell = 0; cell < REC_HEADER_CELLS; cell++) {
        float vote = expected_bit(bytes, cell) ? -votes->reversal[cell] : votes->reversal[cell];
        if (vote < 0.55f * votes->usual)
            continue;
        int from = CBM_MAX(cell - around, 0), to = CBM_MIN(cell + around + 1, REC_HEADER_CELLS);
        float size = 0;
        for (int near = from; near < to; near++)
            size += fabsf(votes->reversal[near]);
        /* Amid damage a wrong bit proves nothing. */
        if (size > 0.8f * votes->usual * (float)(to - from))
            against += votes->reads;
    }
    return against >= 2 ? name_the_fault(votes, bytes) : CBM_SECTOR_OK;
}

#include "transcoder/recovery/twins.h"

#include <math.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/recovery/trellis.h"

#define FIRST_CELL (REC_LEAD + CBM_GCR_BYTE_BITS)
#define SUMMED (CBM_SECTOR_SIZE + 1) /* the data and the checksum */
#define CHANGES 256
#define WIDEST 2

/* In a single copy, an error may leave no trace in the timing. Where another byte would suit the
 * block ODD_BYTE times better, its odds are at least this share of the rate of misread blocks. */
#define TRACELESS 5e-4f
#define ODD_BYTE 8

/* The channel is learnt from readings, and so underrates the errors that they keep. With one copy
 * it proved about this much too sure on modelled wear; further copies soon show such errors up. */
#define LONE_CAUTION 30

/* How the block's bytes are spread: each value's count, plus `novelty` for any value. */
struct content {
    uint8_t bytes[SUMMED];
    float count[256];
    float novelty;
};

/* Takes the novelty under which two bytes are equal as often as they are here, or that under which
 * as many values occur just once, whichever is higher. */
static void describe(const uint8_t *data, struct content *content)
{
    *content = (struct content){0};
    memcpy(content->bytes, data, CBM_SECTOR_SIZE);
    content->bytes[CBM_SECTOR_SIZE] = cbm_checksum(data, CBM_SECTOR_SIZE);
    float pairs = 0;
    for (int at = 0; at < CBM_SECTOR_SIZE; at++)
        pairs += content->count[data[at]]++;
    float equal = pairs / (CBM_SECTOR_SIZE * (CBM_SECTOR_SIZE - 1) / 2.0f);
    float once = 2, never = 1;
    for (int value = 0; value < 256; value++) {
        once += content->count[value] == 1;
        never += content->count[value] == 0;
    }
    content->novelty = CBM_MAX((1 - equal) / CBM_MAX(256 * equal - 1, 0.01f), once / never);
}

/* How much better `other` would suit the block than the byte that was read at `at`. Its twin may
 * have been misread as the same byte, and is then no witness for it. */
static float suits(const struct content *content, int at, unsigned other)
{
    if (at == CBM_SECTOR_SIZE || other == content->bytes[at])
        return 1;
    float others = content->count[content->bytes[at]] - 1;
    return (content->count[other] + content->novelty) /
           sqrtf((others + content->novelty) * (CBM_MAX(others - 1, 0) + content->novelty));
}

/* The odds, by the signal alone, that `width` levels from `cell` on have the wrong sign. */
static float odds_of_turn(const struct rec_channel *channel, const struct rec_evidence *evidence,
                          const struct rec_reading *reading, int cell, int width)
{
    float odds = 1;
    for (int at = cell - REC_AHEAD; at < cell + width + REC_AHEAD; at++) {
        const float(*chance)[REC_CONTEXTS] = channel->chance[evidence->condition[at]];
        int level = evidence->level[at] * reading->sign[at], context = reading->context[at];
        int ends = (1 << width | 1) << (cell + width + 2 - at) >> width;
        bool inside = at >= cell && at < cell + width;
        odds *= chance[rec_bin(inside ? -level : level)][(context ^ ends) % REC_CONTEXTS] /
                chance[rec_bin(level)][context];
    }
    return CBM_MIN(odds, 1);
}

/* What one error does to the data. */
struct suspect {
    unsigned change; /* to the checksum; 0 if the code would be illegal */
    float suits;
};

/* An error turns `width` levels round, and so the bits at both their ends. A false pair, a lost
 * pair and a pulse one cell off have a width of 1. A lone pulse has 0, and changes one bit. */
static struct suspect suspect_at(const struct content *content, int bit, int width)
{
    const int first = bit / CBM_GCR_BYTE_BITS, second = CBM_MIN(first + 1, SUMMED - 1);
    const uint8_t *bytes = content->bytes;
    unsigned ends = (1u << width | 1)
                    << (2 * CBM_GCR_BYTE_BITS - 1 - width - bit % CBM_GCR_BYTE_BITS);
    unsigned a = cbm_gcr_decode(cbm_gcr_encode(bytes[first]) ^ ends >> CBM_GCR_BYTE_BITS);
    unsigned b = cbm_gcr_decode((cbm_gcr_encode(bytes[second]) ^ ends) % (1u << CBM_GCR_BYTE_BITS));
    if ((a | b) > 0xFF)
        return (struct suspect){0};
    return (struct suspect){a ^ bytes[first] ^ b ^ bytes[second],
                            suits(content, first, a) * suits(content, second, b)};
}

float rec_twin_errors(const struct rec_channel *channel, const struct rec_evidence *evidence,
                      const struct rec_reading *reading)
{
    struct content content;
    describe(reading->data, &content);
    float earlier[CHANGES] = {0}, pairs = 0;
    for (int bit = 0; bit + WIDEST + 1 < SUMMED * CBM_GCR_BYTE_BITS; bit++)
        for (int width = 0; width <= WIDEST; width++) {
            struct suspect suspect = suspect_at(&content, bit, width);
            if (!suspect.change)
                continue;
            float odds =
                width ? odds_of_turn(channel, evidence, reading, FIRST_CELL + bit, width) : 0;
            if (evidence->copies == 1 && suspect.suits > ODD_BYTE)
                odds =
                    CBM_MAX(odds, width ? TRACELESS * channel->misread : channel->lone_pulse / 2);
            pairs += odds * suspect.suits * earlier[suspect.change];
            earlier[suspect.change] += odds * suspect.suits;
        }
    return pairs * (1 + LONE_CAUTION / powf((float)evidence->copies, 3));
}

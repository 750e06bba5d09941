#include "transcoder/recovery/verdict.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/recovery/risk.h"

#define FIRM (REC_FULL * 5 / 8)

/* How often a reading goes against calm and firm evidence, in a way that this channel hardly ever
 * does. What was written there is then not what the format asks for. */
static int contradictions(const struct rec_evidence *evidence, const struct rec_channel *channel,
                          const struct rec_reading *reading, int from, int to)
{
    const float rare = evidence->copies > 1 ? 0.02f : evidence->timed ? 1e-3f : 2;
    int count = 0;
    for (int at = from; at < to; at++) {
        if (evidence->condition[at] != REC_CALM || evidence->level[at] * reading->sign[at] > -FIRM)
            continue;
        float chance = 0;
        for (int bin = 0; bin <= rec_bin(-FIRM); bin++)
            chance += channel->chance[REC_CALM][bin][reading->context[at]];
        count += chance < rare;
    }
    return count;
}

static bool byte_is_firm(const struct rec_copy *copy, int byte)
{
    const int8_t *level = copy->level + REC_MARGIN + byte * CBM_GCR_BYTE_BITS;
    for (int at = -1; at < CBM_GCR_BYTE_BITS; at++)
        if (abs(level[at]) < FIRM)
            return false;
    return true;
}

/* Whether some copy is a sound block of other data, and noise cannot explain the difference: the
 * sector was saved again between the reads, or the track has two of that number. */
static bool has_other_version(const struct rec_sighting *sighting,
                              const struct rec_evidence *evidence,
                              const struct rec_channel *channel, const uint8_t *data)
{
    /* Bytes that noise may change in a copy, and leave it legal and passing. */
    const int by_noise = 16 * (1 + evidence->failing_copies);
    const bool noise_is_outvoted = evidence->copies > 2 && channel->misread > 0.05f;
    for (size_t i = 0; i < sighting->count; i++) {
        const struct rec_copy *copy = &sighting->copies[i];
        uint8_t bytes[CBM_BLOCK_BYTES];
        int differing = 0, firm = 0;
        if (!rec_block_passes(copy->level + REC_MARGIN, bytes))
            continue;
        for (int at = 0; at < CBM_SECTOR_SIZE; at++)
            if (bytes[1 + at] != data[at]) {
                differing++;
                firm += byte_is_firm(copy, 1 + at);
            }
        if (differing > by_noise ? 2 * firm > differing
                                 : differing && firm == differing && !noise_is_outvoted)
            return true;
    }
    return false;
}

/* A read's ends may have been joined some bytes too early or late. Inside a run of equal bytes that
 * would go unseen, unless the run lasts to a checksum that differs from it, or fills the block. */
static bool seam_may_hide_a_slip(const struct rec_evidence *evidence, const uint8_t *data)
{
    if (!evidence->seam || cbm_is_filler(data))
        return false;
    int byte = (evidence->seam - REC_LEAD) / CBM_GCR_BYTE_BITS - 1;
    byte = CBM_MIN(CBM_MAX(byte, 1), CBM_SECTOR_SIZE - 2);
    bool in_run = data[byte] == data[byte + 1] || data[byte] == data[byte - 1];
    bool to_the_end = !memcmp(data + byte, data + byte + 1, (size_t)(CBM_SECTOR_SIZE - 1 - byte));
    return in_run && !(to_the_end && cbm_checksum(data, CBM_SECTOR_SIZE) != data[byte]);
}

static bool is_shifted(uint8_t byte, uint8_t other)
{
    unsigned twice = cbm_gcr_encode(byte) << CBM_GCR_BYTE_BITS | cbm_gcr_encode(byte);
    for (int shift = 1; shift < CBM_GCR_BYTE_BITS && byte != other; shift++)
        if ((twice >> shift) % (1u << CBM_GCR_BYTE_BITS) == cbm_gcr_encode(other))
            return true;
    return false;
}

/* Whether a run of equal bytes goes on as the same cells, shifted. A slip leaves that, and keeps
 * the checksum half of the time. */
static bool looks_slipped(const uint8_t *data)
{
    const int run = 3, between = 2; /* bytes; the slip itself may spoil some */
    for (int at = 0; at + 2 * run + between <= CBM_SECTOR_SIZE; at++) {
        const uint8_t *before = data + at, *after = before + run + between;
        if (!memcmp(before, before + 1, run - 1) && !memcmp(after, after + 1, run - 1) &&
            is_shifted(*before, *after))
            return true;
    }
    return false;
}

static bool looks_like_a_block(const struct rec_evidence *evidence,
                               const struct rec_channel *channel, const struct rec_reading *reading)
{
    if (contradictions(evidence, channel, reading, 0, REC_LEAD + CBM_GCR_BYTE_BITS) > 1)
        return false;
    int against = 0, silent = 0;
    for (int at = 0; at < REC_CELLS; at++) {
        against += evidence->level[at] * reading->sign[at] < 0;
        silent += evidence->level[at] == 0;
    }
    return evidence->sure_of_start ? silent < REC_CELLS * 9 / 10
                                   : against + silent / 16 < REC_CELLS / 30;
}

/* Whether nothing but the checksum is left to doubt. */
static bool is_sound(const struct rec_sighting *sighting, const struct rec_evidence *evidence,
                     const struct rec_channel *channel, const struct rec_reading *reading)
{
    /* One read without timing cannot tell a misread bit from one that was written so. */
    bool may_mend = evidence->timed || evidence->copies > 1;
    return evidence->sure_of_start && (may_mend || !reading->lone_pulses) &&
           !contradictions(evidence, channel, reading, 0, REC_LEAD + CBM_BLOCK_BITS) &&
           !has_other_version(sighting, evidence, channel, reading->data) &&
           !((evidence->slips || evidence->failing_copies == evidence->copies) &&
             looks_slipped(reading->data)) &&
           !seam_may_hide_a_slip(evidence, reading->data);
}

/* Whether the copies agree, with nothing disturbed, on data that fails the checksum. Wear hardly
 * ever inverts the whole checksum; any other fault needs good timing throughout. */
static bool written_wrong(const struct rec_evidence *evidence, const struct rec_reading *reading)
{
    const int least = reading->error == 0xFF ? 0 : FIRM;
    for (int at = 0; at < REC_CELLS; at++)
        if (evidence->condition[at] != REC_CALM || abs(evidence->level[at]) < least)
            return false;
    return evidence->copies > 1 && !evidence->sign_changes && !evidence->slips &&
           !reading->confirmed && reading->chance > 0.9f;
}

void rec_decide(const struct rec_sighting *sighting, const struct rec_block *block,
                const struct rec_channel *channel, struct cbm_sector *sector)
{
    const struct rec_evidence *evidence = &block->evidence;
    const struct rec_reading *reading = &block->reading;
    if (!looks_like_a_block(evidence, channel, reading))
        return;
    bool sound = is_sound(sighting, evidence, channel, reading);
    bool vouched = sound && block->risk < REC_MOST_RISK;
    uint8_t header = rec_judge_header(&sighting->header, sighting->expected);

    if (vouched && header == CBM_SECTOR_OK)
        cbm_sector_set(sector, CBM_RECOVERED, header, reading->data);
    else if (sector->state == CBM_FAULTY)
        return;
    else if (vouched && (evidence->copies > 1 || header == CBM_SECTOR_WRONG_ID))
        cbm_sector_set(sector, CBM_FAULTY, header, reading->data);
    else if (sound && header == CBM_SECTOR_OK && written_wrong(evidence, reading))
        cbm_sector_set(sector, CBM_FAULTY, CBM_SECTOR_DATA_CHECKSUM, reading->data);
    else
        cbm_sector_set(sector, CBM_DOUBTFUL, CBM_SECTOR_DATA_CHECKSUM, reading->data);
}

#include "transcoder/recovery/verdict.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define FIRM (REC_FULL * 5 / 8)

/* How often a reading goes against calm and firm evidence, in a way that this channel hardly ever
 * does. What was written there is then not what the format asks for. */
static int contradictions(const struct rec_evidence *block, const struct rec_channel *channel,
                          const struct rec_path *path, int from, int to)
{
    const float rare = block->copies > 1 ? 0.02f : block->timed ? 1e-3f : 2;
    int count = 0;
    for (int at = from; at < to; at++) {
        if (block->condition[at] != REC_CALM || block->level[at] * path->sign[at] > -FIRM)
            continue;
        float chance = 0;
        for (int bin = 0; bin <= rec_bin(-FIRM); bin++)
            chance += channel->chance[REC_CALM][bin][path->context[at]];
        count += chance < rare;
    }
    return count;
}

/* The bytes that one copy gives unaided; false unless they are legal and pass. */
static bool reads_alone(const struct rec_copy *copy, uint8_t bytes[CBM_BLOCK_BYTES])
{
    for (int i = 0; i < CBM_BLOCK_BYTES; i++) {
        int at = REC_MARGIN + i * CBM_GCR_BYTE_BITS;
        unsigned byte = cbm_gcr_decode(rec_bits(copy->level, at, CBM_GCR_BYTE_BITS));
        if (byte > 0xFF)
            return false;
        bytes[i] = (uint8_t)byte;
    }
    return bytes[0] == CBM_DATA_MARK && !cbm_checksum(bytes + 1, CBM_BLOCK_BYTES - 1);
}

static int weak_cells(const struct rec_copy *copy, int first_byte, int bytes)
{
    const int8_t *level = copy->level + REC_MARGIN + first_byte * CBM_GCR_BYTE_BITS;
    int weak = 0;
    for (int at = -1; at < bytes * CBM_GCR_BYTE_BITS; at++)
        weak += abs(level[at]) < FIRM;
    return weak;
}

/* Whether some copy is a sound block of other data, and noise cannot explain the difference: the
 * sector was saved again between the reads, or the track has two of that number. */
static bool has_other_version(const struct rec_sighting *sighting, const struct rec_evidence *block,
                              const struct rec_channel *channel, const uint8_t *data)
{
    const int noise_can_change = 16; /* bytes, and leave a legal block that passes */
    /* Where pulses vanish without a trace, two errors that cancel may look firm. */
    bool traceless = !block->timed || channel->lone_pulse * REC_CELLS > 0.2f;
    int excused = traceless && block->copies > 2 ? 2 : 0;
    for (const struct rec_copy *copy = sighting->copies; copy < sighting->copies + sighting->count;
         copy++) {
        uint8_t bytes[CBM_BLOCK_BYTES];
        int differing = 0, firm = 0;
        if (!reads_alone(copy, bytes))
            continue;
        for (int at = 0; at < CBM_SECTOR_SIZE; at++)
            if (bytes[1 + at] != data[at]) {
                differing++;
                firm += !weak_cells(copy, 1 + at, 1);
            }
        if (differing > noise_can_change && 2 * firm > differing)
            return true;
        bool outvoted_noise = block->copies > 2 && weak_cells(copy, 0, CBM_BLOCK_BYTES) > 5;
        if (firm == differing && !outvoted_noise && (excused -= differing) < 0)
            return true;
    }
    return false;
}

/* A read's ends may have been joined a byte too early or late. Inside a run of equal bytes that
 * would go unseen, and move all that follows the run. */
static bool seam_hides_a_slip(const struct rec_evidence *block, const uint8_t *data)
{
    int byte = (block->seam - REC_LEAD) / CBM_GCR_BYTE_BITS - 1;
    if (!block->seam || byte < 0 || byte >= CBM_SECTOR_SIZE - 1)
        return false;
    bool in_run = data[byte] == data[byte + 1] || (byte && data[byte] == data[byte - 1]);
    return in_run &&
           memcmp(data + byte, data + byte + 1, (size_t)(CBM_SECTOR_SIZE - 1 - byte)) != 0;
}

static bool rec_written_wrong(const struct rec_evidence *block, const struct rec_reading *reading)
{
    return !reading->path.confirmed && reading->chance > 0.9f && block->sure_of_start;
}

static bool looks_like_a_block(const struct rec_evidence *block, const struct rec_path *path)
{
    int against = 0, silent = 0;
    for (int at = 0; at < REC_CELLS; at++) {
        against += block->level[at] * path->sign[at] < 0;
        silent += block->level[at] == 0;
    }
    return block->sure_of_start ? silent < REC_CELLS * 9 / 10
                                : against + silent / 16 < REC_CELLS / 30;
}

static bool all_calm(const struct rec_evidence *block)
{
    int disturbed = 0;
    for (int at = 0; at < REC_CELLS; at++)
        disturbed += block->condition[at] >= REC_FLAWED;
    return !disturbed && !block->sign_changes;
}

void rec_decide(const struct rec_sighting *sighting, const struct rec_evidence *block,
                const struct rec_channel *channel, const struct rec_reading *reading, float risk,
                struct cbm_sector *sector)
{
    const struct rec_path *path = &reading->path;
    if (!looks_like_a_block(block, path))
        return;
    bool sound = block->sure_of_start && !contradictions(block, channel, path, 0, REC_CELLS - 2) &&
                 (block->timed || block->copies > 1 || !path->lone_pulses) &&
                 !has_other_version(sighting, block, channel, reading->data) &&
                 !seam_hides_a_slip(block, reading->data);
    bool vouched = sound && risk < REC_MOST_RISK;
    bool repeats = block->copies > 1;

    uint8_t header = rec_judge_header(&sighting->header, sighting->expected);
    if (header != CBM_SECTOR_OK && vouched && repeats)
        cbm_sector_set(sector, CBM_FAULTY, header, reading->data);
    else if (header == CBM_SECTOR_OK && vouched)
        cbm_sector_set(sector, CBM_RECOVERED, CBM_SECTOR_OK, reading->data);
    else if (header == CBM_SECTOR_OK && sound && repeats && rec_written_wrong(block, reading) &&
             all_calm(block))
        cbm_sector_set(sector, CBM_FAULTY, CBM_SECTOR_DATA_CHECKSUM, reading->data);
    else
        cbm_sector_set(sector, CBM_DOUBTFUL, CBM_SECTOR_DATA_CHECKSUM, reading->data);
}

/* Reading single sectors as raw GCR over the serial cable; code/blocks.asm is the other end. */

#include "drive_code.h"
#include "formats/bytes.h"
#include "formats/gcr.h"
#include "usb/xum1541/gcr/state.h"

#define SETTLE_SECONDS 0.008
#define BATCH 7 /* records between two looks at the cancel flag */
#define PROBE_HEADERS 3
#define MOST_PASSES 3
#define SYNCS_TO_NEXT_HEADER 2
#define HEADER_START 0x52
#define GAP_BYTE 0x55
#define GAP_BYTES 9

struct record {
    uint8_t progress; /* CODE_SAW_... */
    uint8_t header[CODE_HEADER_SIZE];
    uint8_t block[CODE_BLOCK_SIZE];
};

struct search {
    struct cbm_gcr_drive *drive;
    struct cbm_bits *out;
    bool brief, last_pass;
    bool saw_sync, ran_out;
    uint32_t sound, whole; /* sectors that gave a sound header, and a block behind it */
};

static void put_gap(struct cbm_bits *out, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        cbm_bits_put(out, GAP_BYTE, 8);
}

static void put_field(struct cbm_bits *out, const uint8_t *raw, size_t size)
{
    cbm_bits_put_run(out, 1, (size_t)cbm_geometry_1541.framing->header_sync_bits);
    cbm_bits_put_bytes(out, raw, size);
    put_gap(out, GAP_BYTES);
}

/* The drive may miss a very short sync, so only the last pass says that a block is absent. */
static void take_record(struct search *search, const struct record *record)
{
    int sector = cbm_gcr_header_sector(record->header);
    bool has_block = record->progress == CODE_SAW_BLOCK && record->block[0] != HEADER_START;
    if (sector >= 0) {
        search->sound |= 1u << sector;
        search->whole |= (uint32_t)has_block << sector;
    }
    if (!has_block && !search->brief && !search->last_pass)
        return;
    put_field(search->out, record->header, sizeof record->header);
    if (has_block)
        put_field(search->out, record->block, sizeof record->block);
    else
        put_gap(search->out, sizeof record->block);
}

/* The drive knows a sector by the last cell of its number's first code, and the second code. */
static enum cbm_status set_wanted(struct cbm_link *link, uint32_t sectors, struct cbm_error *err)
{
    uint8_t table[8] = {0};
    for (unsigned sector = 0; sector < 32; sector++) {
        unsigned key = cbm_gcr_encode((uint8_t)sector) & 0x3F;
        table[key / 8] |= (uint8_t)((sectors >> sector & 1) << key % 8);
    }
    return cbm_link_store(link, CODE_WANTED, table, sizeof table, err);
}

/* Takes a record for each of up to `count` of these sectors, until a turn passes without one. */
static enum cbm_status fetch(struct search *search, uint32_t sectors, int count, int passing,
                             struct cbm_error *err)
{
    struct cbm_link *link = &search->drive->link;
    CBM_TRY(set_wanted(link, sectors, err));
    for (int done = 0; done < count; done++) {
        struct record record = {0};
        if (done % BATCH == 0) {
            const uint8_t arguments[] = {(uint8_t)CBM_MIN(count - done, BATCH), (uint8_t)passing,
                                         search->brief};
            CBM_TRY(cbm_gcr_check_cancel(search->drive, err));
            CBM_TRY(cbm_link_call(link, CODE_READ, arguments, sizeof arguments, err));
        }
        CBM_TRY(cbm_link_reply(link, (uint8_t *)&record,
                               search->brief ? offsetof(struct record, block) : sizeof record,
                               err));
        search->saw_sync |= record.progress >= CODE_SAW_SYNC;
        search->ran_out = record.progress < CODE_SAW_HEADER;
        if (search->ran_out)
            break;
        take_record(search, &record);
    }
    return CBM_OK;
}

/* A sector whose header is too damaged to be picked out still lies behind its neighbour. */
static enum cbm_status fetch_unmarked(struct search *search, uint32_t sectors, int track_sectors,
                                      struct cbm_error *err)
{
    uint32_t neighbours = sectors >> 1 | (sectors & 1) << (track_sectors - 1);
    neighbours &= ~sectors;
    return fetch(search, neighbours, cbm_gcr_count_sectors(neighbours), SYNCS_TO_NEXT_HEADER, err);
}

static enum cbm_status fetch_sectors(struct search *search, const struct cbm_gcr_request *request,
                                     struct cbm_error *err)
{
    int track = request->half_track / 2 + 1;
    int track_sectors = cbm_geometry_sectors(&cbm_geometry_1541, track);
    /* A request for all is not worth a turn's wait for sectors that a 1541 does not format. */
    uint32_t all = (1u << CBM_MAX_GCR_SECTORS) - 1,
             welcome = request->wanted ? request->wanted : all;
    uint32_t wanted = (welcome & all) == all ? (1u << track_sectors) - 1 : welcome;
    for (int pass = 1; wanted & ~search->whole; pass++) {
        uint32_t before = search->whole;
        search->ran_out = false;
        CBM_TRY(fetch(search, welcome & ~before, cbm_gcr_count_sectors(wanted & ~before), 0, err));
        if (search->last_pass || (search->ran_out && !(search->sound & ~search->whole)))
            break;
        search->last_pass = search->whole == before || pass == MOST_PASSES;
    }
    if (search->saw_sync && wanted & ~search->sound)
        return fetch_unmarked(search, wanted & ~search->sound, track_sectors, err);
    return CBM_OK;
}

/* Tries each density, the nearest first, until there are headers. A sync shows at any. */
static enum cbm_status find_density(struct search *search, struct cbm_density *density,
                                    struct cbm_error *err)
{
    static const int offsets[] = {0, -1, 1, -2, 2, -3, 3};
    for (size_t i = 0; i < CBM_COUNT(offsets) && (i == 0 || search->saw_sync); i++) {
        int zone = density->zone + offsets[i];
        if (zone < 0 || zone >= CBM_ZONES)
            continue;
        CBM_TRY(cbm_gcr_settle(search->drive, zone, SETTLE_SECONDS, err));
        CBM_TRY(fetch(search, UINT32_MAX, PROBE_HEADERS, 0, err));
        if (search->sound) {
            *density = (struct cbm_density){zone, zone};
            break;
        }
    }
    return CBM_OK;
}

enum cbm_status cbm_gcr_read_blocks(struct cbm_gcr_drive *drive,
                                    const struct cbm_gcr_request *request,
                                    struct cbm_density *density, struct cbm_bits *out,
                                    struct cbm_error *err)
{
    struct search search = {drive, out, .brief = request->purpose == CBM_GCR_PROBE};
    *out = (struct cbm_bits){.shape = CBM_BITS_BLOCKS};
    CBM_TRY(cbm_link_load(&drive->link, CODE_PART_BLOCKS, err));
    if (search.brief) {
        CBM_TRY(find_density(&search, density, err));
    } else {
        CBM_TRY(cbm_gcr_settle(drive, density->zone, SETTLE_SECONDS, err));
        CBM_TRY(fetch_sectors(&search, request, err));
    }
    if (!search.brief && !search.sound && search.saw_sync) {
        struct cbm_bits headers = {0};
        struct search probe = {drive, &headers, .brief = true};
        int tried = density->zone;
        enum cbm_status status = find_density(&probe, density, err);
        cbm_bits_free(&headers);
        CBM_TRY(status);
        search.last_pass = false;
        if (density->zone != tried)
            CBM_TRY(fetch_sectors(&search, request, err));
    }
    /* A sync without a header tells error 20 from 21. */
    if (!out->count && search.saw_sync)
        put_field(out, (const uint8_t[]){GAP_BYTE}, 1);
    out->zone = density->zone;
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

/* Reading whole tracks over the parallel or SRQ cable. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drive_code.h"
#include "formats/bytes.h"
#include "usb/xum1541/gcr/state.h"

#define LONGEST_STREAM 24000 /* under 0.8 s at any density; the watchdog allows 1 */
#define SPEED_ERROR 1.02
#define LIKELY_SPEED_ERROR 0.06 /* past that, a sector is more likely to be there twice */
#define TICKS_PER_TURN 240      /* that a standard track's syncs add to its bytes */
#define PROBE_TURNS 0.15
#define SECTOR_TURNS 1.065 /* with the sector that the start cut in two */
#define EXACT_TURNS 1.12
#define TWICE_TURNS 2.15
#define SHORTFALL 0.985
#define MOST_READS 5
#define MOST_LOSSES 4
#define FEWEST_WEAK_SILENCES 64 /* more than the splices of a well-used track have */
#define UNSURE_BYTES 1300  /* at each end of a read, where a change of density is not seen whole */
#define FEWEST_RECORDED 32 /* legal bytes in a row, which noise does not give */
#define FULL_SIGNAL 0.9
#define FEWEST_SYNCS 8 /* more than noise makes */
/* The drive looks for the end of a parallel transfer after each page, so it must come a little
 * before that. */
#define PARALLEL_LEAD 2

int cbm_gcr_cable_parts(const struct cbm_gcr_drive *drive)
{
    if (drive->cable == CBM_CABLE_SRQ)
        return CODE_PART_SRQ;
    return drive->link.board_1571 ? CODE_PART_PARALLEL_1571 : CODE_PART_PARALLEL_1541;
}

enum cbm_status cbm_gcr_end_transfer(struct cbm_gcr_drive *drive, enum cbm_status status,
                                     struct cbm_error *err)
{
    if (cbm_link_check(&drive->link, status) == CBM_OK)
        status = cbm_link_lines(&drive->link, XUM_ATN, 0, err);
    /* The adapter reboots when it is kept waiting here, which looks the same as unplugging it. */
    if (status == CBM_ERR_NO_DEVICE)
        return cbm_fail(err, CBM_ERR_NO_DEVICE,
                        "the ZoomFloppy dropped off USB in mid-track: it was unplugged, or it "
                        "restarted because the drive was switched off or a cable came loose");
    return status;
}

/* `*whole` says that the adapter took every byte that the drive sent. */
static enum cbm_status transfer(struct cbm_gcr_drive *drive, struct cbm_stream *stream,
                                uint8_t *bytes, bool *whole, struct cbm_error *err)
{
    struct cbm_link *link = &drive->link;
    const uint8_t first = (uint8_t)(stream->srq ? stream->first_page : stream->first_page / 2);
    CBM_TRY(cbm_link_call(link, CODE_READ, &first, 1, err));
    CBM_TRY(cbm_gcr_end_transfer(drive,
                                 cbm_xum_read(link->xum, stream->srq ? XUM_NIB_SRQ : XUM_NIB, bytes,
                                              stream->size, NULL, CBM_LINK_SECONDS, err),
                                 err));
    /* The log lies backwards, then come the stack pointer and the count within the page. */
    uint8_t report[CBM_STREAM_MOST_PAGES + 3];
    size_t entries = stream->pages + 1;
    CBM_TRY(cbm_link_peek(link, CODE_LOG + 1 - (unsigned)entries, report, entries + 2, err));
    for (size_t i = 0; i < entries; i++)
        stream->log[i] = report[entries - 1 - i];
    *whole = report[entries] == (uint8_t)(CODE_LOG - entries) && report[entries + 1] == 0;
    return CBM_OK;
}

/* A track of one density whose headers come round again gives the time of a turn. */
static void learn_speed(struct cbm_gcr_drive *drive, const struct cbm_bits *bits,
                        const struct cbm_stream_facts *facts)
{
    double turn_ns = facts->duration_ns * (double)cbm_gcr_find_headers(bits).repeat;
    if (turn_ns > 0 && !bits->zone_map && facts->silences < FEWEST_WEAK_SILENCES) {
        double speed = CBM_TURN_NS * (double)bits->count / turn_ns;
        if (fabs(speed - 1) < LIKELY_SPEED_ERROR)
            drive->speed = speed;
    }
}

enum cbm_status cbm_gcr_stream(struct cbm_gcr_drive *drive, struct cbm_density density, int usual,
                               double turns, struct cbm_bits *out, struct cbm_stream_facts *facts,
                               struct cbm_error *err)
{
    struct cbm_stream stream = {
        .srq = drive->cable == CBM_CABLE_SRQ, .density = density, .speed = drive->speed};
    double turn_bytes = (double)cbm_geometry_turn_bits(&cbm_geometry_1541, density.zone) / 8;
    size_t size = (size_t)fmin(turns * (turn_bytes * SPEED_ERROR + TICKS_PER_TURN), LONGEST_STREAM);
    size_t page = cbm_stream_page_size(stream.srq);
    size += size % 2;
    stream.pages = (size + page - 1) / page;
    stream.first_page = size - (stream.pages - 1) * page;
    stream.size = stream.srq ? size : size - PARALLEL_LEAD;

    cbm_bits_free(out);
    CBM_TRY(cbm_gcr_check_cancel(drive, err));
    CBM_TRY(cbm_link_load(&drive->link, cbm_gcr_cable_parts(drive) + density.slowest, err));
    CBM_TRY(cbm_gcr_settle(drive, density.zone, 0, err)); /* the adapter's own pause does that */
    uint8_t *bytes = malloc(stream.size);
    enum cbm_status status = bytes ? CBM_OK : cbm_fail_nomem(err);
    bool whole = false;
    for (int try = 0; try < MOST_LOSSES && status == CBM_OK && !whole; try++)
        status = transfer(drive, &stream, bytes, &whole, err);
    stream.bytes = bytes;
    if (status == CBM_OK && !whole)
        status = cbm_fail(err, CBM_ERR_DEVICE,
                          "the computer keeps falling behind the drive; plug the adapter into a "
                          "USB port of its own, or use --transfer serial");
    if (status == CBM_OK)
        status = cbm_stream_unpack(&stream, usual, out, facts, err);
    free(bytes);
    if (status == CBM_OK)
        learn_speed(drive, out, facts);
    return status;
}

/* Whether a read at the density that this one points to would serve the request better. */
static bool wants_other_density(const struct cbm_gcr_request *request, struct cbm_density used,
                                struct cbm_density found, const struct cbm_bits *bits)
{
    if (found.zone == used.zone && found.slowest == used.slowest)
        return false;
    return request->purpose != CBM_GCR_PROBE || !cbm_gcr_find_headers(bits).sectors;
}

/* At the fastest setting the slowest zone reads as noise, but for its syncs. */
static bool may_be_too_fast(const struct cbm_gcr_request *request, struct cbm_density used,
                            const struct cbm_bits *bits, const struct cbm_stream_facts *facts)
{
    return used.zone == CBM_ZONES - 1 && facts->signal < FULL_SIGNAL &&
           facts->syncs >= FEWEST_SYNCS &&
           (request->purpose == CBM_GCR_EXACT || !cbm_gcr_find_headers(bits).sectors);
}

/* How many turns the request takes, now that this is known of the track. */
static double turns_needed(const struct cbm_gcr_request *request, const struct cbm_bits *bits,
                           const struct cbm_stream_facts *facts)
{
    if (request->purpose == CBM_GCR_PROBE)
        return cbm_gcr_find_headers(bits).sectors ? 0 : SECTOR_TURNS;
    if (request->purpose == CBM_GCR_SECTORS)
        return SECTOR_TURNS;
    /* It takes two passes to tell weak cells from illegal ones, and to be sure of the repeat where
     * no header marks it, and to see a change of density from both sides. */
    bool odd = bits->zone_map || facts->silences >= FEWEST_WEAK_SILENCES ||
               !cbm_gcr_find_headers(bits).sectors;

    return odd && facts->longest_legal >= FEWEST_RECORDED ? TWICE_TURNS : EXACT_TURNS;
}

static void trim_unsure_ends(struct cbm_bits *bits)
{
    size_t turn = cbm_geometry_turn_bits(&cbm_geometry_1541, CBM_ZONES - 1) / 8;
    if (!bits->zone_map || bits->count / 8 < turn + 4L * UNSURE_BYTES)
        return;
    size_t size = bits->count / 8 - 2L * UNSURE_BYTES;
    memmove(bits->data, bits->data + UNSURE_BYTES, size);
    memmove(bits->zone_map, bits->zone_map + UNSURE_BYTES, size);
    bits->count = 8 * size;
}

enum cbm_status cbm_gcr_read_stream(struct cbm_gcr_drive *drive,
                                    const struct cbm_gcr_request *request, int usual,
                                    struct cbm_density *density, struct cbm_bits *out,
                                    struct cbm_error *err)
{
    double turns = request->purpose == CBM_GCR_PROBE     ? PROBE_TURNS
                   : request->purpose == CBM_GCR_SECTORS ? SECTOR_TURNS
                                                         : EXACT_TURNS;
    for (int reads = 1; reads <= MOST_READS; reads++) {
        struct cbm_stream_facts facts;
        CBM_TRY(cbm_gcr_stream(drive, *density, usual, turns, out, &facts, err));
        /* Ticks come faster than bytes, so long syncs make a read end early. */
        double passed = facts.duration_ns / CBM_TURN_NS;
        double needed = turns_needed(request, out, &facts);
        bool too_short = passed < needed * SHORTFALL;

        if (reads == 1 && may_be_too_fast(request, *density, out, &facts))
            *density = (struct cbm_density){1, 0};
        else if (reads < MOST_READS - 1 &&
                 wants_other_density(request, *density, facts.density, out))
            *density = facts.density;
        else if (too_short && passed > 0)
            turns *= needed * SPEED_ERROR / passed;
        else
            break;
    }
    trim_unsure_ends(out);
    return CBM_OK;
}

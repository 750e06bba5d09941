/* Writing whole tracks over the parallel or SRQ cable, and measuring how much a track holds. */

#include "drive_code.h"
#include "formats/bytes.h"
#include "usb/xum1541/gcr/state.h"

#define SETTLE_SECONDS 0.02
#define LONGEST_WRITE 24000 /* within the adapter's watchdog */
#define LONGEST_RUN 256     /* pairs of bytes */
#define MOST_UNDERRUNS 4
#define GAP_BYTE 0x55
#define ERASE_TURNS 1.12
#define TWO_SIGHTINGS_TURNS 2.25
#define SPEED_LIMIT 0.1

/* Lies behind a sync, once in a turn that is otherwise gap. */
static const uint8_t landmark[] = {0x6B, 0x2D, 0x97, 0x4E};

/* What the drive is given: an odd number of bytes, and the density of each pair. */
struct job {
    struct cbm_buffer bytes, runs;
};

static int zone_at(const struct cbm_bits *bits, size_t byte)
{
    return (bits->zone_map ? bits->zone_map[byte] : bits->zone) & 3;
}

static void plan(const struct cbm_gcr_drive *drive, const struct cbm_bits *bits, struct job *job)
{
    size_t size = (bits->count + 7) / 8, padding = size % 2 == 0, pairs = size / 2;
    cbm_buffer_fill(&job->bytes, bits->data[0], padding + (drive->cable == CBM_CABLE_SRQ));
    cbm_buffer_put(&job->bytes, bits->data, size);
    unsigned port = drive->disk_port & (CBM_LINK_STEPPER | CBM_LINK_MOTOR_AND_LED);
    /* The drive is a byte or two ahead of the head, so a run takes the zone of the pair before. */
    for (size_t pair = 0, count; pair < pairs; pair += count) {
        int zone = zone_at(bits, pair ? 2 * pair - 2 : 0);
        for (count = 1; count < LONGEST_RUN && pair + count < pairs; count++)
            if (zone_at(bits, 2 * (pair + count) - 2) != zone)
                break;
        cbm_buffer_put8(&job->runs, count % LONGEST_RUN);
        cbm_buffer_put8(&job->runs, port | (unsigned)zone << CBM_LINK_ZONE_SHIFT);
    }
    cbm_buffer_put_le16(&job->runs, 0);
}

static enum cbm_status transfer(struct cbm_gcr_drive *drive, const struct job *job,
                                uint8_t *underrun, struct cbm_error *err)
{
    struct cbm_link *link = &drive->link;
    bool srq = drive->cable == CBM_CABLE_SRQ;
    uint8_t port = 0;
    CBM_TRY(cbm_link_store(link, CODE_RUNS, job->runs.data, job->runs.size, err));
    CBM_TRY(cbm_link_call(link, CODE_WRITE, NULL, 0, err));
    CBM_TRY(cbm_link_reply(link, &port, 1, err));
    CBM_TRY(cbm_gcr_check_notch(port, err));
    if (!srq)
        CBM_TRY(cbm_link_lines(link, XUM_DATA, XUM_ATN, err));
    CBM_TRY(
        cbm_gcr_end_transfer(drive,
                             cbm_xum_write(link->xum, srq ? XUM_NIB_SRQ : XUM_NIB, job->bytes.data,
                                           job->bytes.size, CBM_LINK_SECONDS, err),
                             err));
    return cbm_link_peek(link, CODE_UNDERRUN, underrun, 1, err);
}

static enum cbm_status run_job(struct cbm_gcr_drive *drive, const struct job *job, int zone,
                               struct cbm_error *err)
{
    if (job->bytes.failed || job->runs.failed)
        return cbm_fail_nomem(err);
    if (job->bytes.size > LONGEST_WRITE || job->runs.size / 2 > CODE_MOST_RUNS)
        return cbm_fail(err, CBM_ERR_LIMIT,
                        "the track is too long or changes density too often for this drive; use a "
                        "Greaseweazle");
    CBM_TRY(cbm_link_load(&drive->link, cbm_gcr_cable_parts(drive) + CBM_ZONES, err));
    for (int try = 0; try < MOST_UNDERRUNS; try++) {
        uint8_t underrun = 0;
        CBM_TRY(cbm_gcr_settle(drive, zone, SETTLE_SECONDS, err));
        CBM_TRY(transfer(drive, job, &underrun, err));
        drive->disk_port = job->runs.data[job->runs.size - 3];
        if (!underrun)
            return CBM_OK;
    }
    return cbm_fail(err, CBM_ERR_DEVICE,
                    "the computer keeps falling behind the drive, which spoils the track; plug the "
                    "adapter into a USB port of its own, or use --transfer dos");
}

enum cbm_status cbm_gcr_write(struct cbm_gcr_drive *drive, const struct cbm_bits *bits,
                              struct cbm_error *err)
{
    struct job job = {0};
    if (bits->count <= 8)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "a drive writes two bytes at the least");
    plan(drive, bits, &job);
    enum cbm_status status = run_job(drive, &job, zone_at(bits, 0), err);
    cbm_buffer_free(&job.bytes);
    cbm_buffer_free(&job.runs);
    return status;
}

/* The cells from the landmark's first sighting to its second; 0 without two. */
static size_t landmark_distance(const struct cbm_bits *bits)
{
    const struct cbm_bits mark = {.data = (uint8_t *)landmark, .count = 8 * sizeof landmark};
    const uint64_t wanted = 0x3FFull << 32 | cbm_bits_get(&mark, 0, 32), mask = (1ull << 42) - 1;
    uint64_t recent = 0;
    for (size_t at = 0, first = 0; at < bits->count; at++) {
        recent = recent << 1 | cbm_bit(bits, at);
        if ((recent & mask) != wanted)
            continue;
        if (first)
            return at - first;
        first = at;
    }
    return 0;
}

/* The drive's own clock wrote the cells, so their number in a turn is what the track holds. */
enum cbm_status cbm_gcr_measure_turn(struct cbm_gcr_drive *drive, int zone, double *turn_ns,
                                     struct cbm_error *err)
{
    struct cbm_bits bits = {.zone = zone};
    struct cbm_stream_facts facts;
    double cells = ERASE_TURNS * (double)cbm_geometry_turn_bits(&cbm_geometry_1541, zone);
    while ((double)bits.count < cells && !bits.failed)
        cbm_bits_put(&bits, GAP_BYTE, 8);
    cbm_bits_put_run(&bits, 1, (size_t)cbm_geometry_1541.framing->header_sync_bits);
    cbm_bits_put_bytes(&bits, landmark, sizeof landmark);
    cbm_bits_put(&bits, GAP_BYTE << 8 | GAP_BYTE, 16);

    enum cbm_status status = bits.failed ? cbm_fail_nomem(err) : cbm_gcr_write(drive, &bits, err);
    if (status == CBM_OK)
        status = cbm_gcr_stream(drive, (struct cbm_density){zone, zone}, zone, TWO_SIGHTINGS_TURNS,
                                &bits, &facts, err);
    *turn_ns = (double)landmark_distance(&bits) * cbm_geometry_cell_ns(&cbm_geometry_1541, zone);
    cbm_bits_free(&bits);
    CBM_TRY(status);
    if (*turn_ns == 0)
        return cbm_fail(err, CBM_ERR_NO_DISK,
                        "what the drive writes does not read back; check that a double-density "
                        "disk is in it and that its door is closed");
    if (*turn_ns < CBM_TURN_NS * (1 - SPEED_LIMIT) || *turn_ns > CBM_TURN_NS * (1 + SPEED_LIMIT))
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "the disk turns at %.0f rpm and not at 300; check that it turns freely in "
                        "its jacket, or have the drive adjusted",
                        60e9 / *turn_ns);
    drive->speed = CBM_TURN_NS / *turn_ns;
    return CBM_OK;
}

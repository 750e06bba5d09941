/* Single jobs of a floppy drive's controller. */
#include <math.h>
#include <string.h>

#include "usb/clock.h"
#include "usb/xum1541/sectors/state.h"

#define JOB_PENDING 0x80
#define RESULT_BAD_GCR 16
#define JOB_SECONDS 15.0 /* spinning up, a long seek and three fruitless searches, with room */
#define POLL_PAUSE_SECONDS                                                                         \
    0.004 /* a 1541 attends to its jobs only while the bus leaves it alone                         \
           */
#define SEEKS 6

static void note_least(double *least, double since)
{
    double took = cbm_clock_seconds() - since;
    *least = *least > 0 ? fmin(*least, took) : took;
}

enum cbm_status cbm_xum_set_id(struct cbm_xum_drive *drive, const uint8_t id[2],
                               struct cbm_error *err)
{
    const struct cbm_xum_queue *queue = drive->unit.family->queue;
    memmove(drive->disk.id, id, 2);
    if (queue->id_in_header)
        return CBM_OK;
    return cbm_bus_memory_write(&drive->bus.bus, drive->unit.number, queue->disk_id, id, 2, err);
}

static unsigned header_address(const struct cbm_xum_queue *queue, int buffer)
{
    return queue->headers + (unsigned)(buffer * queue->header_stride);
}

enum cbm_status cbm_xum_post(struct cbm_xum_drive *drive, const struct cbm_xum_job *job,
                             struct cbm_error *err)
{
    const struct cbm_xum_queue *queue = drive->unit.family->queue;
    const uint8_t header[] = {drive->disk.id[0], drive->disk.id[1], (uint8_t)job->track,
                              (uint8_t)job->sector};
    size_t skipped = queue->id_in_header ? 0 : 2;
    double start = cbm_clock_seconds();
    if (job->code == CBM_XUM_JOB_READ)
        drive->buffers[job->buffer].valid = false;
    CBM_TRY(cbm_bus_memory_write(&drive->bus.bus, drive->unit.number,
                                 header_address(queue, job->buffer), header + skipped,
                                 sizeof header - skipped, err));
    CBM_TRY(cbm_xum_poke(drive, queue->codes + (unsigned)job->buffer,
                         job->code | (unsigned)drive->drive.mechanism, err));
    note_least(&drive->post_seconds, start);
    return CBM_OK;
}

static uint8_t error_of(uint8_t result)
{
    if (result == RESULT_BAD_GCR)
        return CBM_SECTOR_BAD_GCR;
    return result <= CBM_SECTOR_WRONG_ID ? result : CBM_SECTOR_NOT_READY;
}

enum cbm_status cbm_xum_await(struct cbm_xum_drive *drive, struct cbm_xum_job *job,
                              struct cbm_error *err)
{
    unsigned address = drive->unit.family->queue->codes + (unsigned)job->buffer;
    double now = cbm_clock_seconds(), deadline = now + JOB_SECONDS;
    bool in_time = job->due == 0 || now < job->due;
    /* The first look comes a little early, so that the end is seen and not only assumed. */
    double pause = job->due - drive->poll_seconds - POLL_PAUSE_SECONDS - now;
    uint8_t result = 0;
    for (;; in_time = true, pause = POLL_PAUSE_SECONDS) {
        if (pause > 0)
            cbm_clock_sleep(pause);
        double start = cbm_clock_seconds();
        CBM_TRY(cbm_xum_peek(drive, address, &result, err));
        note_least(&drive->poll_seconds, start);
        if (!(result & JOB_PENDING))
            break;
        if (start > deadline)
            return cbm_fail(
                err, CBM_ERR_TIMEOUT,
                "unit %d's disk controller does not finish; switch the drive off and on",
                drive->unit.number);
    }
    if (result == 0)
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "unit %d has restarted in the middle of its work; check its power",
                        drive->unit.number);
    job->error = error_of(result);
    job->ended = in_time ? cbm_clock_seconds() - drive->poll_seconds : 0;
    return CBM_OK;
}

enum cbm_status cbm_xum_run(struct cbm_xum_drive *drive, enum cbm_xum_job_code code, int track,
                            int sector, uint8_t *error, struct cbm_error *err)
{
    struct cbm_xum_job job = {.code = code, .track = track, .sector = sector};
    CBM_TRY(cbm_xum_check_cancel(drive, err));
    CBM_TRY(cbm_xum_post(drive, &job, err));
    CBM_TRY(cbm_xum_await(drive, &job, err));
    *error = job.error;
    return CBM_OK;
}

/* ID and track. A byte at a time, for DOS 1. */
static enum cbm_status read_found_header(struct cbm_xum_drive *drive, uint8_t header[3],
                                         struct cbm_error *err)
{
    const struct cbm_xum_queue *queue = drive->unit.family->queue;
    unsigned address = queue->id_in_header ? header_address(queue, 0) : queue->last_header;
    for (unsigned i = 0; i < 3; i++)
        CBM_TRY(cbm_xum_peek(drive, address + i, header + i, err));
    return CBM_OK;
}

/* After a reset the controller takes the head to be on the wanted track, and learns better only
 * from the header that it finds. So that header is checked, and one alone is not believed. */
enum cbm_status cbm_xum_seek(struct cbm_xum_drive *drive, int track, bool *found, uint8_t id[2],
                             struct cbm_error *err)
{
    bool agreed = false;
    *found = false;
    for (int i = 0; i < SEEKS && !agreed; i++) {
        uint8_t error = 0, header[3];
        CBM_TRY(cbm_xum_run(drive, CBM_XUM_JOB_SEEK, track, 0, &error, err));
        if (error == CBM_SECTOR_HEADER_CHECKSUM)
            continue;
        if (error != CBM_SECTOR_OK)
            break;
        CBM_TRY(read_found_header(drive, header, err));
        if (header[2] != track)
            continue;
        agreed = *found && memcmp(id, header, 2) == 0;
        memcpy(id, header, 2);
        *found = true;
    }
    /* A 1541 has taken the header's ID for the disk's. */
    return drive->disk.found ? cbm_xum_set_id(drive, drive->disk.id, err) : CBM_OK;
}

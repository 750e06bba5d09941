/* Reading and writing a floppy's tracks: jobs in the order in which their sectors come round, and
 * on a drive with two processors several at once, so that the disk is read during a transfer. */
#include <string.h>

#include "usb/clock.h"
#include "usb/xum1541/sectors/state.h"

#define TURN_SECONDS (CBM_TURN_NS * 1e-9)
#define HEADER_ERROR_TRIES 3

/* One pass over the wanted sectors of a track. */
struct pass {
    struct cbm_xum_drive *drive;
    int track;
    const struct cbm_sector *source; /* what to write; NULL to read into `sink` */
    struct cbm_sector *sink;
    bool wanted[CBM_MAX_GCR_SECTORS];
    uint8_t errors[CBM_MAX_GCR_SECTORS]; /* 0 where no job has ended */
    uint8_t last_error;

    struct cbm_rotation *rotation;
    struct cbm_xum_job jobs[CBM_XUM_MAX_JOBS];
    int posted, finished;
    double busy_until;    /* when the sector of the last job will have passed */
    double store_seconds; /* what the last transfer to the drive took */
};

static enum cbm_status post_next(struct pass *pass, bool *posted, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = pass->drive;
    int buffer = pass->posted % drive->unit.family->queue->depth;
    double start = cbm_clock_seconds(), passed = 0;
    int sector = cbm_rotation_next(pass->rotation, pass->wanted,
                                   start + pass->store_seconds + drive->post_seconds,
                                   pass->busy_until, &passed);
    *posted = sector >= 0;
    if (!*posted)
        return CBM_OK;
    if (pass->source) {
        bool only[CBM_MAX_GCR_SECTORS] = {false};
        only[sector] = true;
        CBM_TRY(cbm_xum_store(drive, buffer, pass->source[sector].data, err));
        double now = cbm_clock_seconds();
        pass->store_seconds = now - start;
        cbm_rotation_next(pass->rotation, only, now + drive->post_seconds, 0, &passed);
    }
    pass->jobs[buffer] = (struct cbm_xum_job){
        .code = pass->source ? CBM_XUM_JOB_WRITE : CBM_XUM_JOB_READ,
        .buffer = buffer,
        .track = pass->track,
        .sector = sector,
        .due = passed > 0 && pass->source ? passed + TURN_SECONDS : passed,
    };
    pass->wanted[sector] = false;
    pass->busy_until = passed;
    pass->posted++;
    return cbm_xum_post(drive, &pass->jobs[buffer], err);
}

/* After any other result the buffer still holds the sector before. */
static bool fills_buffer(const struct cbm_xum_queue *queue, uint8_t error)
{
    return error == CBM_SECTOR_OK || error == CBM_SECTOR_DATA_CHECKSUM ||
           error == CBM_SECTOR_BAD_GCR || (error == CBM_SECTOR_NO_DATA && queue->data_without_mark);
}

static enum cbm_status finish_oldest(struct pass *pass, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = pass->drive;
    const struct cbm_xum_queue *queue = drive->unit.family->queue;
    struct cbm_xum_job *job = &pass->jobs[pass->finished++ % queue->depth];
    CBM_TRY(cbm_xum_await(drive, job, err));
    bool has_data = fills_buffer(queue, job->error);
    if (has_data)
        drive->disk.good_track = pass->track;
    bool late = !has_data;
    if (!has_data)
        pass->rotation->known = false;
    else if (job->ended > 0)
        late = cbm_rotation_observe(pass->rotation, job->sector, job->ended, job->due);
    for (int i = 0; i < queue->depth && late; i++) /* it has held up the jobs behind it */
        pass->jobs[i].due = -1;
    if (pass->source) {
        drive->buffers[job->buffer].valid &= job->error == CBM_SECTOR_OK;
    } else {
        uint8_t data[CBM_SECTOR_SIZE];
        if (has_data)
            CBM_TRY(cbm_xum_fetch(drive, job->buffer, data, err));
        cbm_sector_set_by_error(&pass->sink[job->sector], job->error, has_data ? data : NULL);
    }
    pass->errors[job->sector] = pass->last_error = job->error;
    return CBM_OK;
}

/* After a cancel, the jobs that are under way are still seen to their end. */
static enum cbm_status run_pass(struct pass *pass, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = pass->drive;
    pass->rotation = pass->source ? &drive->writing : &drive->reading;
    pass->rotation->sectors = cbm_geometry_sectors(drive->layout, pass->track);
    pass->rotation->known = false;
    for (;;) {
        int room = pass->rotation->known ? drive->unit.family->queue->depth : 1;
        bool posted = false;
        if (pass->posted - pass->finished < room && !cbm_cancelled(drive->cancel) &&
            pass->last_error != CBM_SECTOR_PROTECTED)
            CBM_TRY(post_next(pass, &posted, err));
        if (posted)
            continue;
        if (pass->posted == pass->finished)
            return cbm_xum_check_cancel(drive, err);
        CBM_TRY(finish_oldest(pass, err));
    }
}

static bool want_errors(struct pass *pass, uint8_t one, uint8_t other)
{
    bool any = false;
    for (int i = 0; i < CBM_MAX_GCR_SECTORS; i++) {
        pass->wanted[i] = pass->errors[i] == one || pass->errors[i] == other;
        any |= pass->wanted[i];
    }
    return any;
}

/* The controller blames a job for the first header that it meets, which may be any sector's. */
static enum cbm_status run_past_bad_headers(struct pass *pass, struct cbm_error *err)
{
    CBM_TRY(run_pass(pass, err));
    for (int i = 1; i < HEADER_ERROR_TRIES; i++)
        if (want_errors(pass, CBM_SECTOR_HEADER_CHECKSUM, CBM_SECTOR_WRONG_ID))
            CBM_TRY(run_pass(pass, err));
    return CBM_OK;
}

/* A track that was formatted with another ID gives up its data to jobs that ask for that one. */
static enum cbm_status read_under_other_id(struct pass *first, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = first->drive;
    struct cbm_sector sectors[CBM_MAX_GCR_SECTORS] = {0};
    struct pass pass = {.drive = drive, .track = first->track, .sink = sectors};
    uint8_t own[2], other[2];
    bool found = false;
    if (!want_errors(first, CBM_SECTOR_WRONG_ID, CBM_SECTOR_WRONG_ID))
        return CBM_OK;
    memcpy(pass.wanted, first->wanted, sizeof pass.wanted);
    memcpy(own, drive->disk.id, sizeof own);
    CBM_TRY(cbm_xum_seek(drive, pass.track, &found, other, err));
    if (!found || memcmp(own, other, sizeof own) == 0)
        return CBM_OK;
    CBM_TRY(cbm_xum_set_id(drive, other, err));
    enum cbm_status status = run_pass(&pass, err);
    for (int i = 0; i < CBM_MAX_GCR_SECTORS; i++)
        if (sectors[i].has_data)
            cbm_sector_set(&first->sink[i],
                           cbm_sector_good(&sectors[i]) ? CBM_FAULTY : CBM_DOUBTFUL,
                           CBM_SECTOR_WRONG_ID, sectors[i].data);
    enum cbm_status restored = cbm_xum_set_id(drive, own, status == CBM_OK ? err : NULL);
    return status == CBM_OK ? restored : status;
}

static bool found_nothing(uint8_t error)
{
    return error == CBM_SECTOR_NO_SYNC || error == CBM_SECTOR_NO_HEADER ||
           error == CBM_SECTOR_NOT_READY;
}

/* An open door looks like a blank track, until a track that had headers has none either. */
static enum cbm_status check_door(const struct pass *pass, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = pass->drive;
    const int tracks[] = {pass->track, drive->disk.good_track, drive->layout->directory_track};
    uint8_t error = pass->last_error;
    if (!found_nothing(error))
        return CBM_OK;
    for (size_t i = 0; i < CBM_COUNT(tracks) && found_nothing(error); i++)
        CBM_TRY(cbm_xum_run(drive, CBM_XUM_JOB_SEEK, tracks[i], 0, &error, err));
    if (found_nothing(error))
        return cbm_fail(err, CBM_ERR_NO_DISK,
                        "the disk can no longer be read where it could before; check that the "
                        "drive's door is closed and its head is clean");
    return cbm_xum_set_id(drive, drive->disk.id, err);
}

static enum cbm_status start_pass(struct pass *pass, const bool *wanted, struct cbm_error *err)
{
    struct cbm_xum_drive *drive = pass->drive;
    CBM_TRY(cbm_xum_find_disk(drive, err));
    /* A disk that is about to be formatted may well be blank. */
    if (!drive->disk.found)
        return cbm_fail(
            err, drive->use == CBM_USE_WRITE && !pass->source ? CBM_ERR_FORMAT : CBM_ERR_NO_DISK,
            "the %s finds no disk that it can read; check that one is in drive %d, the "
            "right way up, and that the door is closed",
            drive->unit.name, drive->drive.mechanism);
    memcpy(pass->wanted, wanted,
           (size_t)cbm_geometry_sectors(drive->layout, pass->track) * sizeof *wanted);
    return CBM_OK;
}

enum cbm_status cbm_xum_floppy_read(struct cbm_xum_drive *drive, int track, const bool *wanted,
                                    struct cbm_sector *sectors, struct cbm_error *err)
{
    struct pass pass = {.drive = drive, .track = track, .sink = sectors};
    CBM_TRY(start_pass(&pass, wanted, err));
    CBM_TRY(run_past_bad_headers(&pass, err));
    CBM_TRY(read_under_other_id(&pass, err));
    enum cbm_status status = check_door(&pass, err);
    for (int i = 0; i < CBM_MAX_GCR_SECTORS && status == CBM_ERR_NO_DISK; i++)
        if (found_nothing(pass.errors[i]))
            sectors[i].visited = false;
    return status;
}

enum cbm_status cbm_xum_floppy_write(struct cbm_xum_drive *drive, int track, const bool *wanted,
                                     const struct cbm_sector *sectors, struct cbm_error *err)
{
    struct pass pass = {.drive = drive, .track = track, .source = sectors};
    CBM_TRY(start_pass(&pass, wanted, err));
    CBM_TRY(run_past_bad_headers(&pass, err));
    if (memchr(pass.errors, CBM_SECTOR_PROTECTED, sizeof pass.errors))
        return cbm_xum_fail_protected(err);
    CBM_TRY(check_door(&pass, err));
    for (int i = 0; i < CBM_MAX_GCR_SECTORS; i++)
        if (pass.errors[i] > CBM_SECTOR_OK)
            return cbm_fail(err, CBM_ERR_DOS, "error %d on writing track %d, sector %d",
                            cbm_dos_number(pass.errors[i]), track, i);
    return CBM_OK;
}

/* What the parts of the sector-level drive share.
 *
 * Floppies are worked through the controller's job queue and not by U1 and U2. A job is tried
 * once, never bumps the head, and needs no readable directory. */
#ifndef CBM_XUM1541_SECTORS_STATE_H
#define CBM_XUM1541_SECTORS_STATE_H

#include "dos/host.h"
#include "usb/xum1541/sectors/drive.h"
#include "usb/xum1541/sectors/rotation.h"

#define CBM_XUM_MAX_JOBS 3
#define CBM_XUM_FIRST_CHANNEL 2 /* buffer n is held open on this channel + n */

enum cbm_xum_job_code {
    CBM_XUM_JOB_READ = 0x80,
    CBM_XUM_JOB_WRITE = 0x90, /* verifies a turn later */
    CBM_XUM_JOB_SEEK = 0xB0,  /* ends at the first header that it meets */
    CBM_XUM_JOB_BUMP = 0xC0,
};

/* What we changed in the DOS, to be put back. */
struct cbm_xum_changes {
    bool prepared;
    bool retries_saved;
    uint8_t retries;
    int sides_before, sides; /* a 1571's mode or a DOS 2.7's setting; 0 while untouched */
    int channels;
    bool wrote;
};

/* What is known of the disk in the drive. */
struct cbm_xum_disk {
    bool sought, found; /* a header has been looked for; one was there */
    uint8_t id[2];
    int good_track; /* the last on which a header was read */
};

struct cbm_xum_drive {
    struct cbm_drive drive;
    struct cbm_xum_bus bus;
    struct cbm_xum_unit unit;
    const atomic_bool *cancel;
    enum cbm_drive_use use;
    const struct cbm_geometry *named;    /* what the user says that the disk is, or NULL */
    const struct cbm_geometry *expected; /* that, the image to be written, or the drive's own */
    const struct cbm_geometry *layout;   /* `expected`, until the disk is identified or formatted */

    struct cbm_xum_changes changes;
    struct cbm_xum_disk disk;
    struct cbm_rotation reading, writing;
    double post_seconds, poll_seconds; /* the least that these have taken */
    struct {
        bool valid;
        uint8_t data[CBM_SECTOR_SIZE];
    } buffers[CBM_XUM_MAX_JOBS]; /* what was last put in them */
};

/* settings.c */
enum cbm_status cbm_xum_peek(struct cbm_xum_drive *drive, unsigned address, uint8_t *value,
                             struct cbm_error *err);
enum cbm_status cbm_xum_poke(struct cbm_xum_drive *drive, unsigned address, unsigned value,
                             struct cbm_error *err);
/* Stops the DOS from bumping. Does nothing the second time, like the next two. */
enum cbm_status cbm_xum_prepare(struct cbm_xum_drive *drive, struct cbm_error *err);
/* Makes a two-sided drive use one side or both. It gives up the buffers if it has to switch. */
enum cbm_status cbm_xum_use_sides(struct cbm_xum_drive *drive, int sides, struct cbm_error *err);
enum cbm_status cbm_xum_claim_buffers(struct cbm_xum_drive *drive, struct cbm_error *err);
enum cbm_status cbm_xum_free_buffers(struct cbm_xum_drive *drive, struct cbm_error *err);
/* Undoes all of these. */
enum cbm_status cbm_xum_restore(struct cbm_xum_drive *drive, struct cbm_error *err);

/* buffers.c: a sector's bytes, from and to a claimed buffer. */
enum cbm_status cbm_xum_fetch(struct cbm_xum_drive *drive, int buffer, uint8_t *data,
                              struct cbm_error *err);
enum cbm_status cbm_xum_store(struct cbm_xum_drive *drive, int buffer, const uint8_t *data,
                              struct cbm_error *err);

/* jobs.c */
struct cbm_xum_job {
    enum cbm_xum_job_code code;
    int buffer, track, sector;
    double due;    /* when it should end; 0 if there is no telling, -1 if it may have ended */
    double ended;  /* when it was seen to; 0 if it had ended some time before we looked */
    uint8_t error; /* enum cbm_sector_error */
};

/* The ID that the headers of later jobs must have. */
enum cbm_status cbm_xum_set_id(struct cbm_xum_drive *drive, const uint8_t id[2],
                               struct cbm_error *err);
enum cbm_status cbm_xum_post(struct cbm_xum_drive *drive, const struct cbm_xum_job *job,
                             struct cbm_error *err);
enum cbm_status cbm_xum_await(struct cbm_xum_drive *drive, struct cbm_xum_job *job,
                              struct cbm_error *err);
/* Both of those in buffer 0. */
enum cbm_status cbm_xum_run(struct cbm_xum_drive *drive, enum cbm_xum_job_code code, int track,
                            int sector, uint8_t *error, struct cbm_error *err);
/* Whether that track has a sound header of its own, and if so the ID that most of them carry. */
enum cbm_status cbm_xum_seek(struct cbm_xum_drive *drive, int track, bool *found, uint8_t id[2],
                             struct cbm_error *err);

/* layout.c */
/* Fills `drive->disk`, unless that has been done. */
enum cbm_status cbm_xum_find_disk(struct cbm_xum_drive *drive, struct cbm_error *err);
enum cbm_status cbm_xum_find_layout(struct cbm_xum_drive *drive, const struct cbm_geometry **out,
                                    struct cbm_error *err);

/* floppy.c and hard_disk.c, as in cbm_sector_drive_ops but that `wanted` is not NULL. A write goes
 * on past sectors that the drive cannot write, and then gives CBM_ERR_DOS. */
enum cbm_status cbm_xum_floppy_read(struct cbm_xum_drive *drive, int track, const bool *wanted,
                                    struct cbm_sector *sectors, struct cbm_error *err);
enum cbm_status cbm_xum_floppy_write(struct cbm_xum_drive *drive, int track, const bool *wanted,
                                     const struct cbm_sector *sectors, struct cbm_error *err);
enum cbm_status cbm_xum_hard_disk_read(struct cbm_xum_drive *drive, int track, const bool *wanted,
                                       struct cbm_sector *sectors, struct cbm_error *err);
enum cbm_status cbm_xum_hard_disk_write(struct cbm_xum_drive *drive, int track, const bool *wanted,
                                        const struct cbm_sector *sectors, struct cbm_error *err);

static inline enum cbm_status cbm_xum_check_cancel(const struct cbm_xum_drive *drive,
                                                   struct cbm_error *err)
{
    return cbm_cancelled(drive->cancel) ? cbm_fail(err, CBM_ERR_CANCELLED, "interrupted") : CBM_OK;
}

static inline enum cbm_status cbm_xum_fail_protected(struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_PROTECTED,
                    "the disk is write-protected; uncover its notch or use another");
}

#endif

/* What the parts of the GCR-level drive share. */
#ifndef CBM_XUM1541_GCR_STATE_H
#define CBM_XUM1541_GCR_STATE_H

#include "usb/xum1541/gcr/cable.h"
#include "usb/xum1541/gcr/timing.h"

#define CBM_GCR_HALF_TRACKS 83 /* up to track 42 */

struct cbm_gcr_drive {
    struct cbm_drive drive;
    struct cbm_link link;
    enum cbm_cable cable;
    double speed;                   /* of the disk, as a share of 300 rpm, as far as it is known */
    struct cbm_gcr_request witness; /* a probe of the last track with several headers */
    bool has_witness;
    bool located;
    int half_track;    /* once located */
    uint8_t disk_port; /* as of the last seek */
    double moved_at;   /* when the head last arrived, on the host's clock */
    struct cbm_density places[2][CBM_GCR_HALF_TRACKS]; /* what was last found or written there */
};

/* What the sound headers among some cells say. */
struct cbm_gcr_headers {
    uint32_t sectors; /* a bit for each */
    int track;        /* that most of them name; 0 without any */
    size_t repeat;    /* cells from the first to the next of the same sector; 0 without one */
};

/* headers.c */
struct cbm_gcr_headers cbm_gcr_find_headers(const struct cbm_bits *bits);
int cbm_gcr_count_sectors(uint32_t sectors);
/* The sector of the header that starts with these bytes; -1 if it is not sound. */
int cbm_gcr_header_sector(const uint8_t raw[8]);

/* head.c */
/* Goes there, finding out first where the head is, with the motor running and the density set. */
enum cbm_status cbm_gcr_seek(struct cbm_gcr_drive *drive, int half_track, int side, int zone,
                             struct cbm_error *err);
/* Sets the density, and waits until the head has been still for that long. */
enum cbm_status cbm_gcr_settle(struct cbm_gcr_drive *drive, int zone, double seconds,
                               struct cbm_error *err);
/* Leaves the head where the DOS expects to find it, and gives that track, or 0 if unknown. */
int cbm_gcr_park(struct cbm_gcr_drive *drive);

/* blocks.c and streams.c read where the head is, as cbm_gcr_drive_ops does. `*density` is the one
 * to try first, and becomes the one that was found; `usual` is the place's standard zone. */
enum cbm_status cbm_gcr_read_blocks(struct cbm_gcr_drive *drive,
                                    const struct cbm_gcr_request *request,
                                    struct cbm_density *density, struct cbm_bits *out,
                                    struct cbm_error *err);
enum cbm_status cbm_gcr_read_stream(struct cbm_gcr_drive *drive,
                                    const struct cbm_gcr_request *request, int usual,
                                    struct cbm_density *density, struct cbm_bits *out,
                                    struct cbm_error *err);
/* streams.c: one read of about that many turns. */
enum cbm_status cbm_gcr_stream(struct cbm_gcr_drive *drive, struct cbm_density density, int usual,
                               double turns, struct cbm_bits *out, struct cbm_stream_facts *facts,
                               struct cbm_error *err);
/* The first of the cable's parts of the drive code. */
int cbm_gcr_cable_parts(const struct cbm_gcr_drive *drive);
/* Ends a track's transfer, whose result this is. */
enum cbm_status cbm_gcr_end_transfer(struct cbm_gcr_drive *drive, enum cbm_status status,
                                     struct cbm_error *err);

/* write.c, where the head is. */
enum cbm_status cbm_gcr_write(struct cbm_gcr_drive *drive, const struct cbm_bits *bits,
                              struct cbm_error *err);
enum cbm_status cbm_gcr_measure_turn(struct cbm_gcr_drive *drive, int zone, double *turn_ns,
                                     struct cbm_error *err);

static inline enum cbm_status cbm_gcr_check_cancel(const struct cbm_gcr_drive *drive,
                                                   struct cbm_error *err)
{
    return cbm_cancelled(drive->link.cancel) ? cbm_fail(err, CBM_ERR_CANCELLED, "interrupted")
                                             : CBM_OK;
}

static inline enum cbm_status cbm_gcr_check_notch(uint8_t disk_port, struct cbm_error *err)
{
    if (disk_port & CBM_LINK_UNPROTECTED)
        return CBM_OK;
    return cbm_fail(err, CBM_ERR_PROTECTED,
                    "the disk is write-protected; uncover its notch or use another");
}

#endif

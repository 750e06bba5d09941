/* A drive with a disk in it, as the pipeline sees it: a source and a sink at one of three levels.
 *
 * One thread uses a drive at a time. Every call ends in bounded time, and promptly with
 * CBM_ERR_CANCELLED once the `cancel` flag is set. Calls start the motor and step as they need,
 * never past the drive's reach. Outputs are empty on entry and the caller's to free, even after a
 * failure. Only the calls that say so write to the disk. */
#ifndef CBM_USB_DRIVE_H
#define CBM_USB_DRIVE_H

#include <stdatomic.h>

#include "dos/bus.h"
#include "formats/image.h"

struct cbm_drive;

struct cbm_flux_request {
    int cylinder, head;
    /* The read starts at once. It ends after this time or just after this many index pulses,
     * whichever is first; 0 pulses means no such limit. It works without an index. */
    double duration_ns;
    int index_pulses;
};

/* A PC drive behind a flux interface. Cylinders are the drive's own steps. */
struct cbm_flux_drive_ops {
    /* Only moves the head, to come at a track from a chosen side. */
    enum cbm_status (*seek)(struct cbm_drive *drive, int cylinder, struct cbm_error *err);
    /* Tries again by itself, a few times, after a buffer overflow. */
    enum cbm_status (*read)(struct cbm_drive *drive, const struct cbm_flux_request *request,
                            struct cbm_flux *out, struct cbm_error *err);
    /* Writes `flux` in real time, whatever its tick, from the index or at once. Long intervals
     * become areas that read as no flux. Tries again by itself after an underflow. */
    enum cbm_status (*write)(struct cbm_drive *drive, int cylinder, int head,
                             const struct cbm_flux *flux, bool from_index, struct cbm_error *err);
    /* Writes no flux for that long, from wherever the head is. */
    enum cbm_status (*erase)(struct cbm_drive *drive, int cylinder, int head, double duration_ns,
                             struct cbm_error *err);
    /* Drives pin 2, which may change the drive's speed. Opening sets it for double density. */
    enum cbm_status (*set_density)(struct cbm_drive *drive, bool high, struct cbm_error *err);
};

enum cbm_gcr_purpose {
    CBM_GCR_PROBE,   /* just enough to see whether there are headers */
    CBM_GCR_SECTORS, /* the wanted sectors, at the standard density unless that finds nothing */
    CBM_GCR_EXACT,   /* over a turn, with the density found and the syncs timed */
};

struct cbm_gcr_request {
    int half_track, side;
    enum cbm_gcr_purpose purpose;
    uint32_t wanted; /* bit n for sector n; a drive may give more */
    int approach;    /* come at the track afresh from outside (-1) or inside (1); 0: as it lies */
};

/* A 1541 or 1571 that runs our code. */
struct cbm_gcr_drive_ops {
    /* Gives CBM_BITS_STREAM, or CBM_BITS_BLOCKS without `whole_tracks`. An unformatted track is
     * no failure. */
    enum cbm_status (*read)(struct cbm_drive *drive, const struct cbm_gcr_request *request,
                            struct cbm_bits *out, struct cbm_error *err);
    /* These two need `whole_tracks`. A turn's time, measured on a disk that is about to be
     * overwritten: it may write at that place. */
    enum cbm_status (*measure_turn)(struct cbm_drive *drive, int half_track, int side,
                                    double *turn_ns, struct cbm_error *err);
    /* Writes the cells once, in their zone, from wherever the head is. */
    enum cbm_status (*write)(struct cbm_drive *drive, int half_track, int side,
                             const struct cbm_bits *bits, struct cbm_error *err);
};

/* A Commodore drive through its own DOS. `sectors` and `wanted` have one entry for each sector of
 * the track; a NULL `wanted` means all. */
struct cbm_sector_drive_ops {
    /* The layout of the disk that is in the drive; the drive's own if it cannot be read. */
    enum cbm_status (*identify)(struct cbm_drive *drive, const struct cbm_geometry **out,
                                struct cbm_error *err);
    /* A DOS read error is a sector's state, not a failure. Sectors that were reached before a
     * failure are filled in and `visited`. */
    enum cbm_status (*read)(struct cbm_drive *drive, int track, const bool *wanted,
                            struct cbm_sector *sectors, struct cbm_error *err);
    /* These two write. */
    enum cbm_status (*format)(struct cbm_drive *drive, const struct cbm_geometry *geometry,
                              const uint8_t id[2], struct cbm_error *err);
    enum cbm_status (*write)(struct cbm_drive *drive, int track, const bool *wanted,
                             const struct cbm_sector *sectors, struct cbm_error *err);
};

struct cbm_drive_ops {
    /* The drive's own time since it was opened, simulated or real. */
    double (*seconds)(struct cbm_drive *drive);
    /* CBM_ERR_PROTECTED if the disk is write-protected. Leaves the disk as it was. */
    enum cbm_status (*check_writable)(struct cbm_drive *drive, struct cbm_error *err);
    /* Stops the motor and forgets the disk, which may now be changed. Works when cancelled. */
    enum cbm_status (*rest)(struct cbm_drive *drive, struct cbm_error *err);
    /* Leaves the drive safe and usable, also when cancelled, and frees it whatever the result. */
    enum cbm_status (*close)(struct cbm_drive *drive, struct cbm_error *err);
};

/* The first member of each driver's state. Exactly one of `flux`, `gcr` and `sectors` is set. */
struct cbm_drive {
    const struct cbm_drive_ops *ops;
    const struct cbm_flux_drive_ops *flux;
    const struct cbm_gcr_drive_ops *gcr;
    const struct cbm_sector_drive_ops *sectors;
    char name[96]; /* for people */

    int tpi;       /* flux: the pitch if the user gave it, else 0 */
    int cylinders; /* flux: the reach if the user gave it, else 0; see cbm_drive_reach */

    const struct cbm_geometry *native; /* gcr, sectors: what the drive itself formats */
    bool whole_tracks;                 /* gcr: the cable can stream a track */
    struct cbm_bus *bus;               /* sectors: its DOS, at `unit` and `mechanism` */
    int unit, mechanism;
};

enum cbm_drive_use {
    CBM_USE_READ,
    CBM_USE_WRITE,
    CBM_USE_DOS, /* only `bus` and `sectors` will do */
};

/* What the user said about the drive. Zero and NULL mean the default. */
struct cbm_drive_options {
    const char *device;   /* --device */
    const char *drive;    /* --drive */
    const char *transfer; /* --transfer: dos, serial, parallel or srq */
    const char *trace;    /* --trace */
    int tpi, cylinders;
    enum cbm_drive_use use;
    const struct cbm_geometry *geometry; /* --disk, or the image that is to be written */
    const atomic_bool *cancel;
    struct cbm_notes *notes; /* gets remarks while the drive is being opened */
};

/* How many cylinders a flux drive of that pitch may be stepped over. */
static inline int cbm_drive_reach(const struct cbm_drive *drive, int tpi)
{
    return drive->cylinders ? drive->cylinders : tpi == 48 ? 42 : 84;
}

static inline bool cbm_cancelled(const atomic_bool *cancel)
{
    return cancel && atomic_load(cancel);
}

#endif

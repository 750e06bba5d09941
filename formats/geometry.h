/* What each drive family puts on a disk. All of it is constant and safe from any thread.
 *
 * A "track" is the number that sector headers and the DOS use; side 2 carries on from side 1.
 * A "half_track" is a place on one side, in half steps from track 1: 2 (t - 1) for a whole track.
 * A "zone" is the drive's density setting, 0 (slowest) to 3. */
#ifndef CBM_FORMATS_GEOMETRY_H
#define CBM_FORMATS_GEOMETRY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CBM_SECTOR_SIZE 256
#define CBM_ZONES 4
#define CBM_MAX_TRACK 154
#define CBM_MAX_HALF_TRACKS 168   /* on one side */
#define CBM_MAX_TRACK_SECTORS 192 /* a hard disk's cylinder */
#define CBM_MAX_GCR_SECTORS 29
#define CBM_TURN_NS 200e6 /* every Commodore floppy turns at 300 rpm */

/* A run of tracks with the same density. */
struct cbm_band {
    int last_track; /* on side 1 */
    int sectors;
    int zone;
    int tail_gap_bits; /* after each data block; the rest of the turn lies before sector 0 */
};

/* A repeating pattern of `width` cells, first cell in the highest bit. */
struct cbm_gap_fill {
    unsigned pattern;
    int width;
};

/* How the drive formats a sector. */
struct cbm_framing {
    double zone0_cell_ns; /* zone z is (16 - z) / 16 of this */
    int header_sync_bits, data_sync_bits;
    int off_bytes; /* coded after each checksum to fill a group: 0F in a header, 00 in a block */
    int header_gap_bits;
    struct cbm_gap_fill header_gap, tail_gap;
};

struct cbm_geometry {
    const char *name;    /* as in --disk and the report */
    const char *aliases; /* other drives with this layout, separated by spaces */
    const char *suffix;  /* of its sector image */
    int tpi;             /* 48 or 100; 0 for a hard disk */
    int first_track;     /* 1, or 0 on a hard disk */
    int side_tracks;     /* on each side, as the DOS formats it */
    int max_side_tracks; /* more than that where a disk may be extended */
    int sides;
    struct cbm_band bands[CBM_ZONES];
    const struct cbm_framing *framing; /* NULL for a hard disk */
    int directory_track;
    int header_sector, id_offset; /* where on that track the DOS keeps the disk's ID */
};

extern const struct cbm_geometry cbm_geometry_1541, cbm_geometry_4040, cbm_geometry_2040,
    cbm_geometry_1571, cbm_geometry_8050, cbm_geometry_8250, cbm_geometry_d9060, cbm_geometry_d9090;

/* The table: NULL past its end. */
const struct cbm_geometry *cbm_geometry_at(size_t index);
/* By name or alias, in any letter case; NULL if unknown. */
const struct cbm_geometry *cbm_geometry_named(const char *name);
/* The same recording on `sides` sides (8050 and 8250, 1541 and 1571); NULL if there is none. */
const struct cbm_geometry *cbm_geometry_with_sides(const struct cbm_geometry *geometry, int sides);

/* The last track as the DOS formats it, and the last that a disk can have. */
int cbm_geometry_last_track(const struct cbm_geometry *geometry);
int cbm_geometry_max_track(const struct cbm_geometry *geometry);

/* NULL, or 0 sectors, for a track that the geometry cannot have. */
const struct cbm_band *cbm_geometry_band(const struct cbm_geometry *geometry, int track);
int cbm_geometry_sectors(const struct cbm_geometry *geometry, int track);
/* How many sectors lie on all the tracks below `track`. */
size_t cbm_geometry_sectors_before(const struct cbm_geometry *geometry, int track);

/* Where a track lies (side 0 or 1), and back: -1 if no track lies there. */
int cbm_geometry_side(const struct cbm_geometry *geometry, int track);
int cbm_geometry_half_track(const struct cbm_geometry *geometry, int track);
int cbm_geometry_track_at(const struct cbm_geometry *geometry, int half_track, int side);

/* The rest is for floppies only. The standard zone at any place, between and past tracks too. */
int cbm_geometry_zone_at(const struct cbm_geometry *geometry, int half_track);
/* A cell's time, and the whole cells in one turn, at 300 rpm. */
double cbm_geometry_cell_ns(const struct cbm_geometry *geometry, int zone);
size_t cbm_geometry_turn_bits(const struct cbm_geometry *geometry, int zone);

#endif

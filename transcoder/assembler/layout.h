/* How a source's cylinders and heads lie on the disk, going by sector headers. Pure functions. */
#ifndef CBM_ASSEMBLER_LAYOUT_H
#define CBM_ASSEMBLER_LAYOUT_H

#include "transcoder/assembler/evidence.h"

/* One side of a disk as one head saw it: half_track = scale x cylinder + offset. */
struct cbm_face {
    bool found; /* by its headers; otherwise the rest is assumed */
    int head, side;
    bool backwards;
    bool both_heads; /* the "heads" are alternate steps: 2 x cylinder + head is the cylinder */
    int tpi;
    double scale;
    int offset;
    bool pitch_known; /* headers were seen on two cylinders at least */
    uint8_t id[2];
    double score;
};

struct cbm_layout {
    struct cbm_face sides[2];
    bool two_disks;   /* each head saw a one-sided disk of its own */
    bool stale_side;  /* side 2 is left from another format, and so left out */
    bool out_of_step; /* the drive's pitch does not fit the disk's */
    double turn_ns;   /* flux: in the drive that read it */
    bool turn_timed;  /* from a header to itself, not just from the cells */
    bool has_id;
    bool id_from_directory;
    uint8_t id[2];
};

struct cbm_layout_hints {
    const struct cbm_geometry *geometry; /* one-sided, or with all the sides that are wanted */
    bool sides_given;                    /* by the user */
    bool half_tracks;                    /* cylinders are half-tracks, as at bit level */
    bool from_drive;
    int tpi;  /* as the source or the user has it, or 0 */
    int disk; /* 2 for the second of two separate disks */
    double turn_ns;
};

void cbm_find_layout(const struct cbm_evidence *reads, size_t count,
                     const struct cbm_layout_hints *hints, struct cbm_layout *out);

/* The face that a read is of; NULL if it is not of this disk. */
const struct cbm_face *cbm_layout_face(const struct cbm_layout *layout,
                                       const struct cbm_geometry *geometry, int head);
/* The half-track that a read lies on; -1 if it is off the disk. */
int cbm_face_half_track(const struct cbm_face *face, const struct cbm_geometry *geometry,
                        const struct cbm_evidence *read);
/* The nearest cylinder, which may be out of reach. `*miss` gets its distance in half-tracks. */
int cbm_face_cylinder(const struct cbm_face *face, int half_track, double *miss);

#endif

/* One sitting with a drive, shared by the files of this folder. It belongs to the thread that
 * called the pipeline.
 *
 * A sitting goes in steps. Each step is planned from all that earlier ones read, and then fetched
 * without a pause; so what the drive is asked does not depend on how threads were scheduled. */
#ifndef CBM_IMAGING_SESSION_H
#define CBM_IMAGING_SESSION_H

#include "transcoder/assembler/assembler.h"

#define CBM_MAX_VISITS (2 * CBM_MAX_HALF_TRACKS)
#define CBM_GLANCE 0.075 /* of a turn: holds a header even across the longest usual gap */

struct cbm_session {
    struct cbm_assembler *assembler;
    const struct cbm_read_options *options;
    struct cbm_drive *drive;
    struct cbm_source *source;   /* the drive's, which is the last */
    struct cbm_image *image;     /* likewise */
    struct cbm_ballots *ballots; /* what a sector-level drive has said of its bad sectors */
    double sector_turns;         /* and how much it has read, in whole tracks */
};

/* One read that the drive is to make. */
struct cbm_visit {
    int track;          /* that it is for, or -1 */
    int cylinder, head; /* at GCR level, the half-track and the side */
    int approach;       /* from outside (-1) or inside (1); 0 as it comes */
    double duration_ns; /* flux */
    enum cbm_gcr_purpose purpose;
    bool only_bad; /* a drive that can pick sectors leaves out the good ones */
};

struct cbm_step {
    enum cbm_phase phase;
    struct cbm_visit visits[CBM_MAX_VISITS];
    size_t count;
};

/* fetch.c: makes the visits in order and assembles what they bring, also after a failure. */
enum cbm_status cbm_fetch(struct cbm_session *session, const struct cbm_step *step,
                          struct cbm_error *err);
enum cbm_status cbm_fetch_part(struct cbm_session *session, const struct cbm_step *step,
                               size_t first, size_t count, struct cbm_error *err);
/* watch.c: the same, but CBM_ERR_NO_DISK if the disk goes away meanwhile. */
enum cbm_status cbm_fetch_watched(struct cbm_session *session, const struct cbm_step *step,
                                  struct cbm_error *err);

/* aim.c. `turns` below 1 is a glance; whole turns get one sector more. These add the visit to the
 * step and return it, or NULL where the head cannot get to that place. */
struct cbm_visit *cbm_aim_at_place(const struct cbm_session *session, int half_track, int side,
                                   double turns, struct cbm_step *step);
struct cbm_visit *cbm_aim_at_track(const struct cbm_session *session, int track, double turns,
                                   struct cbm_step *step);
/* The same for a flux drive's own cylinder, before the layout is known. */
struct cbm_visit *cbm_aim_at_cylinder(const struct cbm_session *session, int cylinder, int head,
                                      double turns, struct cbm_step *step);
/* How many cylinders a flux drive may be stepped over, as far as is known. */
int cbm_session_reach(const struct cbm_session *session);
/* The longest read that the drive has made of that place, in turns; 0 if none. */
double cbm_turns_at(const struct cbm_session *session, int half_track, int side);
/* Whether the drive has had a whole look at that track. */
bool cbm_was_swept(const struct cbm_session *session, int track);

/* find.c: reads just enough to tell the disk's type, the drive's pitch and speed, and with
 * `for_sweep` the sides. Those reads are then whole turns, which the sweep need not repeat. */
enum cbm_status cbm_find_disk(struct cbm_session *session, bool for_sweep, struct cbm_error *err);
/* Glances at the other side by that place, unless its headers have been seen. */
enum cbm_status cbm_look_for_second_side(struct cbm_session *session, int half_track,
                                         struct cbm_error *err);

/* sweep.c: takes the whole disk once, in order. */
enum cbm_status cbm_sweep(struct cbm_session *session, struct cbm_error *err);
/* The same for the tracks from that one on, if the geometry has any. */
enum cbm_status cbm_sweep_from(struct cbm_session *session, int track, struct cbm_error *err);

/* revisit.c: goes back to the bad sectors for up to `rounds` rounds. */
enum cbm_status cbm_revisit(struct cbm_session *session, int rounds, struct cbm_error *err);
/* Whether another read might change what is known of the sector. */
bool cbm_wants_reading(const struct cbm_session *session, int track, int sector);

#endif

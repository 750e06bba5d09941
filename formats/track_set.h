/* A choice of tracks in Commodore numbering, half-tracks included. Plain data. */
#ifndef CBM_FORMATS_TRACK_SET_H
#define CBM_FORMATS_TRACK_SET_H

#include "formats/error.h"
#include "formats/geometry.h"

/* Zero is empty. */
struct cbm_track_set {
    bool doubled[2 * CBM_MAX_TRACK + 2]; /* by twice the track's number: 36.5 is 73 */
};

/* Parses "1-35,36.5". A range with a half at either end takes in the half-tracks too. */
enum cbm_status cbm_track_set_parse(const char *text, struct cbm_track_set *out,
                                    struct cbm_error *err);
/* Writes it in that form, cut to fit. Returns `text`. */
const char *cbm_track_set_format(const struct cbm_track_set *set, char *text, size_t size);

void cbm_track_set_add(struct cbm_track_set *set, int track);
void cbm_track_set_add_place(struct cbm_track_set *set, const struct cbm_geometry *geometry,
                             int half_track, int side);
bool cbm_track_set_empty(const struct cbm_track_set *set);
/* For these two a NULL set holds everything. */
bool cbm_track_set_has(const struct cbm_track_set *set, int track);
bool cbm_track_set_has_place(const struct cbm_track_set *set, const struct cbm_geometry *geometry,
                             int half_track, int side);

#endif

#include "formats/track_set.h"

#include <ctype.h>
#include <stdio.h>

#define DOUBLED_END (2 * CBM_MAX_TRACK + 2)

static void skip_spaces(const char **text)
{
    while (**text == ' ')
        ++*text;
}

/* Twice the track number at `*text`, or -1. */
static int parse_doubled(const char **text)
{
    skip_spaces(text);
    if (!isdigit((unsigned char)**text))
        return -1;
    int track = 0;
    for (; isdigit((unsigned char)**text); ++*text) {
        track = 10 * track + **text - '0';
        if (track > CBM_MAX_TRACK)
            return -1;
    }
    int doubled = 2 * track;
    if ((*text)[0] == '.' && ((*text)[1] == '5' || (*text)[1] == '0')) {
        doubled += (*text)[1] == '5';
        *text += 2;
    }
    skip_spaces(text);
    return doubled;
}

enum cbm_status cbm_track_set_parse(const char *text, struct cbm_track_set *out,
                                    struct cbm_error *err)
{
    *out = (struct cbm_track_set){0};
    for (const char *at = text;; at++) {
        int first = parse_doubled(&at), last = first;
        if (*at == '-') {
            at++;
            last = parse_doubled(&at);
        }
        if (first < 0 || last < first || (*at && *at != ','))
            return cbm_fail(err, CBM_ERR_ARGUMENT,
                            "'%s' is not a list of tracks up to %d, such as 1-35,36.5", text,
                            CBM_MAX_TRACK);
        int step = first % 2 || last % 2 ? 1 : 2;
        for (int doubled = first; doubled <= last; doubled += step)
            out->doubled[doubled] = true;
        if (!*at)
            return CBM_OK;
    }
}

const char *cbm_track_set_format(const struct cbm_track_set *set, char *text, size_t size)
{
    size_t used = 0;
    text[0] = '\0';
    for (int first = 0; first < DOUBLED_END && used < size; first++) {
        if (!set->doubled[first])
            continue;
        int last = first;
        while (first % 2 == 0 && last + 2 < DOUBLED_END && set->doubled[last + 2] &&
               !set->doubled[last + 1])
            last += 2;
        used += (size_t)snprintf(text + used, size - used, "%s%g", used ? "," : "", first / 2.0);
        if (last > first && used < size)
            used += (size_t)snprintf(text + used, size - used, "-%d", last / 2);
        first = last;
    }
    return text;
}

void cbm_track_set_add(struct cbm_track_set *set, int track)
{
    if (track >= 0 && track <= CBM_MAX_TRACK)
        set->doubled[2 * track] = true;
}

static int doubled_at(const struct cbm_geometry *geometry, int half_track, int side)
{
    return half_track + 2 * (geometry->first_track + side * geometry->side_tracks);
}

void cbm_track_set_add_place(struct cbm_track_set *set, const struct cbm_geometry *geometry,
                             int half_track, int side)
{
    int doubled = doubled_at(geometry, half_track, side);
    if (doubled >= 0 && doubled < DOUBLED_END)
        set->doubled[doubled] = true;
}

bool cbm_track_set_empty(const struct cbm_track_set *set)
{
    for (int doubled = 0; doubled < DOUBLED_END; doubled++)
        if (set->doubled[doubled])
            return false;
    return true;
}

static bool has_doubled(const struct cbm_track_set *set, int doubled)
{
    return !set || (doubled >= 0 && doubled < DOUBLED_END && set->doubled[doubled]);
}

bool cbm_track_set_has(const struct cbm_track_set *set, int track)
{
    return has_doubled(set, 2 * track);
}

bool cbm_track_set_has_place(const struct cbm_track_set *set, const struct cbm_geometry *geometry,
                             int half_track, int side)
{
    return has_doubled(set, doubled_at(geometry, half_track, side));
}

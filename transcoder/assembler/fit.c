#include "transcoder/assembler/fit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

#define MAX_OFFSET 256
#define NEXT_STEP_WORTH 0.6 /* a head half a step off still reads the track */
#define FULL_VOTES 8
#define LAST_48_TPI_CYLINDER 44

/* Drives, and files that count quarter or half steps. */
static const int pitches[] = {96, 100, 48, 192, 200};

struct fitting {
    const struct cbm_evidence *reads;
    size_t count;
    const struct cbm_layout_hints *hints;
    int head;
    bool backwards;
};

int cbm_header_half_track(const struct cbm_geometry *geometry, int track, int side)
{
    const struct cbm_geometry *sided = cbm_geometry_with_sides(geometry, side + 1);
    if (!sided || !cbm_geometry_sectors(sided, track) || cbm_geometry_side(sided, track) != side)
        return -1;
    return cbm_geometry_half_track(sided, track);
}

static bool is_from(const struct cbm_evidence *read, int head)
{
    return head == CBM_BOTH_HEADS || read->head == head;
}

static bool takes_part(const struct fitting *fitting, const struct cbm_evidence *read)
{
    return is_from(read, fitting->head) && read->scan.track >= 0 &&
           read->backwards == fitting->backwards;
}

static int step_of(const struct cbm_evidence *read, int head)
{
    return head == CBM_BOTH_HEADS ? 2 * read->cylinder + read->head : read->cylinder;
}

/* More for a read that is squarely on its track. */
static double weight_of(const struct cbm_scan *scan)
{
    double distinct = CBM_MIN((double)scan->block_count, (double)scan->count);
    return (double)CBM_MIN(scan->votes, FULL_VOTES) / FULL_VOTES *
           (1 + (double)scan->votes / (double)scan->count - 0.2 * distinct / (double)scan->count);
}

static double scale_of(const struct cbm_layout_hints *hints, int tpi)
{
    return hints->half_tracks ? 1 : 2.0 * hints->geometry->tpi / tpi;
}

/* Settles what the headers leave open in favour of the ordinary. */
static double prior(const struct cbm_layout_hints *hints, int tpi, int offset)
{
    double scale = scale_of(hints, tpi);
    double favour = scale == 2 || (scale == 1 && tpi == 96) || hints->half_tracks ? 1 : 0.9;
    /* Protections number their tracks as they please, and an image is seldom shifted. */
    double unshifted = hints->half_tracks ? 3 : 1.15;
    return favour * (tpi == hints->tpi ? 1.12 : 1) *
           (offset == 0 ? unshifted : 1 - 0.001 * abs(offset));
}

static void try_pitch(const struct fitting *fitting, int tpi, int side, struct cbm_face *best)
{
    const struct cbm_geometry *geometry = fitting->hints->geometry;
    double scale = scale_of(fitting->hints, tpi), votes[2 * MAX_OFFSET + 1] = {0};
    int low = 2 * MAX_OFFSET, high = 0;
    for (const struct cbm_evidence *read = fitting->reads; read < fitting->reads + fitting->count;
         read++) {
        if (!takes_part(fitting, read))
            continue;
        int half_track = cbm_header_half_track(geometry, read->scan.track, side);
        double offset = floor(half_track - scale * step_of(read, fitting->head) + 0.5);
        if (half_track < 0 || fabs(offset) >= MAX_OFFSET)
            continue;
        int bin = (int)offset + MAX_OFFSET;
        bool anchor = fitting->hints->half_tracks && read->scan.track == geometry->directory_track;
        votes[bin] += weight_of(&read->scan) * (anchor ? 10 : 1);
        low = CBM_MIN(low, bin);
        high = CBM_MAX(high, bin);
    }
    for (int bin = low; bin <= high; bin++) {
        double score = (votes[bin] + NEXT_STEP_WORTH * (votes[bin - 1] + votes[bin + 1])) *
                       prior(fitting->hints, tpi, bin - MAX_OFFSET);
        if (votes[bin] > 0 && score > best->score) {
            best->score = score;
            best->side = side;
            best->tpi = tpi;
            best->scale = scale;
            best->offset = bin - MAX_OFFSET;
        }
    }
}

static int assumed_pitch(const struct fitting *fitting)
{
    const struct cbm_layout_hints *hints = fitting->hints;
    if (hints->tpi || hints->geometry->tpi != 48)
        return hints->tpi ? hints->tpi : hints->geometry->tpi;
    int last = hints->from_drive ? LAST_48_TPI_CYLINDER + 1 : 0;
    for (size_t i = 0; i < fitting->count; i++)
        last = CBM_MAX(last, fitting->reads[i].cylinder);
    return last > LAST_48_TPI_CYLINDER ? 96 : 48;
}

/* The ID by majority, and whether the evidence is more than chance. */
static void describe(const struct fitting *fitting, struct cbm_face *face)
{
    const struct cbm_evidence *first = NULL;
    size_t votes = 0;
    long lead = 0;
    bool has_block = false;
    for (const struct cbm_evidence *read = fitting->reads; read < fitting->reads + fitting->count;
         read++) {
        if (!takes_part(fitting, read) ||
            cbm_header_half_track(fitting->hints->geometry, read->scan.track, face->side) < 0)
            continue;
        long weight = (long)CBM_MIN(read->scan.votes, FULL_VOTES);
        lead += memcmp(face->id, read->scan.id, sizeof face->id) == 0 ? weight : -weight;
        if (lead < 0) {
            memcpy(face->id, read->scan.id, sizeof face->id);
            lead = -lead;
        }
        first = first ? first : read;
        face->pitch_known |= abs(read->cylinder - first->cylinder) >= 2;
        votes += read->scan.votes;
        has_block |= read->scan.votes && read->scan.sightings[0].header_safe;
        for (size_t i = 0; i < read->scan.block_count && !has_block; i++)
            has_block = read->scan.blocks[i].valid;
    }
    face->found = votes >= 3 || has_block;
}

struct cbm_face cbm_fit_face(const struct cbm_evidence *reads, size_t count,
                             const struct cbm_layout_hints *hints, int head)
{
    struct fitting fitting = {reads, count, hints, head, false};
    size_t votes[2] = {0};
    for (size_t i = 0; i < count; i++)
        if (is_from(&reads[i], head))
            votes[reads[i].backwards] += reads[i].scan.votes;
    fitting.backwards = votes[1] > votes[0];

    struct cbm_face face = {.head = head % CBM_BOTH_HEADS,
                            .both_heads = head == CBM_BOTH_HEADS,
                            .backwards = fitting.backwards};
    for (size_t i = 0; i < (hints->half_tracks ? 1 : CBM_COUNT(pitches)); i++)
        for (int side = 0; side < 2; side++)
            if (pitches[i] <= 100 || !(face.both_heads || hints->from_drive))
                try_pitch(&fitting, pitches[i], side, &face);
    describe(&fitting, &face);
    if (face.found)
        return face;
    int tpi = assumed_pitch(&fitting);
    return (struct cbm_face){
        .head = face.head, .side = face.head, .tpi = tpi, .scale = scale_of(hints, tpi)};
}

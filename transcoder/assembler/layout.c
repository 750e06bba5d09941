#include "transcoder/assembler/layout.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/assembler/fit.h"

#define FEW_HEADERS 3  /* a wrong ID would condemn the whole disk, so it takes more than these */
#define TIMED_READS 63 /* enough for a median */

static uint32_t fingerprint(const struct cbm_block *block)
{
    uint32_t hash = 2166136261u;
    for (size_t i = 0; i < CBM_BLOCK_BYTES; i++)
        hash = (hash ^ block->bytes[i]) * 16777619u;
    return hash | 1;
}

/* Whether the heads differ on some sector that both read well. */
static bool heads_differ(const struct cbm_evidence *reads, size_t count)
{
    uint32_t seen[CBM_MAX_TRACK + 1][CBM_MAX_GCR_SECTORS] = {{0}};
    for (int head = 0; head < 2; head++)
        for (const struct cbm_evidence *read = reads; read < reads + count; read++)
            for (size_t i = 0; read->head == head && i < read->scan.count; i++) {
                const struct cbm_sighting *sighting = &read->scan.sightings[i];
                const struct cbm_block *block = cbm_scan_block(&read->scan, sighting);
                if (!sighting->header_valid || !block || !block->valid || !sighting->block_safe ||
                    sighting->header.track > CBM_MAX_TRACK ||
                    sighting->header.sector >= CBM_MAX_GCR_SECTORS)
                    continue;
                uint32_t *first = &seen[sighting->header.track][sighting->header.sector];
                if (head == 0)
                    *first = fingerprint(block);
                else if (*first && *first != fingerprint(block))
                    return true;
            }
    return false;
}

static void use_face(struct cbm_layout *layout, const struct cbm_face *face)
{
    struct cbm_face *other = &layout->sides[!face->side];
    layout->sides[face->side] = *face;
    *other = *face;
    other->found = false;
    other->side = !face->side;
    other->head = !face->head;
}

/* Both heads saw headers of the same side. */
static void choose_between(const struct cbm_evidence *reads, size_t count,
                           const struct cbm_layout_hints *hints, const struct cbm_face faces[2],
                           struct cbm_layout *layout)
{
    bool alike = faces[0].backwards == faces[1].backwards &&
                 memcmp(faces[0].id, faces[1].id, sizeof faces[0].id) == 0 &&
                 !heads_differ(reads, count);
    if (alike && !hints->half_tracks && !hints->from_drive) {
        struct cbm_face joint = cbm_fit_face(reads, count, hints, CBM_BOTH_HEADS);
        if (joint.score > 0.7 * (faces[0].score + faces[1].score)) {
            use_face(layout, &joint);
            return;
        }
    }
    /* A drive with one head gives the same for both. */
    layout->two_disks = !(alike && hints->from_drive && hints->disk != 2);
    use_face(layout, &faces[hints->disk == 2]);
}

static void choose_faces(const struct cbm_evidence *reads, size_t count,
                         const struct cbm_layout_hints *hints, struct cbm_layout *layout)
{
    struct cbm_face faces[2] = {cbm_fit_face(reads, count, hints, 0)};
    struct cbm_layout_hints same_drive = *hints;
    if (faces[0].pitch_known)
        same_drive.tpi = faces[0].tpi;
    faces[1] = cbm_fit_face(reads, count, &same_drive, 1);

    if (!faces[0].found || !faces[1].found) {
        use_face(layout, &faces[faces[1].found]);
    } else if (faces[0].side == faces[1].side) {
        choose_between(reads, count, hints, faces, layout);
    } else {
        const struct cbm_face *front = &faces[faces[0].side], *back = &faces[faces[1].side];
        use_face(layout, front);
        layout->stale_side = !hints->sides_given && memcmp(front->id, back->id, 2) != 0;
        if (!layout->stale_side)
            layout->sides[1] = *back;
        /* A few headers say which side it is, and little of where it lies. */
        if (!layout->stale_side && !back->pitch_known && front->pitch_known) {
            layout->sides[1].scale = front->scale;
            layout->sides[1].offset = front->offset;
        }
    }
}

static int compare_doubles(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static void find_turn(const struct cbm_evidence *reads, size_t count,
                      const struct cbm_layout_hints *hints, struct cbm_layout *layout)
{
    double turns[2][TIMED_READS];
    size_t found[2] = {0};
    for (const struct cbm_evidence *read = reads; read < reads + count; read++) {
        const struct cbm_face *face = cbm_layout_face(layout, hints->geometry, read->head);
        int half_track =
            cbm_header_half_track(hints->geometry, read->scan.track, face ? face->side : 0);
        if (half_track < 0 || !read->scan.timed)
            continue;
        int zone = cbm_geometry_zone_at(hints->geometry, half_track);
        double by_cell =
            CBM_TURN_NS * read->scan.cell_ns / cbm_geometry_cell_ns(hints->geometry, zone);
        bool timed = fabs(read->scan.turn_ns / by_cell - 1) < 0.3;
        if (found[timed] < TIMED_READS)
            turns[timed][found[timed]++] = timed ? read->scan.turn_ns : by_cell;
    }
    bool timed = layout->turn_timed = found[1] > 0;
    qsort(turns[timed], found[timed], sizeof(double), compare_doubles);
    layout->turn_ns = found[timed] ? turns[timed][found[timed] / 2] : hints->turn_ns;
}

static void find_id(const struct cbm_evidence *reads, size_t count,
                    const struct cbm_geometry *geometry, struct cbm_layout *layout)
{
    const struct cbm_face *face = &layout->sides[!layout->sides[0].found];
    layout->has_id = face->found;
    memcpy(layout->id, face->id, sizeof layout->id);
    size_t most = FEW_HEADERS;
    for (const struct cbm_evidence *read = reads; read < reads + count; read++)
        if (read->scan.track == geometry->directory_track && read->scan.votes > most &&
            cbm_layout_face(layout, geometry, read->head) == face &&
            abs(cbm_face_half_track(face, geometry, read) -
                cbm_geometry_half_track(geometry, read->scan.track)) <= 1) {
            most = read->scan.votes;
            memcpy(layout->id, read->scan.id, sizeof layout->id);
            layout->id_from_directory = true;
        }
}

static bool is_out_of_step(const struct cbm_face *face)
{
    return face->scale != 2 && face->scale != 1 && face->scale != 0.5;
}

void cbm_find_layout(const struct cbm_evidence *reads, size_t count,
                     const struct cbm_layout_hints *hints, struct cbm_layout *out)
{
    *out = (struct cbm_layout){0};
    choose_faces(reads, count, hints, out);
    out->out_of_step = is_out_of_step(&out->sides[0]);
    find_turn(reads, count, hints, out);
    find_id(reads, count, hints->geometry, out);
}

const struct cbm_face *cbm_layout_face(const struct cbm_layout *layout,
                                       const struct cbm_geometry *geometry, int head)
{
    for (const struct cbm_face *face = layout->sides; face < layout->sides + 2; face++) {
        bool there = face->found || (face->side < geometry->sides && !layout->two_disks);
        if (there && (face->head == head || (face->both_heads && face->found)))
            return face;
    }
    return NULL;
}

int cbm_face_half_track(const struct cbm_face *face, const struct cbm_geometry *geometry,
                        const struct cbm_evidence *read)
{
    int step = face->both_heads ? 2 * read->cylinder + read->head : read->cylinder;
    double place = face->scale * step + face->offset;
    int by_header = cbm_header_half_track(geometry, read->scan.track, face->side);
    if (is_out_of_step(face) && by_header >= 0 && fabs(by_header - place) < face->scale * 0.7)
        return by_header;
    return place < -0.5 || place >= CBM_MAX_HALF_TRACKS - 0.5
               ? -1
               : CBM_MAX((int)floor(place + 0.499), 0);
}

int cbm_face_cylinder(const struct cbm_face *face, int half_track, double *miss)
{
    double cylinder = floor((half_track - face->offset) / face->scale + 0.5);
    *miss = fabs(cylinder * face->scale + face->offset - half_track);
    return (int)cylinder;
}

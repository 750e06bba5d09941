#include "transcoder/turn/traits.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/codec/modulate.h"
#include "transcoder/turn/crosstalk.h"
#include "transcoder/turn/fields.h"

/* Ordinary disks vary too: motors are a little off, and each write leaves a scar in a gap. */
#define LENGTH_TOLERANCE 0.025
#define WEAK_ZEROS_IN_GAP 48
#define WEAK_ZEROS_IN_BLOCK 6
#define SCARS_IN_GAP 12

struct examiner {
    const struct cbm_surface *surface;
    const struct cbm_geometry *geometry;
    int half_track, side;
    const struct cbm_bits *bits;
    struct cbm_cells cells;
    struct cbm_fields fields;
    struct cbm_findings *out;
    bool failed;
};

const char *cbm_trait_name(enum cbm_trait trait)
{
    static const char *const names[CBM_TRAITS] = {
        "unformatted", "half_track",   "extra_track", "fat",         "killer",
        "no_sync",     "sync_lengths", "weak",        "illegal_gcr", "odd_zone",
        "speed_map",   "long",         "short",       "no_headers",  "odd_headers"};
    return names[trait];
}

static double track_number(const struct examiner *e, int half_track)
{
    return e->geometry->first_track + e->side * e->geometry->side_tracks + half_track / 2.0;
}

CBM_PRINTF(3, 4) static void find(struct examiner *e, enum cbm_trait trait, const char *format, ...)
{
    struct cbm_findings *out = e->out;
    if (!cbm_grow(&out->items, &out->capacity, out->count + 1, sizeof *out->items)) {
        e->failed = true;
        return;
    }
    struct cbm_finding *finding = &out->items[out->count++];
    *finding =
        (struct cbm_finding){e->half_track, e->side, track_number(e, e->half_track), trait, ""};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(finding->text, sizeof finding->text, format, arguments);
    va_end(arguments);
}

/* Tracks with headers of their own are not the same track, which saves comparing them. */
static bool has_own_headers(const struct examiner *e, int half_track)
{
    for (size_t i = 0; i < e->fields.count; i++)
        if (e->fields.items[i].valid &&
            e->fields.items[i].header[CBM_HEADER_TRACK] == track_number(e, half_track))
            return true;
    return false;
}

static enum cbm_status examine_width(struct examiner *e, struct cbm_error *err)
{
    static const int steps[] = {-1, 1, -2, 2};
    for (size_t i = 0; i < CBM_COUNT(steps); i++) {
        int place = e->half_track + steps[i];
        const struct cbm_bits *bits = cbm_surface_find(e->surface, place, e->side);
        if (!bits || !bits->count || !e->fields.count ||
            (abs(steps[i]) == 2 && has_own_headers(e, e->half_track)))
            continue;
        struct cbm_cells other = {0};
        bool same = false;
        cbm_cells_add_bits(&other, bits, NULL);
        enum cbm_status status =
            other.failed ? cbm_fail_nomem(err) : cbm_is_copy(&e->cells, &other, &same, err);
        cbm_cells_free(&other);
        CBM_TRY(status);
        if (same) {
            find(e, CBM_TRAIT_FAT, "fat track: the same as track %g", track_number(e, place));
            break;
        }
    }
    return CBM_OK;
}

static void examine_syncs(struct examiner *e)
{
    const struct cbm_framing *framing = e->geometry->framing;
    long shortest = (long)e->cells.count, longest = 0, all = 0;
    for (size_t i = 0; i < e->fields.count; i++) {
        const struct cbm_field *field = &e->fields.items[i];
        /* What an old recording leaves in a gap is no field. */
        const struct cbm_field *before = field - 1;
        bool stray = i > 0 && before->is_block && before->length >= CBM_BLOCK_BITS &&
                     !field->is_header && !field->is_block && field->length < CBM_BLOCK_BITS / 4 &&
                     field->sync < 2 * framing->data_sync_bits;
        shortest = stray ? shortest : CBM_MIN(shortest, field->sync);
        longest = CBM_MAX(longest, field->sync);
        all += field->sync;
    }
    if (!memchr(e->cells.bit, 0, e->cells.count) || all * 100 > (long)e->cells.count * 95)
        find(e, CBM_TRAIT_KILLER, "killer track: all sync");
    else if (!e->fields.count)
        find(e, CBM_TRAIT_NO_SYNC, "no sync");
    else if (shortest * 2 >= framing->header_sync_bits && longest <= 2 * framing->data_sync_bits)
        return;
    else if (shortest == longest)
        find(e, CBM_TRAIT_SYNC_LENGTHS, "syncs of %ld bits", shortest);
    else
        find(e, CBM_TRAIT_SYNC_LENGTHS, "syncs of %ld to %ld bits", shortest, longest);
}

struct zero_runs {
    size_t weak, weak_cells, illegal;
};

/* Counts the runs of zeros that end in a stretch, but for a few `scars`. */
static void count_zeros(const struct cbm_cells *turn, long from, long to, long weak, size_t scars,
                        struct zero_runs *runs)
{
    size_t illegal = 0;
    for (long at = from, zeros = 0; at <= to; at++) {
        if (at < to && !cbm_cell(turn, at)) {
            zeros++;
            continue;
        }
        runs->weak += zeros >= weak;
        runs->weak_cells += zeros >= weak ? (size_t)zeros : 0;
        illegal += zeros >= 3 && zeros < weak;
        zeros = 0;
    }
    runs->illegal += illegal > scars ? illegal : 0;
}

static void examine_zeros(struct examiner *e)
{
    struct zero_runs runs = {0};
    if (!e->fields.count)
        count_zeros(&e->cells, 0, (long)e->cells.count, WEAK_ZEROS_IN_GAP, 1, &runs);
    for (size_t i = 0; i < e->fields.count; i++) {
        const struct cbm_field *field = &e->fields.items[i];
        long used = field->is_block ? CBM_BLOCK_BITS : field->is_header ? CBM_HEADER_BITS : 0;
        long gap = field->at + CBM_MIN(used, field->length);
        count_zeros(&e->cells, field->at, gap, WEAK_ZEROS_IN_BLOCK, 0, &runs);
        count_zeros(&e->cells, gap, field->at + field->length, WEAK_ZEROS_IN_GAP, SCARS_IN_GAP,
                    &runs);
    }
    if (runs.weak)
        find(e, CBM_TRAIT_WEAK, "%zu bits without flux (weak)", runs.weak_cells);
    if (runs.illegal)
        find(e, CBM_TRAIT_ILLEGAL_GCR, "illegal GCR in %zu place%s", runs.illegal,
             runs.illegal == 1 ? "" : "s");
}

static void examine_density(struct examiner *e)
{
    const struct cbm_bits *bits = e->bits;
    int usual = cbm_geometry_zone_at(e->geometry, e->half_track), zone = cbm_bits_zone_at(bits, 0);
    size_t size = (bits->count + 7) / 8, changes = 0;
    for (size_t at = 1; bits->zone_map && at < size; at++)
        changes += bits->zone_map[at] != bits->zone_map[at - 1];
    double turns = cbm_bits_duration_ns(bits, bits->count, e->geometry) / CBM_TURN_NS;
    if (changes)
        find(e, CBM_TRAIT_SPEED_MAP, "the zone changes within the track");
    else if (zone != usual)
        find(e, CBM_TRAIT_ODD_ZONE, "zone %d in place of %d", zone, usual);
    if (turns > 1 + LENGTH_TOLERANCE)
        find(e, CBM_TRAIT_LONG, "long track: %zu bytes, %.1f%% over", size, 100 * (turns - 1));
    if (turns < 1 - LENGTH_TOLERANCE)
        find(e, CBM_TRAIT_SHORT, "short track: %zu bytes, %.1f%% under", size, 100 * (1 - turns));
}

static void examine_headers(struct examiner *e)
{
    int track = cbm_geometry_track_at(e->geometry, e->half_track, e->side), stranger = -1;
    int usual = cbm_geometry_sectors(e->geometry, track), count = 0, repeats = 0, beyond = 0;
    bool seen[256] = {false};
    for (size_t i = 0; i < e->fields.count; i++) {
        const uint8_t *header = e->fields.items[i].header;
        if (!e->fields.items[i].valid)
            continue;
        count++;
        stranger = header[CBM_HEADER_TRACK] == track ? stranger : header[CBM_HEADER_TRACK];
        repeats += seen[header[CBM_HEADER_SECTOR]];
        beyond += header[CBM_HEADER_SECTOR] >= usual;
        seen[header[CBM_HEADER_SECTOR]] = true;
    }
    if (count == 0 && e->fields.count > 1)
        find(e, CBM_TRAIT_NO_HEADERS, "%zu syncs, but no sector header", e->fields.count);
    else if (track >= 0 && stranger >= 0)
        find(e, CBM_TRAIT_ODD_HEADERS, "headers that say track %d", stranger);
    else if (repeats)
        find(e, CBM_TRAIT_ODD_HEADERS, "%d sector number%s used twice", repeats,
             repeats == 1 ? "" : "s");
    else if (track >= 0 && beyond)
        find(e, CBM_TRAIT_ODD_HEADERS, "%d sector%s past the usual %d", beyond,
             beyond == 1 ? "" : "s", usual);
}

static enum cbm_status examine(struct examiner *e, struct cbm_error *err)
{
    bool whole = e->half_track % 2 == 0, extra = e->half_track / 2 >= e->geometry->side_tracks;
    e->cells.count = 0;
    if (e->bits)
        cbm_cells_add_bits(&e->cells, e->bits, NULL);
    if (e->cells.failed)
        return cbm_fail_nomem(err);
    if (!e->cells.count || !memchr(e->cells.bit, 1, e->cells.count)) {
        if (whole && !extra && e->side < e->geometry->sides)
            find(e, CBM_TRAIT_UNFORMATTED, "unformatted");
        return CBM_OK;
    }
    CBM_TRY(cbm_fields_find(&e->cells, &e->fields, err));
    if (!whole)
        find(e, CBM_TRAIT_HALF_TRACK, "half-track");
    if (whole && extra)
        find(e, CBM_TRAIT_EXTRA_TRACK, "extra track");
    CBM_TRY(examine_width(e, err));
    examine_syncs(e);
    examine_zeros(e);
    examine_density(e);
    examine_headers(e);
    return CBM_OK;
}

enum cbm_status cbm_find_traits(const struct cbm_surface *surface, struct cbm_findings *out,
                                struct cbm_error *err)
{
    struct examiner e = {.surface = surface, .geometry = surface->geometry, .out = out};
    enum cbm_status status = CBM_OK;
    for (e.side = 0; e.side < 2 && e.geometry; e.side++)
        for (e.half_track = 0; e.half_track < CBM_MAX_HALF_TRACKS && status == CBM_OK;
             e.half_track++) {
            e.bits = cbm_surface_find(surface, e.half_track, e.side);
            status = examine(&e, err);
        }
    cbm_cells_free(&e.cells);
    cbm_fields_free(&e.fields);
    return status == CBM_OK && e.failed ? cbm_fail_nomem(err) : status;
}

void cbm_findings_free(struct cbm_findings *findings)
{
    free(findings->items);
    *findings = (struct cbm_findings){0};
}

#include "transcoder/codec/scan.h"

#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "transcoder/codec/field.h"
#include "transcoder/codec/framing.h"
#include "transcoder/codec/seam.h"

#define CALM_SHARE 0.97
#define SHORTEST_TURN_CELLS 30000 /* a header that recurs sooner was written twice */
#define LONGEST_TURN_CELLS 100000

static void elect_track(struct cbm_scan *scan)
{
    size_t votes[256] = {0};
    scan->track = -1;
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_sighting *sighting = &scan->sightings[i];
        if (sighting->header_valid && ++votes[sighting->header.track] > scan->votes) {
            scan->track = sighting->header.track;
            scan->votes++;
        }
    }
}

/* The ID by Boyer and Moore's majority vote, the mean cell, and the time from a header to itself.
 */
static void describe_track(struct cbm_scan *scan)
{
    const struct cbm_sighting *seen[256] = {0};
    double cell_sum = 0;
    size_t lead = 0;
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_sighting *sighting = &scan->sightings[i];
        const struct cbm_header *header = &sighting->header;
        if (!sighting->header_valid || header->track != scan->track)
            continue;
        const uint8_t id[2] = {header->id1, header->id2};
        if (!lead)
            memcpy(scan->id, id, sizeof id);
        lead = memcmp(scan->id, id, sizeof id) == 0 ? lead + 1 : lead - 1;
        cell_sum += sighting->cell_ns;

        double since = seen[header->sector] ? sighting->at_ns - seen[header->sector]->at_ns : 0;
        double cells = since / sighting->cell_ns;
        if (cells > SHORTEST_TURN_CELLS && cells < LONGEST_TURN_CELLS &&
            (scan->turn_ns == 0 || since < 0.9 * scan->turn_ns))
            scan->turn_ns = since;
        seen[header->sector] = sighting;
    }
    scan->cell_ns = scan->votes ? (float)(cell_sum / (double)scan->votes) : 0;
}

static enum cbm_status scan_intervals(const struct cbm_flux *flux, struct cbm_scan *out,
                                      struct cbm_error *err)
{
    if (flux->failed || !cbm_frame(flux, out))
        return cbm_fail_nomem(err);
    elect_track(out);
    describe_track(out);
    return cbm_seam_mend(flux, out) ? CBM_OK : cbm_fail_nomem(err);
}

enum cbm_status cbm_scan_flux(const struct cbm_flux *flux, bool whole_turn, struct cbm_scan *out,
                              struct cbm_error *err)
{
    out->timed = true;
    out->exact = whole_turn;
    CBM_TRY(scan_intervals(flux, out, err));
    out->calm = !out->count && cbm_flux_signal_share(flux) > CALM_SHARE;
    return CBM_OK;
}

/* One tick for each cell, with the index marks of a whole turn. */
static void bits_to_intervals(const struct cbm_bits *bits, struct cbm_flux *out)
{
    out->tick_ns = 1;
    if (!cbm_grow(&out->intervals, &out->capacity, bits->count + CBM_SYNC_BITS,
                  sizeof *out->intervals)) {
        out->failed = true;
        return;
    }
    /* A nibbler starts at a sync, of which it keeps little or nothing. */
    for (int i = 0; i < CBM_SYNC_BITS && bits->shape == CBM_BITS_STREAM; i++)
        out->intervals[out->count++] = 1;
    uint32_t run = 0;
    for (size_t at = 0; at < bits->count; at++) {
        unsigned bit = cbm_bit(bits, at);
        out->intervals[out->count] = ++run;
        out->count += bit;
        run &= bit - 1;
    }
    if (bits->shape == CBM_BITS_TURN) {
        cbm_flux_add_index(out, 0);
        cbm_flux_add_index(out, bits->count);
    } else {
        cbm_flux_add(out, run + 1); /* gives the last cells an end */
    }
}

enum cbm_status cbm_scan_bits(const struct cbm_bits *bits, struct cbm_scan *out,
                              struct cbm_error *err)
{
    struct cbm_flux flux = {0};
    bits_to_intervals(bits, &flux);
    out->exact = bits->shape == CBM_BITS_TURN;
    enum cbm_status status = scan_intervals(&flux, out, err);
    cbm_flux_free(&flux);
    return status;
}

void cbm_scan_free(struct cbm_scan *scan)
{
    free(scan->sightings);
    free(scan->blocks);
    *scan = (struct cbm_scan){0};
}

bool cbm_scan_has_sync(const struct cbm_scan *scan, double cell_ns)
{
    if (!scan->timed)
        return scan->sync_cells != 0;
    for (int step = 0; step < 64; step++) {
        double found_ns = (step + 0.5) * CBM_SYNC_CELL_STEP_NS;
        if (scan->sync_cells >> step & 1 && found_ns > 0.7 * cell_ns && found_ns < 1.35 * cell_ns)
            return true;
    }
    return false;
}

#include "transcoder/assembler/track.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "transcoder/codec/recover.h"

#define MAX_RECOVERY_READS 32
#define HEADERS_OF_A_TRACK 3 /* fewer, past the last track, are crosstalk or chance */

struct gathering {
    struct cbm_case track;
    struct cbm_witness *witnesses;
    size_t *reads; /* the index of each witness */
    uint64_t key;
};

static void mix(uint64_t *key, uint64_t value)
{
    *key = (*key ^ value) * 0x9E3779B97F4A7C15u;
    *key ^= *key >> 29;
}

static bool is_heard(const struct cbm_assembler *assembler, const struct cbm_read *read,
                     size_t input)
{
    return input == CBM_ALL_INPUTS ? !assembler->sources[read->input].on_probation
                                   : (size_t)read->input == input;
}

/* To a few percent, so that one more read elsewhere seldom changes it. */
static double expected_cell_ns(const struct cbm_geometry *geometry, int track,
                               const struct cbm_read *read)
{
    double speed = round(read->turn_ns / CBM_TURN_NS * 60) / 60;
    return cbm_geometry_cell_ns(geometry, cbm_geometry_band(geometry, track)->zone) * speed;
}

static void add_witness(const struct cbm_assembler *assembler, size_t index, bool aside,
                        struct gathering *gathering)
{
    const struct cbm_read *read = &assembler->reading->reads[index];
    const struct cbm_scan *scan = &assembler->evidence[index].scan;
    struct cbm_case *track = &gathering->track;
    double cell_ns = scan->votes >= HEADERS_OF_A_TRACK
                         ? scan->cell_ns
                         : expected_cell_ns(track->geometry, track->track, read);
    gathering->reads[track->count] = index;
    gathering->witnesses[track->count++] = (struct cbm_witness){scan, cell_ns, aside};
    mix(&gathering->key, index << 2 | (size_t)aside << 1 | read->backwards);
    mix(&gathering->key, (uint64_t)cell_ns);
}

/* The reads at the track's place; then those beside it that hold its headers. Where none at its
 * place does, the head was astray, and its headers count wherever they are. */
static void gather(const struct cbm_assembler *assembler, size_t input, struct gathering *gathering)
{
    const struct cbm_reading *reading = assembler->reading;
    const int track = gathering->track.track;
    const int half_track = cbm_geometry_half_track(assembler->geometry, track);
    const int side = cbm_geometry_side(assembler->geometry, track);
    bool at_home = false;
    for (int aside = 0; aside < 2; aside++)
        for (size_t i = 0; i < reading->read_count; i++) {
            const struct cbm_read *read = &reading->reads[i];
            if (read->half_track < 0 || read->side != side || !is_heard(assembler, read, input))
                continue;
            int distance = abs(read->half_track - half_track);
            bool has_track = cbm_evidence_has_track(&assembler->evidence[i], track);
            bool near = assembler->sources[read->input].layout.out_of_step
                            ? distance <= 2
                            : distance == 1 && !assembler->evidence[i].scan.exact;
            if (aside ? distance && has_track && (near || !at_home) : distance == 0)
                add_witness(assembler, i, aside, gathering);
            at_home |= !aside && distance == 0 && has_track;
        }
}

/* Leaves out what is plainly another track, or another disk's. With a drive of the wrong pitch,
 * only headers can say that a read is of this track at all. */
static bool helps_recovery(const struct cbm_assembler *assembler, const struct gathering *gathering,
                           size_t n)
{
    const struct cbm_witness *witness = &gathering->witnesses[n];
    const struct cbm_scan *scan = witness->scan;
    if (witness->aside)
        return memcmp(scan->id, assembler->id, sizeof scan->id) == 0;
    const struct cbm_read *read = &assembler->reading->reads[gathering->reads[n]];
    return (scan->votes < HEADERS_OF_A_TRACK &&
            !assembler->sources[read->input].layout.out_of_step) ||
           cbm_evidence_has_track(&assembler->evidence[gathering->reads[n]],
                                  gathering->track.track);
}

static enum cbm_status run_recovery(const struct cbm_assembler *assembler,
                                    const struct gathering *gathering, struct cbm_flux *loaded,
                                    struct cbm_verdict *verdict, struct cbm_error *err)
{
    struct cbm_recovery_read reads[MAX_RECOVERY_READS];
    struct cbm_recovery recovery = {.geometry = assembler->geometry,
                                    .track = gathering->track.track,
                                    .has_id = assembler->has_id,
                                    .id = {assembler->id[0], assembler->id[1]},
                                    .reads = reads,
                                    .wanted = verdict->open};
    size_t most_votes = HEADERS_OF_A_TRACK - 1;
    for (size_t n = 0; n < gathering->track.count && recovery.read_count < CBM_COUNT(reads); n++) {
        if (!helps_recovery(assembler, gathering, n))
            continue;
        struct cbm_read read = assembler->reading->reads[gathering->reads[n]];
        const struct cbm_scan *scan = gathering->witnesses[n].scan;
        struct cbm_flux *flux = read.bits ? NULL : &loaded[recovery.read_count];
        if (scan->suspect)
            read.false_pairs.limit = 0;
        if (flux)
            CBM_TRY(cbm_read_load(&read, flux, err));
        reads[recovery.read_count++] = (struct cbm_recovery_read){
            .flux = flux, .bits = read.bits, .cell_ns = gathering->witnesses[n].cell_ns};
        /* Among headers that mostly fail, the few that pass may have a misread ID. */
        if (scan->track == recovery.track && scan->votes > most_votes &&
            (!assembler->has_id || 2 * scan->votes > scan->count)) {
            most_votes = scan->votes;
            memcpy(recovery.id, scan->id, sizeof recovery.id);
        }
    }
    if (!recovery.read_count)
        return CBM_OK;
    if (assembler->has_id && memcmp(recovery.id, assembler->id, sizeof recovery.id) != 0)
        verdict->foreign |= verdict->open;
    return cbm_recover_track(&recovery, verdict->sectors, err);
}

static enum cbm_status recover(const struct cbm_assembler *assembler,
                               const struct gathering *gathering, struct cbm_verdict *verdict,
                               struct cbm_error *err)
{
    struct cbm_flux loaded[MAX_RECOVERY_READS] = {{0}};
    const struct cbm_verdict plain = *verdict;
    enum cbm_status status = run_recovery(assembler, gathering, loaded, verdict, err);
    for (size_t i = 0; i < MAX_RECOVERY_READS; i++)
        cbm_flux_free(&loaded[i]);
    for (int n = 0; n < CBM_MAX_GCR_SECTORS; n++) {
        struct cbm_sector *sector = &verdict->sectors[n];
        /* Where well-timed flux shows no block, a guess would be made of the gap. */
        if (plain.unconfirmed >> n & 1 && !plain.sectors[n].has_data &&
            sector->state == CBM_DOUBTFUL)
            *sector = plain.sectors[n];
        if (verdict->foreign >> n & 1 && cbm_sector_good(sector))
            cbm_sector_set(sector, CBM_FAULTY, CBM_SECTOR_WRONG_ID, sector->data);
    }
    return status;
}

enum cbm_status cbm_track_update(const struct cbm_assembler *assembler, int track, size_t input,
                                 struct cbm_track_state *state, struct cbm_error *err)
{
    size_t room = assembler->reading->read_count + 1;
    struct gathering gathering = {
        .track = {.geometry = assembler->geometry,
                  .track = track,
                  .has_id = assembler->has_id,
                  .id = {assembler->id[0], assembler->id[1]}},
        .witnesses = malloc(room * sizeof *gathering.witnesses),
        .reads = malloc(room * sizeof *gathering.reads),
        .key = (uintptr_t)assembler->geometry,
    };
    gathering.track.witnesses = gathering.witnesses;
    mix(&gathering.key, (unsigned)assembler->has_id << 16 | cbm_le16(assembler->id));

    enum cbm_status status = gathering.witnesses && gathering.reads ? CBM_OK : cbm_fail_nomem(err);
    if (status == CBM_OK)
        gather(assembler, input, &gathering);
    if (status == CBM_OK && gathering.key != state->key) {
        struct cbm_verdict *verdict = &state->verdict;
        state->has_reads = gathering.track.count > 0;
        status = cbm_judge(&gathering.track, verdict, err);
        if (status == CBM_OK && verdict->open && !verdict->no_sync && input == CBM_ALL_INPUTS)
            status = recover(assembler, &gathering, verdict, err);
        state->key = status == CBM_OK ? gathering.key : 0;
    }
    free(gathering.witnesses);
    free(gathering.reads);
    return status;
}

static int count_own_headers(const struct cbm_scan *scan, int track)
{
    int count = 0;
    for (size_t i = 0; i < scan->count; i++) {
        const struct cbm_sighting *sighting = &scan->sightings[i];
        count += sighting->header_legal && sighting->header.track == track &&
                 (sighting->header_valid || sighting->header_safe);
    }
    return count;
}

int cbm_last_formatted_track(const struct cbm_assembler *assembler, size_t input)
{
    const struct cbm_geometry *geometry = assembler->geometry;
    int last = cbm_geometry_last_track(geometry);
    for (size_t i = 0; i < assembler->reading->read_count; i++) {
        const struct cbm_read *read = &assembler->reading->reads[i];
        const struct cbm_scan *scan = &assembler->evidence[i].scan;
        int track = cbm_geometry_track_at(geometry, read->half_track, read->side);
        if (track > last && is_heard(assembler, read, input) &&
            count_own_headers(scan, track) >= HEADERS_OF_A_TRACK)
            last = track;
    }
    return last;
}

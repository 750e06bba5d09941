/* Reads back what was written. Recovery has no part in it: a Commodore drive has none either. */
#include "transcoder/flux_writer/bench.h"

#include "transcoder/codec/judge.h"
#include "transcoder/codec/master.h"
#include "transcoder/codec/modulate.h"
#include "transcoder/turn/compare.h"
#include "transcoder/turn/separate.h"

/* The first read is a turn and a sector, with a header to spare. */
static const double read_turns[] = {1.08, 2.1};
#define READS CBM_COUNT(read_turns)

#define WEAK_ZEROS 4 /* a drive's amplifier makes up reversals in a longer silence */

static enum cbm_status judge_sectors(const struct cbm_disk *disk, int track,
                                     const struct cbm_witness *witnesses, size_t count, bool *equal,
                                     struct cbm_error *err)
{
    struct cbm_case evidence = {disk->geometry, track, true, {0}, witnesses, count};
    struct cbm_verdict verdict;
    cbm_disk_id(disk, evidence.id);
    CBM_TRY(cbm_judge(&evidence, &verdict, err));
    *equal = true;
    for (int n = 0; n < cbm_geometry_sectors(disk->geometry, track); n++)
        *equal &= cbm_master_reads_back(cbm_disk_sector(disk, track, n), &verdict.sectors[n]);
    return CBM_OK;
}

enum cbm_status cbm_verify_sectors(struct cbm_bench *bench, const struct cbm_deed *deed,
                                   bool *equal, struct cbm_error *err)
{
    const struct cbm_disk *disk = bench->job->image->disk;
    int track = cbm_geometry_track_at(disk->geometry, deed->half_track, deed->side);
    struct cbm_scan scans[READS] = {0};
    struct cbm_witness witnesses[READS];
    enum cbm_status status = CBM_OK;
    *equal = false;
    for (size_t i = 0; i < READS && status == CBM_OK && !*equal; i++) {
        struct cbm_flux flux = {0};
        witnesses[i] = (struct cbm_witness){.scan = &scans[i],
                                            .cell_ns = bench->turn_ns / (double)deed->bits->count};
        status = cbm_bench_read(bench, deed->cylinder, deed->side, read_turns[i], &flux, err);
        if (status == CBM_OK)
            status = cbm_scan_flux(&flux, false, &scans[i], err);
        if (status == CBM_OK)
            status = judge_sectors(disk, track, witnesses, i + 1, equal, err);
        cbm_flux_free(&flux);
    }
    for (size_t i = 0; i < READS; i++)
        cbm_scan_free(&scans[i]);
    return status;
}

static enum cbm_status compare_flux(const struct cbm_bench *bench, const struct cbm_bits *written,
                                    size_t splice, const struct cbm_flux *flux, bool *equal,
                                    struct cbm_error *err)
{
    /* Undoes the stretch that made the track fit, so that its cells have their zones' times. */
    double turn_ns = bench->turn_ns * CBM_TURN_NS / cbm_modulate_span_ns(written, bench->geometry);
    const struct cbm_tolerance tolerance = {.splice = splice, .weak_zeros = WEAK_ZEROS};
    struct cbm_cells cells = {0};
    struct cbm_bits read = {0};
    enum cbm_status status = cbm_separate(flux, turn_ns, 8, bench->geometry, &cells, err);
    if (status == CBM_OK)
        status = cbm_cells_to_bits(&cells, &read, err);
    read.shape = CBM_BITS_STREAM;
    if (status == CBM_OK)
        status = cbm_compare_bits(written, &read, &tolerance, equal, err);
    cbm_bits_free(&read);
    cbm_cells_free(&cells);
    return status;
}

enum cbm_status cbm_verify_bits(struct cbm_bench *bench, const struct cbm_deed *deed, size_t splice,
                                bool *equal, struct cbm_error *err)
{
    enum cbm_status status = CBM_OK;
    *equal = false;
    for (size_t i = 0; i < READS && status == CBM_OK && !*equal; i++) {
        struct cbm_flux flux = {0};
        /* These reads do not pool their evidence, so the second is a turn longer. */
        status = cbm_bench_read(bench, deed->cylinder, deed->side, read_turns[i] + (double)i, &flux,
                                err);
        if (status == CBM_OK)
            status = compare_flux(bench, deed->bits, splice, &flux, equal, err);
        cbm_flux_free(&flux);
    }
    return status;
}

/* Short reads, and the drive's speed. */
#include "transcoder/flux_writer/bench.h"

#include <math.h>

#include "formats/random.h"
#include "transcoder/codec/modulate.h"
#include "transcoder/codec/scan.h"
#include "transcoder/turn/cut.h"

#define GLANCE_TURNS 0.15 /* holds two headers */

/* Drives turn at 300 or 360 rpm. */
#define SHORTEST_TURN_NS 150e6
#define LONGEST_TURN_NS 222e6
#define MIDDLE_TURN_NS ((SHORTEST_TURN_NS + LONGEST_TURN_NS) / 2)
#define STEADY 0.001
#define TIMINGS 4

static enum cbm_status read_flux(struct cbm_bench *bench, struct cbm_flux_request request,
                                 struct cbm_flux *out, struct cbm_error *err)
{
    struct cbm_drive *drive = bench->job->drive;
    enum cbm_status status = drive->flux->read(drive, &request, out, err);
    bench->job->result->turns += (double)cbm_flux_ticks(out) * out->tick_ns / bench->turn_ns;
    return status;
}

enum cbm_status cbm_bench_read(struct cbm_bench *bench, int cylinder, int head, double turns,
                               struct cbm_flux *out, struct cbm_error *err)
{
    return read_flux(bench, (struct cbm_flux_request){cylinder, head, turns * bench->turn_ns, 0},
                     out, err);
}

enum cbm_status cbm_glance(struct cbm_bench *bench, int cylinder, int head, struct cbm_glance *out,
                           struct cbm_error *err)
{
    struct cbm_flux flux = {0};
    struct cbm_scan scan = {0};
    enum cbm_status status = cbm_bench_read(bench, cylinder, head, GLANCE_TURNS, &flux, err);
    if (status == CBM_OK)
        status = cbm_scan_flux(&flux, false, &scan, err);
    *out = (struct cbm_glance){cylinder, scan.votes ? scan.track : -1, scan.cell_ns};
    cbm_scan_free(&scan);
    cbm_flux_free(&flux);
    return status;
}

static enum cbm_status accept_turn(struct cbm_bench *bench, double turn_ns, struct cbm_error *err)
{
    if (turn_ns < SHORTEST_TURN_NS || turn_ns > LONGEST_TURN_NS)
        return cbm_fail(err, CBM_ERR_DEVICE,
                        "the drive seems to turn at %.0f rpm, not 300 or 360; check its belt, and "
                        "that the disk turns freely and has only one index hole",
                        60e9 / turn_ns);
    bench->turn_ns = turn_ns;
    return CBM_OK;
}

enum cbm_status cbm_time_by_index(struct cbm_bench *bench, int cylinder, struct cbm_error *err)
{
    const struct cbm_flux_request request = {cylinder, 0, 3.2 * LONGEST_TURN_NS, 3};
    double last_ns = 0;
    /* A motor may still be gaining speed. */
    for (int timing = 0; timing < TIMINGS; timing++) {
        struct cbm_flux flux = {0};
        enum cbm_status status = read_flux(bench, request, &flux, err);
        size_t marks = flux.index_count;
        double turns[2] = {0};
        for (size_t i = 0; i < 2 && i + 1 < marks; i++)
            turns[i] = (double)(flux.index[i + 1] - flux.index[i]) * flux.tick_ns;
        cbm_flux_free(&flux);
        CBM_TRY(status);
        if (marks < 2)
            return CBM_OK;
        bench->has_index = true;
        last_ns = marks > 2 ? (turns[0] + turns[1]) / 2 : turns[0];
        if (fabs(turns[0] - turns[1]) <= STEADY * last_ns)
            break;
    }
    return accept_turn(bench, last_ns, err);
}

/* Over a turn of random GCR, at the density of the middle zones. */
static enum cbm_status make_pattern(const struct cbm_geometry *geometry, struct cbm_flux *out,
                                    struct cbm_error *err)
{
    struct cbm_random random = {0};
    struct cbm_bits bits = {.zone = 1};
    double turns = 1.05 * LONGEST_TURN_NS / MIDDLE_TURN_NS;
    while (!bits.failed &&
           (double)bits.count < turns * (double)cbm_geometry_turn_bits(geometry, 1)) {
        uint8_t byte = (uint8_t)cbm_random_next(&random);
        cbm_bits_put_gcr(&bits, &byte, 1);
    }
    enum cbm_status status = bits.failed
                                 ? cbm_fail_nomem(err)
                                 : cbm_modulate(&bits, geometry, turns * MIDDLE_TURN_NS, out, err);
    out->index_count = 0;
    cbm_bits_free(&bits);
    return status;
}

enum cbm_status cbm_time_by_writing(struct cbm_bench *bench, int cylinder, int head,
                                    struct cbm_error *err)
{
    const struct cbm_spin spin = {.turn_ns = MIDDLE_TURN_NS, .doubt = 0.25};
    const struct cbm_flux_request request = {cylinder, head, 1.2 * LONGEST_TURN_NS, 0};
    struct cbm_drive *drive = bench->job->drive;
    struct cbm_flux pattern = {0}, flux = {0};
    struct cbm_cut cut = {0};
    enum cbm_status status = make_pattern(bench->geometry, &pattern, err);
    if (status == CBM_OK)
        status = drive->flux->write(drive, cylinder, head, &pattern, false, err);
    if (status == CBM_OK)
        status = read_flux(bench, request, &flux, err);
    if (status == CBM_OK)
        status = cbm_cut_flux(&flux, spin, 2, bench->geometry, &cut, err);
    if (status == CBM_OK && cut.basis != CBM_CUT_PROVEN)
        status = cbm_fail(err, CBM_ERR_NO_DISK,
                          "there is no index pulse, and a test pattern does not read back; put a "
                          "double-density disk in the drive and close its door");
    if (status == CBM_OK)
        status = accept_turn(bench, cbm_cut_turn_ns(&cut, spin), err);
    cbm_cells_free(&cut.cells);
    cbm_flux_free(&pattern);
    cbm_flux_free(&flux);
    return status;
}

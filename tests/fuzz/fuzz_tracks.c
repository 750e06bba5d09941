/* Cuts, votes, mends, examines and compares tracks of any content, as bits and as flux. */
#include "tests/fuzz/fuzz.h"
#include "transcoder/codec/master.h"
#include "transcoder/flux_writer/encode.h"
#include "transcoder/turn/compare.h"
#include "transcoder/turn/crosstalk.h"
#include "transcoder/turn/mend.h"
#include "transcoder/turn/traits.h"

#define MOST_BYTES 8192
#define TRACK 35

static const struct cbm_geometry *const geometry = &cbm_geometry_1541;

static struct cbm_disk *empty_disk(void)
{
    static const uint8_t zeros[CBM_SECTOR_SIZE];
    struct cbm_disk *disk = cbm_disk_new(geometry, TRACK);
    fuzz_require(disk);
    for (int n = 0; n < cbm_geometry_sectors(geometry, TRACK); n++)
        cbm_sector_set(cbm_disk_sector(disk, TRACK, n), n % 2 ? CBM_DOUBTFUL : CBM_RECOVERED,
                       CBM_SECTOR_OK, zeros);
    return disk;
}

void fuzz_make_seeds(void)
{
    struct cbm_disk *disk = empty_disk();
    struct cbm_bits bits;
    if (cbm_master_track(disk, TRACK, &bits, NULL) == CBM_OK)
        for (int kind = 0; kind < 4; kind++) {
            bits.data[0] = (uint8_t)kind;
            fuzz_seed(bits.data, bits.count / 8);
        }
    cbm_bits_free(&bits);
    cbm_disk_free(disk);
}

/* Two passes of the track, of which the second has flaws where the track has a certain byte. */
static void make_read(const struct cbm_bits *turn, uint8_t flawed, struct cbm_bits *bits,
                      struct cbm_flux *flux)
{
    const size_t length = turn->count / 8;
    for (size_t at = 0; length && at < length * 5 / 2; at++) {
        uint8_t byte = turn->data[at % length];
        bool spoilt = byte == flawed && at >= length;
        cbm_bits_put(bits, spoilt ? (uint32_t)at : byte, spoilt ? (int)(at % 13) : 8);
    }
    flux->tick_ns = 100;
    for (size_t at = 0, ticks = 0; at < bits->count; at++) {
        ticks += 40 + (bits->data[at / 8] == flawed ? at % 23 : 0);
        if (cbm_bit(bits, at)) {
            cbm_flux_add(flux, (uint32_t)ticks);
            ticks = 0;
        }
    }
}

static void take_and_mend(const struct cbm_cut *cut, bool timed, struct cbm_surface *surface)
{
    struct cbm_disk *disk = empty_disk();
    struct cbm_take take = {0};
    struct cbm_mending mending;
    struct cbm_bits bits = {0};
    const int zone = 0;
    if (cbm_take_turn(cut, timed ? NULL : &zone, 1, geometry, &take, NULL) == CBM_OK &&
        take.cells.count) {
        bool echoes[3];
        cbm_find_crosstalk((const struct cbm_take *[]){&take, &take, &take}, TRACK, echoes, NULL);
        cbm_mend(&take.cells, disk, TRACK, false, &mending, NULL);
        if (cbm_take_to_bits(&take, geometry, 0, &bits, NULL) == CBM_OK)
            fuzz_require(bits.count % 8 == 0);
        cbm_surface_add(surface, 1, 0, &bits, NULL);
    }
    cbm_cells_free(&take.cells);
    cbm_disk_free(disk);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2 || size > MOST_BYTES)
        return 0;
    struct cbm_bits turn = {0}, read = {.shape = CBM_BITS_STREAM};
    struct cbm_flux flux = {0}, made = {0};
    struct cbm_surface surface = {.geometry = geometry};
    struct cbm_cut cut = {0};
    const struct cbm_spin spin = {.turn_ns = CBM_TURN_NS, .doubt = 0.04};
    bool timed = data[0] & 1, equal;
    cbm_bits_put_bytes(&turn, data, size);
    make_read(&turn, data[1], &read, &flux);
    if (data[0] & 2) {
        cbm_flux_add_index(&flux, 0);
        cbm_flux_add_index(&flux, 40 * turn.count);
    }
    if (timed && cbm_cut_flux(&flux, spin, 3, geometry, &cut, NULL) == CBM_OK)
        cbm_cut_to_flux(&cut, &flux, spin, &made, NULL);
    if (!timed)
        cbm_cut_bits(&read, geometry, &cut, NULL);
    take_and_mend(&cut, timed, &surface);

    struct cbm_span gap;
    if (cbm_find_gap_in_bits(&turn, &gap, NULL) == CBM_OK) {
        const struct cbm_tolerance tolerance = {cbm_span_middle(gap, turn.count), data[0] & 8, 4};
        cbm_encode_write(&turn, geometry, gap, 0, &made, NULL);
        cbm_compare_bits(&turn, &read, &tolerance, &equal, NULL);
    }
    struct cbm_findings findings = {0};
    cbm_surface_add(&surface, 0, 0, &turn, NULL);
    cbm_find_traits(&surface, &findings, NULL);
    cbm_findings_free(&findings);
    cbm_surface_free(&surface);
    cbm_cells_free(&cut.cells);
    cbm_flux_free(&flux);
    cbm_flux_free(&made);
    cbm_bits_free(&read);
    return 0;
}

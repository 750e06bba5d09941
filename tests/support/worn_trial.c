#include "tests/support/worn_trial.h"

#include <stdlib.h>
#include <string.h>

#include "formats/gcr.h"
#include "transcoder/codec/master.h"

static void fill(struct cbm_sector *sector, int kind, struct cbm_random *random)
{
    static const char text[] = "  \r\0\0ETAOINSH";
    uint8_t data[CBM_SECTOR_SIZE];
    for (int i = 0; i < CBM_SECTOR_SIZE; i++) {
        uint8_t any = (uint8_t)cbm_random_next(random);
        const uint8_t kinds[] = {any, (uint8_t)text[any % (sizeof text - 1)], i % 64 < 6 ? any : 0,
                                 i ? 0x01 : 0x4B};
        data[i] = kinds[kind % 4];
    }
    cbm_sector_set(sector, CBM_CLEAN, CBM_SECTOR_OK, data);
}

struct trial *trial_new(const struct cbm_geometry *geometry, int track, uint64_t seed)
{
    struct trial *trial = calloc(1, sizeof *trial);
    assert_non_null(trial);
    trial->random.state = seed;
    trial->disk = cbm_disk_new(geometry, cbm_geometry_last_track(geometry));
    assert_non_null(trial->disk);
    trial->disk->has_id = true;
    trial->disk->id[0] = 'R';
    trial->disk->id[1] = '7';
    trial->track = track;
    trial->count = cbm_geometry_sectors(geometry, track);
    trial->truth = cbm_disk_sector(trial->disk, track, 0);
    for (size_t i = 0; i < trial->disk->count; i++)
        if (labs(trial->disk->sectors + i - trial->truth) <= 2 * CBM_MAX_GCR_SECTORS)
            fill(&trial->disk->sectors[i], (int)((trial->disk->sectors + i - trial->truth) & 3),
                 &trial->random);
    trial->wear = (struct worn_track){
        .medium = cbm_random_next(&trial->random), .medium_jitter = 0.02, .jitter = 0.03};
    trial->recovery = (struct cbm_recovery){.geometry = geometry,
                                            .track = track,
                                            .has_id = true,
                                            .id = {'R', '7'},
                                            .reads = trial->reads,
                                            .wanted = (1u << trial->count) - 1};
    trial_master(trial);
    return trial;
}

void trial_free(struct trial *trial)
{
    for (int i = 0; i < TRIAL_MOST_READS; i++) {
        cbm_flux_free(&trial->flux[i]);
        cbm_bits_free(&trial->bit_reads[i]);
    }
    cbm_bits_free(&trial->bits);
    cbm_disk_free(trial->disk);
    free(trial);
}

void trial_master(struct trial *trial)
{
    cbm_bits_free(&trial->bits);
    assert_ok(cbm_master_track(trial->disk, trial->track, &trial->bits, NULL));
}

int trial_block_at(const struct trial *trial, int sector)
{
    const struct cbm_framing *framing = trial->disk->geometry->framing;
    int off_bits = framing->off_bytes * CBM_GCR_BYTE_BITS;
    int to_block = framing->header_sync_bits + CBM_HEADER_BITS + off_bits +
                   framing->header_gap_bits + framing->data_sync_bits;
    int tail = cbm_geometry_band(trial->disk->geometry, trial->track)->tail_gap_bits;
    return sector * (to_block + CBM_BLOCK_BITS + off_bits + tail) + to_block;
}

int trial_header_at(const struct trial *trial, int sector)
{
    return trial_block_at(trial, sector) - trial_block_at(trial, 0) +
           trial->disk->geometry->framing->header_sync_bits;
}

void trial_damage(struct trial *trial, enum worn_kind kind, int from, int length)
{
    assert_true(trial->wear.spot_count < WORN_MOST_SPOTS);
    trial->wear.spots[trial->wear.spot_count++] = (struct worn_spot){kind, from, length};
}

static size_t next_read(struct trial *trial)
{
    assert_true(trial->recovery.read_count < TRIAL_MOST_READS);
    return trial->recovery.read_count++;
}

struct cbm_flux *trial_read_from(struct trial *trial, double start, double turns)
{
    size_t n = next_read(trial);
    double cell_ns = cbm_geometry_cell_ns(trial->disk->geometry, trial->bits.zone);
    struct worn_read read = {
        .seed = cbm_random_next(&trial->random), .start = start, .turns = turns};
    read.cell_ns = cell_ns * (0.98 + 0.04 * cbm_random_unit(&trial->random));
    worn_flux(&trial->bits, &trial->wear, read, &trial->flux[n]);
    trial->reads[n] = (struct cbm_recovery_read){.flux = &trial->flux[n], .cell_ns = cell_ns};
    return &trial->flux[n];
}

void trial_read_flux(struct trial *trial, int reads)
{
    for (int i = 0; i < reads; i++)
        trial_read_from(trial, cbm_random_unit(&trial->random), 1.06);
}

void trial_read_bits(struct trial *trial, int reads)
{
    for (int i = 0; i < reads; i++) {
        size_t n = next_read(trial);
        struct worn_read read = {.seed = cbm_random_next(&trial->random), .turns = 1.06};
        read.start = cbm_random_unit(&trial->random);
        worn_bits(&trial->bits, &trial->wear, read, &trial->bit_reads[n]);
        trial->reads[n] = (struct cbm_recovery_read){.bits = &trial->bit_reads[n]};
    }
}

int trial_recover(struct trial *trial)
{
    int good = 0;
    assert_ok(cbm_recover_track(&trial->recovery, trial->found, NULL));
    for (int n = 0; n < trial->count; n++) {
        if (!cbm_sector_good(&trial->found[n]))
            continue;
        assert_int_equal(trial->truth[n].error, CBM_SECTOR_OK);
        assert_memory_equal(trial->found[n].data, trial->truth[n].data, CBM_SECTOR_SIZE);
        good++;
    }
    return good;
}

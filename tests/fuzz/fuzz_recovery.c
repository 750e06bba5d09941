/* Recovery on a few sectors' flux, in which the input replaces, drops and adds pulses. */
#include "formats/bytes.h"
#include "tests/fuzz/fuzz.h"
#include "transcoder/codec/master.h"
#include "transcoder/codec/recover.h"

#define READS 3
#define CELLS 9000 /* three sectors */
#define CELL_TICKS 64
#define EDIT_SIZE 4 /* gaps to keep (two bytes), gaps to drop, a gap to add */

void fuzz_make_seeds(void)
{
    const uint8_t seed[] = {0, 9, 1, 1, 90, 200, 4, 2, 130, 0, 21, 0, 20, 77, 3, 3, 255};
    fuzz_seed(seed, sizeof seed);
}

/* Spoils one read with edits from `*data` on, and leaves that at the first one not used. */
static void spoil(const struct cbm_bits *track, const uint8_t **data, const uint8_t *end,
                  struct cbm_flux *flux, struct cbm_bits *bits)
{
    unsigned kept = 0, dropping = 0;
    for (size_t at = 0, last = 0; at < CELLS; at++) {
        if (!cbm_bit(track, at))
            continue;
        uint32_t ticks = (uint32_t)(at - last) * CELL_TICKS;
        last = at;
        if (end - *data >= EDIT_SIZE && kept++ >= cbm_le16(*data) % 2048) {
            dropping = (*data)[2] % 32;
            ticks = (*data)[3] * ((*data)[2] < 224 ? 1u : (*data)[2] * 16u);
            *data += EDIT_SIZE;
            kept = 0;
        } else if (dropping) {
            dropping--;
            continue;
        }
        cbm_flux_add(flux, ticks);
        cbm_bits_put_run(bits, 0, CBM_MIN((CBM_MAX(ticks, 32) - 32) / CELL_TICKS, 300));
        cbm_bits_put(bits, 1, 1);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    const uint8_t *end = data + size, choices = *data++;
    struct cbm_disk *disk = cbm_disk_new(&cbm_geometry_1541, 35);
    struct cbm_bits track, bits[READS] = {0};
    struct cbm_flux flux[READS] = {0};
    struct cbm_recovery_read reads[READS];
    fuzz_require(disk);
    for (int n = 0; n < 3; n++) {
        uint8_t bytes[CBM_SECTOR_SIZE];
        for (int i = 0; i < CBM_SECTOR_SIZE; i++)
            bytes[i] = (uint8_t)(n * i * i);
        cbm_sector_set(&disk->sectors[n], CBM_CLEAN, CBM_SECTOR_OK, bytes);
    }
    fuzz_require(cbm_master_track(disk, 1, &track, NULL) == CBM_OK);
    for (int i = 0; i < READS; i++) {
        flux[i].tick_ns = 1;
        bits[i].shape = (choices >> 6) % 3;
        spoil(&track, &data, end, &flux[i], &bits[i]);
        reads[i] = choices >> i & 1
                       ? (struct cbm_recovery_read){.bits = &bits[i]}
                       : (struct cbm_recovery_read){.flux = &flux[i], .cell_ns = CELL_TICKS};
    }

    struct cbm_recovery recovery = {.geometry = &cbm_geometry_1541,
                                    .track = 1,
                                    .reads = reads,
                                    .read_count = READS - (choices >> 3 & 7) % READS,
                                    .wanted = 5};
    struct cbm_sector sectors[CBM_MAX_GCR_SECTORS] = {0};
    fuzz_require(cbm_recover_track(&recovery, sectors, NULL) == CBM_OK);
    for (int n = 0; n < CBM_MAX_GCR_SECTORS; n++)
        fuzz_require(sectors[n].state < CBM_CLEAN && (n == 0 || n == 2 || !sectors[n].visited));

    for (int i = 0; i < READS; i++) {
        cbm_flux_free(&flux[i]);
        cbm_bits_free(&bits[i]);
    }
    cbm_bits_free(&track);
    cbm_disk_free(disk);
    return 0;
}

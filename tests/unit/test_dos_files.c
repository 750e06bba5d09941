/* The file system: formatting, allocation, and files on their way in and out. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dos/check.h"
#include "dos/fs/format.h"
#include "dos/fs/parts.h"
#include "formats/image.h"
#include "formats/random.h"
#include "tests/support/dos_files.h"
#include "tests/support/unit.h"

#define NOISE_SIZE (8 << 20)

static uint8_t *noise;

static int make_noise(void **state)
{
    (void)state;
    struct cbm_random random = {1};
    noise = malloc(NOISE_SIZE);
    for (size_t i = 0; noise && i < NOISE_SIZE; i++)
        noise[i] = (uint8_t)cbm_random_next(&random);
    return noise == NULL;
}

static int free_noise(void **state)
{
    (void)state;
    free(noise);
    return 0;
}

struct bench {
    struct cbm_disk *disk;
    struct cbm_volume *volume;
    struct cbm_dos_status refusal;
};

/* So that each assertion is about the disk, and not about what is in memory. */
static void remount(struct bench *bench)
{
    cbm_volume_free(bench->volume);
    struct cbm_medium medium = {.disk = bench->disk, .refusal = &bench->refusal};
    assert_ok(cbm_volume_mount(&medium, &bench->volume, NULL));
}

static void begin(struct bench *bench, const struct cbm_geometry *geometry, const char *extension)
{
    struct cbm_format_plan plan = {
        geometry, extension ? cbm_bam_extension_named(extension) : NULL, {0}, {'0', '1'}};
    cbm_name_set(plan.name, (const uint8_t *)"TEST", 4);
    *bench = (struct bench){.disk = cbm_disk_new(geometry, cbm_format_last_track(&plan))};
    assert_non_null(bench->disk);
    cbm_format_surface(bench->disk, &plan);
    assert_ok(cbm_format_volume(&(struct cbm_medium){.disk = bench->disk}, &plan, NULL));
    remount(bench);
}

static void end(struct bench *bench)
{
    cbm_volume_free(bench->volume);
    cbm_disk_free(bench->disk);
}

static void assert_clean(struct bench *bench, unsigned blocks_free)
{
    size_t faults;
    remount(bench);
    assert_ok(cbm_volume_check(bench->volume, NULL, &faults, NULL));
    assert_int_equal(faults, 0);
    assert_int_equal(cbm_bam_blocks_free(&bench->volume->bam), blocks_free);
}

static void assert_holds(const struct bench *bench, const struct cbm_dos_file *file)
{
    const struct cbm_slot *slot = cbm_volume_find_name(bench->volume, file->name);
    struct cbm_buffer bytes = {0};
    struct cbm_notes damage = {0};
    assert_non_null(slot);
    assert_ok(cbm_volume_extract(bench->volume, &slot->entry, &bytes, &damage, NULL));
    assert_int_equal(damage.count, 0);
    assert_int_equal(bytes.size, file->size);
    assert_true(file->size == 0 || memcmp(bytes.data, file->bytes, file->size) == 0);
    cbm_buffer_free(&bytes);
}

static enum cbm_status insert(struct bench *bench, const char *name, enum cbm_file_type type,
                              size_t size)
{
    struct cbm_dos_file file = dos_file(name, type, noise, size);
    return cbm_volume_insert(bench->volume, &file, false, NULL);
}

static void scratch(struct bench *bench, const uint8_t *name, size_t size)
{
    struct cbm_pattern pattern = cbm_pattern_make(name, size);
    int count = 0;
    assert_ok(cbm_volume_scratch(bench->volume, &pattern, 1, &count, NULL));
    assert_int_equal(count, 1);
}

static const uint8_t *block(const struct bench *bench, int track, int sector)
{
    return cbm_disk_sector(bench->disk, track, sector)->data;
}

static void assert_same_sectors(const struct cbm_disk *a, const struct cbm_disk *b)
{
    assert_int_equal(a->count, b->count);
    for (size_t i = 0; i < a->count; i++)
        assert_memory_equal(a->sectors[i].data, b->sectors[i].data, CBM_SECTOR_SIZE);
}

static const struct kind {
    const struct cbm_geometry *geometry;
    const char *extension;
    unsigned blocks_free, entries; /* 0 entries: as many as there are blocks for */
} kinds[] = {
    {&cbm_geometry_1541, NULL, 664, 144},          {&cbm_geometry_4040, NULL, 664, 144},
    {&cbm_geometry_1541, "speeddos", 749, 144},    {&cbm_geometry_1541, "dolphindos", 749, 144},
    {&cbm_geometry_1541, "prologicdos", 749, 144}, {&cbm_geometry_2040, NULL, 670, 152},
    {&cbm_geometry_1571, NULL, 1328, 144},         {&cbm_geometry_8050, NULL, 2052, 224},
    {&cbm_geometry_8250, NULL, 4133, 224},         {&cbm_geometry_d9060, NULL, 19441, 0},
    {&cbm_geometry_d9090, NULL, 29162, 0},
};

static void every_free_block_can_be_used_and_no_more(void **state)
{
    (void)state;
    for (const struct kind *kind = kinds; kind < kinds + CBM_COUNT(kinds); kind++) {
        struct bench bench;
        begin(&bench, kind->geometry, kind->extension);
        assert_clean(&bench, kind->blocks_free);
        struct cbm_disk *empty =
            cbm_disk_reshape(bench.disk, kind->geometry, bench.disk->last_track);
        struct cbm_dos_file file = dos_file("ALL", CBM_SEQ, noise, kind->blocks_free * 254);

        assert_int_equal(insert(&bench, "MORE", CBM_SEQ, file.size + 1), CBM_ERR_DOS);
        assert_int_equal(bench.refusal.code, 72);
        assert_same_sectors(bench.disk, empty);
        assert_ok(cbm_volume_insert(bench.volume, &file, false, NULL));
        assert_clean(&bench, 0);
        assert_ok(cbm_volume_insert(bench.volume, &file, true, NULL));
        assert_holds(&bench, &file);
        scratch(&bench, (const uint8_t *)"*", 1);
        assert_clean(&bench, kind->blocks_free);
        cbm_disk_free(empty);
        end(&bench);
    }
}

static void a_floppys_directory_fills_and_a_hard_disks_grows(void **state)
{
    (void)state;
    for (const struct kind *kind = kinds; kind < kinds + CBM_COUNT(kinds); kind++) {
        struct bench bench;
        unsigned count = kind->entries ? kind->entries : 1040; /* past a D9060's cylinder */
        begin(&bench, kind->geometry, kind->extension);
        for (unsigned i = 0; i < count; i++) {
            char name[16];
            snprintf(name, sizeof name, "F%u", i);
            assert_ok(insert(&bench, name, CBM_PRG, 1));
        }
        if (kind->entries)
            assert_int_equal(insert(&bench, "MORE", CBM_PRG, 1), CBM_ERR_DOS);
        assert_clean(&bench, kind->blocks_free - count - (kind->entries ? 0 : 129));
        end(&bench);
    }
}

static void formatting_gives_what_real_drives_wrote(void **state)
{
    (void)state;
    const char *const cases[][3] = {{"sectors/8050-formatted.d80", "NEWLY FORMATTED", "XX"},
                                    {"sectors/1541-blank.d64", "VCF", "01"}};
    for (size_t i = 0; i < CBM_COUNT(cases); i++) {
        struct cbm_image image;
        assert_ok(cbm_image_open(sample_or_skip(cases[i][0]).text, &image, NULL));
        struct cbm_disk *disk = cbm_disk_formatted(image.disk->geometry, cases[i][1], cases[i][2]);
        assert_non_null(disk);
        assert_same_sectors(disk, image.disk);
        cbm_disk_free(disk);
        cbm_image_free(&image);
    }
}

static void the_extensions_lie_where_their_dos_looks(void **state)
{
    (void)state;
    const int offsets[] = {0xC0, 0xAC, 0x90};
    for (size_t i = 0; i < CBM_COUNT(offsets); i++) {
        struct bench bench;
        begin(&bench, &cbm_geometry_1541, cbm_bam_extension_at(i)->name);
        const uint8_t *header = block(&bench, 18, 0);
        assert_ptr_equal(bench.volume->bam.extension, cbm_bam_extension_at(i));
        for (int track = 0; track < 5; track++)
            assert_memory_equal(header + offsets[i] + 4 * track, "\x11\xFF\xFF\x01", 4);
        assert_int_equal(header[2], i == 2 ? 'P' : 'A');
        assert_memory_equal(header + (i == 2 ? 0xA4 : 0x90), "TEST\xA0", 5);
        assert_memory_equal(header + (i == 2 ? 0xB6 : 0xA2), i == 2 ? "01\2402P" : "01\2402A", 5);
        end(&bench);
    }
}

static void a_hard_disk_is_laid_out_as_its_dos_does_it(void **state)
{
    (void)state;
    struct bench bench;
    begin(&bench, &cbm_geometry_d9090, NULL);
    assert_memory_equal(block(&bench, 0, 0),
                        ((uint8_t[]){0, 1, 0, 255, 76, 10, 76, 20, 1, 0, 48, 49}), 12);
    assert_memory_equal(block(&bench, 1, 0), ((uint8_t[]){9, 0, 255, 255, 0, 8}), 6);
    assert_memory_equal(block(&bench, 1, 0) + 16, ((uint8_t[]){30, 0xFC, 255, 255, 255, 32}), 6);
    assert_memory_equal(block(&bench, 152, 0), ((uint8_t[]){255, 255, 145, 0, 152, 153}), 6);
    assert_memory_equal(block(&bench, 76, 20) + 24, "01\2403A", 5);

    /* Bad blocks 0/7, 75/0 and 75/10 stay out of use. */
    memcpy(cbm_disk_sector(bench.disk, 0, 1)->data + 2, ((uint8_t[]){7, 255, 75, 0, 10}), 5);
    assert_ok(cbm_volume_validate(bench.volume, NULL));
    assert_clean(&bench, 29160);
    assert_int_equal(cbm_bam_verdict(&bench.volume->bam, cbm_link_of(75, 10)), CBM_BLOCK_ALLOCATED);
    end(&bench);
}

static void a_1541_file_and_directory_follow_the_known_order(void **state)
{
    (void)state;
    const uint8_t data[] = {0, 10, 20, 8,  18, 6,  16, 4,  14, 2, 12,
                            1, 11, 3,  13, 5,  15, 7,  17, 9,  19};
    const uint8_t directory[] = {1, 4, 7, 10, 13, 16, 2, 5, 8, 11, 14, 17, 3, 6, 9, 12, 15, 18};
    struct bench bench;
    begin(&bench, &cbm_geometry_1541, NULL);
    assert_ok(insert(&bench, "FIRST", CBM_PRG, 22 * 254));
    for (size_t i = 1; i < sizeof data; i++)
        assert_memory_equal(block(&bench, 17, data[i - 1]), ((uint8_t[]){17, data[i]}), 2);
    assert_memory_equal(block(&bench, 17, 19), ((uint8_t[]){16, 7}), 2);

    struct cbm_dos_file file = dos_file("NEXT", CBM_PRG, noise, 1);
    file.repeat = true;
    for (int i = 1; i < 144; i++)
        assert_ok(cbm_volume_insert(bench.volume, &file, false, NULL));
    assert_memory_equal(&bench.volume->slots[1].entry.first, ((uint8_t[]){19, 0}), 2);
    for (size_t i = 1; i < sizeof directory; i++)
        assert_memory_equal(block(&bench, 18, directory[i - 1]), ((uint8_t[]){18, directory[i]}),
                            2);
    end(&bench);
}

static void a_rel_file_lies_where_an_8050_put_it(void **state)
{
    (void)state;
    struct cbm_image image;
    struct cbm_volume *original;
    struct cbm_buffer bytes = {0};
    assert_ok(cbm_image_open(sample_or_skip("sectors/8050-rel.d80").text, &image, NULL));
    assert_ok(cbm_volume_open(image.disk, &original, NULL));
    const struct cbm_entry *entry = &original->slots[0].entry;
    assert_ok(cbm_volume_extract(original, entry, &bytes, NULL, NULL));

    struct bench bench;
    struct cbm_dos_file file = cbm_volume_describe(original, entry);
    file.bytes = bytes.data;
    file.size = bytes.size;
    begin(&bench, &cbm_geometry_8050, NULL);
    assert_ok(cbm_volume_insert(bench.volume, &file, false, NULL));
    assert_memory_equal(&bench.volume->slots[0].entry, entry, sizeof *entry);
    for (size_t i = 0; i < bench.disk->count; i++)
        assert_memory_equal(bench.disk->sectors[i].data, image.disk->sectors[i].data, 2);
    end(&bench);
    cbm_buffer_free(&bytes);
    cbm_volume_free(original);
    cbm_image_free(&image);
}

static void only_a_super_side_sector_allows_over_720_blocks(void **state)
{
    (void)state;
    struct bench bench;
    begin(&bench, &cbm_geometry_8050, NULL);
    assert_int_equal(insert(&bench, "BIG", CBM_REL, 720 * 254 + 1), CBM_ERR_DOS);
    assert_int_equal(bench.refusal.code, 52);
    assert_ok(insert(&bench, "BIG", CBM_REL, 720 * 254));
    assert_clean(&bench, 2052 - 726);
    end(&bench);

    begin(&bench, &cbm_geometry_8250, NULL);
    assert_ok(insert(&bench, "BIG", CBM_REL, 721 * 254));
    assert_clean(&bench, 4133 - 721 - 7 - 1);
    const uint8_t *super =
        cbm_medium_data(&bench.volume->medium, bench.volume->slots[0].entry.side);
    assert_int_equal(super[2], 0xFE);
    assert_memory_equal(super, super + 3, 2);
    const uint8_t *seventh = block(&bench, super[5], super[6]);
    assert_memory_equal(seventh, ((uint8_t[]){0, 17, 0, 100, super[5], super[6], 0, 0}), 8);
    assert_int_equal(super[7], 0);
    end(&bench);
}

static void a_broken_cvt_is_refused(void **state)
{
    (void)state;
    struct bench bench;
    struct cbm_buffer cvt = dos_vlir_cvt("GEOS");
    begin(&bench, &cbm_geometry_1541, NULL);
    struct cbm_dos_file file = {.geos = true, .bytes = cvt.data};
    for (; file.size < cvt.size; file.size++)
        assert_int_equal(cbm_volume_insert(bench.volume, &file, false, NULL), CBM_ERR_FORMAT);
    cvt.data[40] ^= 1;
    assert_int_equal(cbm_volume_insert(bench.volume, &file, false, NULL), CBM_ERR_FORMAT);
    assert_clean(&bench, 664);
    cbm_buffer_free(&cvt);
    end(&bench);
}

/* What the disk should hold, kept apart from it. */
struct ledger {
    struct cbm_dos_file files[300];
    unsigned blocks[300];
    size_t count;
    unsigned blocks_free;
};

static void insert_at_random(struct bench *bench, struct ledger *ledger, struct cbm_random *random,
                             const struct cbm_buffer *cvt)
{
    char name[16];
    snprintf(name, sizeof name, "F%08X", (unsigned)cbm_random_next(random));
    enum cbm_file_type type = (enum cbm_file_type)(CBM_SEQ + cbm_random_below(random, 4));
    uint32_t limit = cbm_random_below(random, 3) ? 3 : (uint32_t)bench->disk->count / 4;
    size_t size = 254 * cbm_random_below(random, limit) + cbm_random_below(random, 3) * 253 % 505;
    struct cbm_dos_file file = dos_file(name, type, noise + cbm_random_below(random, 999), size);
    unsigned blocks = size ? (unsigned)(size + 253) / 254 : 1;
    bool super = bench->disk->count > 4000, too_long = type == CBM_REL && !super && blocks > 720;
    if (type == CBM_REL)
        blocks += (blocks + 119) / 120 + super;
    struct cbm_dos_file geos = dos_file("GEOS", CBM_USR, cvt->data, cvt->size);
    if (!cbm_volume_find_name(bench->volume, geos.name)) {
        file = geos;
        file.geos = true;
        blocks = 6;
        too_long = false;
    }

    size_t directory = bench->volume->directory.count;
    bool hard_disk = !bench->disk->geometry->framing;
    unsigned needed = blocks + (hard_disk && ledger->count == directory * 8);
    bool fits = needed <= ledger->blocks_free && !too_long;
    assert_int_equal(cbm_volume_insert(bench->volume, &file, false, NULL) == CBM_OK, fits);
    if (fits) {
        ledger->blocks_free -= needed;
        ledger->blocks[ledger->count] = blocks;
        ledger->files[ledger->count++] = file;
    }
}

static void random_inserts_scratches_and_validates_leave_no_fault(void **state)
{
    (void)state;
    struct cbm_buffer cvt = dos_vlir_cvt("GEOS");
    for (size_t k = 0; k < CBM_COUNT(kinds); k++) {
        struct cbm_random random = {k};
        struct ledger ledger = {.blocks_free = kinds[k].blocks_free};
        struct bench bench;
        begin(&bench, kinds[k].geometry, kinds[k].extension);
        for (int step = 0; step < (kinds[k].entries ? 200 : 50); step++) {
            uint32_t choice = cbm_random_below(&random, 10);
            if (choice == 0) {
                assert_ok(cbm_volume_validate(bench.volume, NULL));
            } else if (choice < 4 && ledger.count) {
                size_t victim = cbm_random_below(&random, (uint32_t)ledger.count--);
                scratch(&bench, ledger.files[victim].name, CBM_NAME_SIZE);
                ledger.blocks_free += ledger.blocks[victim];
                ledger.files[victim] = ledger.files[ledger.count];
                ledger.blocks[victim] = ledger.blocks[ledger.count];
            } else {
                insert_at_random(&bench, &ledger, &random, &cvt);
            }
            assert_clean(&bench, ledger.blocks_free);
        }
        for (size_t i = 0; i < ledger.count; i++)
            assert_holds(&bench, &ledger.files[i]);
        end(&bench);
    }
    cbm_buffer_free(&cvt);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_free_block_can_be_used_and_no_more),
        cmocka_unit_test(a_floppys_directory_fills_and_a_hard_disks_grows),
        cmocka_unit_test(formatting_gives_what_real_drives_wrote),
        cmocka_unit_test(the_extensions_lie_where_their_dos_looks),
        cmocka_unit_test(a_hard_disk_is_laid_out_as_its_dos_does_it),
        cmocka_unit_test(a_1541_file_and_directory_follow_the_known_order),
        cmocka_unit_test(a_rel_file_lies_where_an_8050_put_it),
        cmocka_unit_test(only_a_super_side_sector_allows_over_720_blocks),
        cmocka_unit_test(a_broken_cvt_is_refused),
        cmocka_unit_test(random_inserts_scratches_and_validates_leave_no_fault),
    };
    return cmocka_run_group_tests(tests, make_noise, free_noise);
}

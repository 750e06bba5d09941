/* The sector-level driver and the pipeline, on the rig's ZoomFloppy within this process. */
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dos/fs/format.h"
#include "formats/random.h"
#include "tests/stand_in/stand_in.h"
#include "tests/support/unit.h"
#include "transcoder/pipeline/render.h"
#include "transcoder/pipeline/writing.h"
#include "usb/clock.h"
#include "usb/xum1541/open.h"

#define MAX_SETTINGS 6

struct setup {
    const char *model;
    const struct cbm_disk *disk; /* NULL for a blank one */
    const char *suffix;          /* of a blank one's file */
    const char *settings[MAX_SETTINGS];
    const char *drive, *fault;
    double fault_seconds;
    const struct cbm_disk *to_write;
};

struct bench {
    struct stand_in_rig rig;
    const char *settings[MAX_SETTINGS + 1];
    char path[32];
    struct cbm_drive *drive;
    enum cbm_status opened;
    struct cbm_error err;
    /* Once stopped: the rig's log, and its time. */
    json_t *log;
    double seconds;
};

/* Random data, but for the sectors that tell a drive what kind of disk it is. */
static struct cbm_disk *random_disk(const struct cbm_geometry *geometry)
{
    struct cbm_disk *disk = cbm_disk_formatted(geometry, "TEST", "Z7");
    struct cbm_random random = {geometry->side_tracks};
    assert_non_null(disk);
    for (int track = 1; track <= disk->last_track; track++) {
        struct cbm_sector *sectors = cbm_disk_sector(disk, track, 0);
        bool system = track == geometry->directory_track || track == geometry->directory_track - 1;
        for (int i = 0; i < cbm_geometry_sectors(geometry, track) && !system; i++)
            for (int at = 0; at < CBM_SECTOR_SIZE; at++)
                sectors[i].data[at] = (uint8_t)cbm_random_next(&random);
    }
    return disk;
}

static void start(struct bench *bench, const struct setup *setup)
{
    size_t count = 1;
    *bench = (struct bench){.settings = {"log=log.json"}};
    snprintf(bench->path, sizeof bench->path, "disk.%s",
             setup->disk ? setup->disk->geometry->suffix : setup->suffix);
    remove(bench->path);
    if (setup->disk) {
        const struct cbm_format *format = NULL;
        const struct cbm_image image = {.disk = (struct cbm_disk *)setup->disk};
        assert_ok(cbm_format_for_output(bench->path, &format, NULL));
        assert_ok(cbm_image_save(bench->path, format, &image, &(struct cbm_save_options){0}, NULL));
    }
    for (; count <= MAX_SETTINGS && setup->settings[count - 1]; count++)
        bench->settings[count] = setup->settings[count - 1];
    bench->rig.controller.faults[0] =
        (struct rig_fault){setup->fault, "", (uint64_t)(setup->fault_seconds * 1e9)};
    bench->rig.controller.fault_count = setup->fault != NULL;
    const struct rig_options options = {.model = setup->model,
                                        .disk = bench->path,
                                        .settings = bench->settings,
                                        .setting_count = count};
    assert_ok(stand_in_rig_start(&bench->rig, &rig_zoomfloppy, &options, NULL));
    const struct cbm_drive_options wishes = {.drive = setup->drive,
                                             .transfer = "dos",
                                             .use = setup->to_write ? CBM_USE_WRITE : CBM_USE_READ,
                                             .geometry =
                                                 setup->to_write ? setup->to_write->geometry : NULL,
                                             .cancel = &bench->rig.cancel};
    bench->opened = cbm_xum_open_drive(NULL, &wishes, &bench->drive, &bench->err);
}

static void stop(struct bench *bench)
{
    struct rig_device *device = bench->rig.controller.device;
    if (bench->drive)
        bench->drive->ops->close(bench->drive, NULL);
    bench->seconds = cbm_clock_seconds();
    assert_ok(device->ops->close(device, NULL));
    bench->log = json_load_file("log.json", 0, NULL);
    assert_non_null(bench->log);
}

static long logged(const struct bench *bench, const char *key)
{
    const json_t *value = json_object_get(bench->log, key);
    assert_non_null(value);
    return json_is_true(value) ? 1 : (long)json_integer_value(value);
}

static void assert_left_in_order(const struct bench *bench)
{
    assert_int_equal(logged(bench, "lines_pulled"), 0);
    assert_true(logged(bench, "signed_off"));
    assert_true(logged(bench, "usual_retries"));
    assert_false(logged(bench, "addressed"));
    assert_int_equal(logged(bench, "reboots"), 0);
}

static enum cbm_status read_disk(struct bench *bench, const char *tracks, int retries,
                                 struct cbm_reading *out)
{
    struct cbm_track_set set;
    assert_ok(cbm_track_set_parse(tracks ? tracks : "1", &set, NULL));
    const struct cbm_read_options options = {.tracks = tracks ? &set : NULL,
                                             .retries = retries,
                                             .threads = 1,
                                             .cancel = &bench->rig.cancel};
    *out = (struct cbm_reading){0};
    return bench->opened == CBM_OK ? cbm_read_drive(bench->drive, &options, out, &bench->err)
                                   : bench->opened;
}

static enum cbm_status write_disk(struct bench *bench, const struct cbm_disk *disk,
                                  const char *tracks, struct cbm_writing *out)
{
    struct cbm_track_set set;
    assert_ok(bench->opened);
    assert_ok(cbm_track_set_parse(tracks ? tracks : "1", &set, NULL));
    const struct cbm_write_options options = {.tracks = tracks ? &set : NULL,
                                              .retries = CBM_DEFAULT_REWRITES,
                                              .cancel = &bench->rig.cancel};
    const struct cbm_reading image = {.disk = (struct cbm_disk *)disk};
    *out = (struct cbm_writing){0};
    return cbm_write_drive(bench->drive, &image, &options, out, &bench->err);
}

/* Returns how many sectors are called good, all of which must be right. */
static size_t count_right(const struct cbm_disk *read, const struct cbm_disk *truth)
{
    size_t count = 0;
    for (size_t i = 0; read && i < read->count; i++) {
        if (!cbm_sector_good(&read->sectors[i]))
            continue;
        assert_true(i < truth->count);
        assert_memory_equal(read->sectors[i].data, truth->sectors[i].data, CBM_SECTOR_SIZE);
        count++;
    }
    return count;
}

static const struct pairing {
    const char *model, *drive;
    const struct cbm_geometry *disk;
    bool also_writes;
} pairings[] = {
    {"1541", NULL, &cbm_geometry_1541, true},    {"1541", NULL, &cbm_geometry_2040, false},
    {"1571", NULL, &cbm_geometry_1571, true},    {"1571", NULL, &cbm_geometry_1541, true},
    {"2031", NULL, &cbm_geometry_1541, true},    {"2040", "8:1", &cbm_geometry_2040, true},
    {"2040", NULL, &cbm_geometry_4040, false},   {"4040", NULL, &cbm_geometry_4040, true},
    {"4040", "8:1", &cbm_geometry_2040, false},  {"8050", NULL, &cbm_geometry_8050, true},
    {"8250", "8:1", &cbm_geometry_8250, true},   {"8250", NULL, &cbm_geometry_8050, true},
    {"sfd1001", NULL, &cbm_geometry_8250, true}, {"d9060", NULL, &cbm_geometry_d9060, true},
    {"d9090", NULL, &cbm_geometry_d9090, true},
};

static void each_model_images_a_disk_unaided(void **state)
{
    (void)state;
    for (const struct pairing *one = pairings; one < pairings + CBM_COUNT(pairings); one++) {
        struct cbm_disk *disk = random_disk(one->disk);
        struct cbm_reading reading;
        struct bench bench;
        start(&bench, &(struct setup){.model = one->model,
                                      .disk = disk,
                                      .drive = one->drive,
                                      .settings = {one->drive ? "drive=1" : NULL}});
        assert_ok(read_disk(&bench, NULL, CBM_DEFAULT_RETRIES, &reading));
        stop(&bench);
        assert_string_equal(reading.disk->geometry->suffix, one->disk->suffix);
        assert_int_equal(count_right(reading.disk, disk), disk->count);
        assert_left_in_order(&bench);
        assert_int_equal(
            logged(&bench, "writes") + logged(&bench, "bumps") + logged(&bench, "resets"), 0);
        assert_in_range(logged(&bench, "reads"), disk->count, disk->count + 8);
        json_decref(bench.log);
        cbm_reading_free(&reading);
        cbm_disk_free(disk);
    }
}

static void each_model_writes_onto_a_blank(void **state)
{
    (void)state;
    for (const struct pairing *one = pairings; one < pairings + CBM_COUNT(pairings); one++) {
        if (!one->also_writes)
            continue;
        struct cbm_disk *disk = random_disk(one->disk);
        struct cbm_writing writing;
        struct cbm_image saved = {0};
        struct bench bench;
        start(&bench, &(struct setup){.model = one->model,
                                      .suffix = one->disk->suffix,
                                      .to_write = disk,
                                      .drive = one->drive,
                                      .settings = {one->drive ? "drive=1" : NULL}});
        assert_ok(write_disk(&bench, disk, NULL, &writing));
        stop(&bench);
        for (int track = one->disk->first_track; track <= disk->last_track; track++)
            assert_true(cbm_track_set_has(&writing.verified, track));
        assert_ok(cbm_image_open(bench.path, &saved, NULL));
        assert_int_equal(count_right(saved.disk, disk), disk->count);
        assert_left_in_order(&bench);
        /* A 1571 is back in 1541 mode, and an 8250 two-sided again. */
        assert_int_equal(logged(&bench, "sides"),
                         strchr("8s", one->model[0]) && strcmp(one->model, "8050") != 0 ? 2 : 1);
        json_decref(bench.log);
        cbm_image_free(&saved);
        cbm_writing_free(&writing);
        cbm_disk_free(disk);
    }
}

static double seconds_for_ten_tracks(const char *model, const struct cbm_disk *disk,
                                     const char *rpm)
{
    struct cbm_sector sectors[CBM_MAX_GCR_SECTORS];
    struct bench bench;
    start(&bench, &(struct setup){.model = model, .disk = disk, .settings = {rpm}});
    assert_ok(bench.drive->sectors->read(bench.drive, 1, NULL, sectors, NULL));
    double from = cbm_clock_seconds();
    for (int track = 2; track < 12; track++)
        assert_ok(bench.drive->sectors->read(bench.drive, track, NULL, sectors, NULL));
    double took = cbm_clock_seconds() - from;
    stop(&bench);
    json_decref(bench.log);
    return took;
}

/* The bus alone takes 435 ms for a sector if serial, and 36 ms on IEEE-488. Sectors taken in any
 * order would add half a turn, 100 ms, to that and to the commands' 55 or 12 ms. */
static void sectors_arrive_as_transfers_end(void **state)
{
    static const struct {
        const char *model;
        const struct cbm_geometry *geometry;
        double most_ms;
    } cases[] = {{"1541", &cbm_geometry_1541, 580},
                 {"2031", &cbm_geometry_1541, 125},
                 {"8050", &cbm_geometry_8050, 65}};
    static const char *const speeds[] = {"rpm=294", "rpm=300", "rpm=306"};
    (void)state;
    for (size_t i = 0; i < CBM_COUNT(cases); i++) {
        struct cbm_disk *disk = random_disk(cases[i].geometry);
        for (size_t j = 0; j < CBM_COUNT(speeds); j++) {
            double each_ms = seconds_for_ten_tracks(cases[i].model, disk, speeds[j]) * 100 /
                             cbm_geometry_sectors(disk->geometry, 1);
            assert_in_range(each_ms, 36, cases[i].most_ms);
        }
        cbm_disk_free(disk);
    }
}

static void every_error_keeps_its_byte_and_no_data_is_made_up(void **state)
{
    static const uint8_t errors[] = {0x02, 0x03, 0x04, 0x05, 0x06, 0x09, 0x0B};
    static const char *const models[] = {"1541", "2040", "4040", "8250"};
    (void)state;
    for (size_t i = 0; i < CBM_COUNT(models); i++) {
        struct cbm_disk *disk = random_disk(cbm_dos_model_named(models[i])->geometry);
        for (int n = 0; n < (int)CBM_COUNT(errors); n++) {
            /* One sector of track 2, and the whole of a later track. */
            cbm_sector_set(cbm_disk_sector(disk, 2, 2 * n), CBM_FAULTY, errors[n],
                           cbm_disk_sector(disk, 2, 2 * n)->data);
            for (int s = 0; s < cbm_geometry_sectors(disk->geometry, 3 + n); s++)
                cbm_disk_sector(disk, 3 + n, s)->error = errors[n],
                                             cbm_disk_sector(disk, 3 + n, s)->state = CBM_FAULTY;
        }
        struct cbm_reading reading;
        struct bench bench;
        start(&bench, &(struct setup){.model = models[i], .disk = disk});
        assert_ok(read_disk(&bench, "1-10", 0, &reading));
        stop(&bench);
        for (size_t at = 0; at < cbm_geometry_sectors_before(disk->geometry, 11); at++) {
            const struct cbm_sector *read = &reading.disk->sectors[at], *truth = &disk->sectors[at];
            bool whole_track = at >= cbm_geometry_sectors_before(disk->geometry, 3);
            assert_int_equal(read->error, truth->error);
            if (read->has_data)
                assert_memory_equal(read->data, truth->data, CBM_SECTOR_SIZE);
            if (truth->error == 0x05 || truth->error == 0x06 || (truth->error == 0x04 && i == 0) ||
                (truth->error == 0x0B && whole_track))
                assert_true(read->has_data);
        }
        assert_int_equal(logged(&bench, "bumps"), 0);
        assert_left_in_order(&bench);
        json_decref(bench.log);
        cbm_reading_free(&reading);
        cbm_disk_free(disk);
    }
}

static void a_disk_without_its_directory_track_is_read_without_a_bump(void **state)
{
    static const char *const cases[][2] = {{"1541", "error=18/*:23"},
                                           {"1571", "error=18/0:22"},
                                           {"4040", "error=18/*:23"},
                                           {"8250", "error=39/*:23"}};
    (void)state;
    for (size_t i = 0; i < CBM_COUNT(cases); i++) {
        struct cbm_disk *disk = random_disk(cbm_dos_model_named(cases[i][0])->geometry);
        struct cbm_reading reading;
        struct bench bench;
        start(&bench,
              &(struct setup){.model = cases[i][0], .disk = disk, .settings = {cases[i][1]}});
        assert_ok(read_disk(&bench, "1", 0, &reading));
        stop(&bench);
        assert_ptr_equal(reading.disk->geometry, disk->geometry);
        assert_true(count_right(reading.disk, disk) >=
                    (size_t)cbm_geometry_sectors(disk->geometry, 1));
        assert_int_equal(logged(&bench, "bumps"), 0);
        assert_left_in_order(&bench);
        json_decref(bench.log);
        cbm_reading_free(&reading);
        cbm_disk_free(disk);
    }
}

/* Each strikes at seeded moments, from the first command on. */
static void a_fault_at_any_moment_ends_promptly_with_nothing_wrong(void **state)
{
    static const struct {
        const char *name;
        double most_seconds;
        bool adapter_survives;
    } faults[] = {{"interrupt", 5, true}, {"stall", 5, true}, {"door", 15, true},
                  {"off", 20, true},      {"hang", 20, true}, {"unplug", 1, false},
                  {"silence", 20, false}};
    static const char *const models[] = {"1541", "2031", "8050"};
    struct cbm_random random = {6};
    (void)state;
    for (size_t m = 0; m < CBM_COUNT(models); m++) {
        struct cbm_disk *disk = random_disk(cbm_dos_model_named(models[m])->geometry);
        for (size_t n = 0; n < 20 * CBM_COUNT(faults); n++) {
            size_t f = n % CBM_COUNT(faults);
            double unit = cbm_random_unit(&random), when = 20 * unit * unit * unit;
            struct cbm_reading reading;
            struct bench bench;
            start(&bench, &(struct setup){.model = models[m],
                                          .disk = disk,
                                          .fault = faults[f].name,
                                          .fault_seconds = when});
            bool at_opening = cbm_clock_seconds() >= when;
            enum cbm_status status = read_disk(&bench, "1-20", 0, &reading);
            stop(&bench);
            size_t good = count_right(reading.disk, disk);
            if (status == CBM_OK) { /* opening frees a stalled adapter or a hung drive */
                assert_true(at_opening && good >= cbm_geometry_sectors_before(disk->geometry, 21));
            } else {
                /* While its DOS 2.5 may be initialising the disk, an 8050 is given longer. */
                double grace = m == 2 && when < 3 ? CBM_XUM_USUAL_PATIENCE : 0;
                if (bench.seconds > when + faults[f].most_seconds + grace)
                    fail_msg("%s: %s at %f s took until %f s", models[m], faults[f].name, when,
                             bench.seconds);
                assert_true(when < 8 || good > 0);
            }
            if (faults[f].adapter_survives && strcmp(faults[f].name, "off") != 0)
                assert_left_in_order(&bench);
            else if (faults[f].adapter_survives)
                assert_int_equal(logged(&bench, "lines_pulled"), 0);
            json_decref(bench.log);
            cbm_reading_free(&reading);
        }
        cbm_disk_free(disk);
    }
}

static void verifying_finds_what_the_drive_does_not(void **state)
{
    struct cbm_disk *old = cbm_disk_formatted(&cbm_geometry_8050, "OLD", "Z7");
    struct cbm_disk *disk = random_disk(&cbm_geometry_8050);
    struct cbm_writing writing;
    struct cbm_image saved = {0};
    struct bench bench;
    (void)state;
    start(&bench, &(struct setup){.model = "8050",
                                  .disk = old,
                                  .to_write = disk,
                                  .fault = "garble",
                                  .settings = {"error=2/3:25x2", "error=3/4:25"}});
    assert_ok(write_disk(&bench, disk, "1-3", &writing));
    stop(&bench);
    assert_true(cbm_track_set_has(&writing.verified, 1) && cbm_track_set_has(&writing.verified, 2));
    assert_true(cbm_track_set_has(&writing.failed, 3) && !cbm_track_set_has(&writing.verified, 3));
    assert_int_equal(logged(&bench, "writes"), 3 * 29 + 1 - 1); /* one twice, one never */
    assert_ok(cbm_image_open(bench.path, &saved, NULL));
    for (size_t i = 0; i < disk->count; i++) {
        bool written = i < cbm_geometry_sectors_before(disk->geometry, 4) &&
                       &disk->sectors[i] != cbm_disk_sector(disk, 3, 4);
        assert_memory_equal(saved.disk->sectors[i].data, (written ? disk : old)->sectors[i].data,
                            CBM_SECTOR_SIZE);
    }
    json_decref(bench.log);
    cbm_image_free(&saved);
    cbm_writing_free(&writing);
    cbm_disk_free(disk);
    cbm_disk_free(old);
}

static int enter_scratch_folder(void **state)
{
    static char folder[] = "zoomfloppy-XXXXXX";
    *state = mkdtemp(folder);
    return *state ? chdir(folder) : -1;
}

static int remove_scratch_folder(void **state)
{
    for (size_t i = 0; cbm_geometry_at(i); i++) {
        char path[32];
        snprintf(path, sizeof path, "disk.%s", cbm_geometry_at(i)->suffix);
        remove(path);
    }
    remove("log.json");
    return chdir("..") || rmdir(*state);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_model_images_a_disk_unaided),
        cmocka_unit_test(each_model_writes_onto_a_blank),
        cmocka_unit_test(sectors_arrive_as_transfers_end),
        cmocka_unit_test(every_error_keeps_its_byte_and_no_data_is_made_up),
        cmocka_unit_test(a_disk_without_its_directory_track_is_read_without_a_bump),
        cmocka_unit_test(a_fault_at_any_moment_ends_promptly_with_nothing_wrong),
        cmocka_unit_test(verifying_finds_what_the_drive_does_not),
    };
    if (count > 1)
        cmocka_set_test_filter(words[1]);
    return cmocka_run_group_tests(tests, enter_scratch_folder, remove_scratch_folder);
}

/* The Greaseweazle driver, against the simulator. */
#include <string.h>

#include "tests/support/simulated.h"
#include "tests/support/unit.h"

static struct cbm_sim *sim;
static struct cbm_drive *drive;
static struct cbm_flux flux;

static void start(const char *settings, const struct cbm_drive_options *options)
{
    sim = simulated_new(settings);
    simulated_lay_tone(sim, 96, 0, 4000);
    drive = simulated_drive(sim, options);
}

static void close_drive(void)
{
    if (drive)
        assert_ok(drive->ops->close(drive, NULL));
    drive = NULL;
    assert_false(sim->floppy.motor);
    assert_false(sim->floppy.selected);
}

static int finish(void **state)
{
    (void)state;
    close_drive();
    cbm_sim_free(sim);
    cbm_flux_free(&flux);
    return 0;
}

static enum cbm_status read_for(int cylinder, double ms, int index_pulses)
{
    struct cbm_flux_request request = {cylinder, 0, ms * 1e6, index_pulses};
    cbm_flux_free(&flux);
    return drive->flux->read(drive, &request, &flux, NULL);
}

static double read_ms(void)
{
    return (double)cbm_flux_ticks(&flux) * flux.tick_ns * 1e-6;
}

static enum cbm_status write_tone(uint32_t interval_ns, double ms, bool from_index)
{
    struct cbm_flux tone = {.tick_ns = 1};
    for (size_t i = 0; i < (size_t)(ms * 1e6 / interval_ns); i++)
        cbm_flux_add(&tone, interval_ns);
    enum cbm_status status = drive->flux->write(drive, 0, 0, &tone, from_index, NULL);
    cbm_flux_free(&tone);
    return status;
}

static void a_read_ends_by_time_or_by_index(void **state)
{
    (void)state;
    start("rpm=360", NULL);
    assert_ok(read_for(0, 50, 0));
    assert_float_equal(read_ms(), 50, 0.01);
    assert_true(share_of_tone(&flux, 4000 / 1.2) > 0.99);
    assert_ok(read_for(0, 1000, 2));
    assert_int_equal(flux.index_count, 2);
    assert_float_equal((double)(flux.index[1] - flux.index[0]) * flux.tick_ns * 1e-6, 166.667,
                       0.01);
    assert_float_equal(read_ms(), (double)flux.index[1] * flux.tick_ns * 1e-6, 1);
}

static void the_head_moves_while_the_motor_comes_up(void **state)
{
    (void)state;
    start("", NULL);
    assert_ok(read_for(0, 10, 0));
    assert_float_equal(drive->ops->seconds(drive), 0.8, 0.03); /* 0.75 to spin, 0.35 to step */
    assert_float_equal(read_ms(), 10, 0.01);
}

static void no_call_steps_past_the_reach(void **state)
{
    (void)state;
    start("tpi=48", &(struct cbm_drive_options){.tpi = 48});
    assert_ok(drive->flux->seek(drive, 41, NULL));
    assert_int_equal(drive->flux->seek(drive, 42, NULL), CBM_ERR_UNSUPPORTED);
    assert_int_equal(drive->flux->seek(drive, -1, NULL), CBM_ERR_UNSUPPORTED);
    assert_int_equal(read_for(42, 10, 0), CBM_ERR_UNSUPPORTED);
    assert_int_equal(drive->flux->erase(drive, 42, 0, 1e6, NULL), CBM_ERR_UNSUPPORTED);
    assert_int_equal(drive->flux->write(drive, 42, 0, &flux, false, NULL), CBM_ERR_UNSUPPORTED);
    assert_int_equal(sim->floppy.cylinder, 41);
    assert_int_equal(sim->floppy.knocks, 0);
}

static void a_stale_cylinder_count_is_not_trusted(void **state)
{
    (void)state;
    start("", NULL);
    assert_ok(drive->flux->seek(drive, 0, NULL));
    close_drive();
    sim->floppy.cylinder = 60;
    drive = simulated_drive(sim, NULL);
    assert_ok(drive->flux->seek(drive, 83, NULL));
    assert_int_equal(sim->floppy.cylinder, 83);
    assert_int_equal(sim->floppy.knocks, 0);
}

static void lost_steps_are_noticed_at_track_0(void **state)
{
    (void)state;
    start("", NULL);
    assert_ok(drive->flux->seek(drive, 10, NULL));
    sim->floppy.cylinder = 12;
    assert_int_equal(drive->flux->seek(drive, 0, NULL), CBM_ERR_DEVICE);
    assert_ok(drive->flux->seek(drive, 4, NULL));
    assert_int_equal(sim->floppy.cylinder, 4);
}

static void the_drive_is_woken_after_the_watchdog(void **state)
{
    (void)state;
    start("", NULL);
    assert_ok(read_for(0, 10, 0));
    cbm_sim_let_pass(sim, 60000000000);
    assert_false(sim->floppy.motor);
    assert_ok(write_tone(6000, 200, false));
    assert_ok(read_for(0, 200, 0));
    assert_true(share_of_tone(&flux, 6000) > 0.99);
}

static void the_users_delays_are_obeyed_and_put_back(void **state)
{
    (void)state;
    uint8_t before[sizeof sim->delays];
    sim = simulated_new("index=0");
    cbm_set_le16(sim->delays + 2 * GW_STEP_US, 40000);
    cbm_set_le16(sim->delays + 2 * GW_MOTOR_MS, 900);
    cbm_set_le16(sim->delays + 2 * GW_WATCHDOG_MS, 300);
    memcpy(before, sim->delays, sizeof before);
    drive = simulated_drive(sim, NULL);
    assert_false(sim->density_high);
    assert_ok(read_for(83, 600, 0)); /* a seek longer than any fixed timeout, and a read too */
    assert_float_equal(read_ms(), 600, 1);
    assert_true(drive->ops->seconds(drive) > (34 + 83) * 0.04);
    close_drive();
    assert_memory_equal(sim->delays, before, sizeof before);
    assert_true(sim->density_high);
}

static void long_reads_need_no_index(void **state)
{
    (void)state;
    start("index=0", NULL);
    assert_ok(read_for(0, 2200, 12));
    assert_float_equal(read_ms(), 2200, 0.1);
    assert_int_equal(write_tone(6000, 10, true), CBM_ERR_NO_DISK);
    assert_int_equal(sim->floppy.writes, 0);
    close_drive();

    /* This one gives up after two seconds however it is asked. */
    sim->version = GW_VERSION(0, 31);
    drive = simulated_drive(sim, NULL);
    assert_ok(read_for(0, 2200, 0));
    assert_true(read_ms() > 1800);
}

static void a_write_leaves_the_rest_of_the_track(void **state)
{
    (void)state;
    start("", NULL);
    assert_ok(write_tone(6000, 50, true));
    assert_ok(read_for(0, 500, 1));
    assert_ok(read_for(0, 45, 0));
    assert_true(share_of_tone(&flux, 6000) > 0.99);
    assert_ok(read_for(0, 200, 0));
    assert_float_equal(share_of_tone(&flux, 6000), 0.25, 0.002);
    assert_float_equal(share_of_tone(&flux, 4000), 0.75, 0.002);

    assert_ok(drive->flux->erase(drive, 0, 0, 201e6, NULL));
    assert_ok(read_for(0, 200, 0));
    assert_true(share_of_tone(&flux, 4000) + share_of_tone(&flux, 6000) < 0.2);
}

static void a_long_interval_reads_back_as_one(void **state)
{
    (void)state;
    start("", NULL);
    struct cbm_flux track = {.tick_ns = 1000};
    for (int i = 0; i < 30000; i++)
        cbm_flux_add(&track, i == 100 ? 20000 : 6);
    assert_ok(drive->flux->write(drive, 0, 0, &track, false, NULL));
    cbm_flux_free(&track);
    assert_ok(read_for(0, 400, 0));
    uint32_t longest = 0;
    for (size_t i = 0; i < flux.count; i++)
        longest = CBM_MAX(longest, flux.intervals[i]);
    assert_float_equal(longest * flux.tick_ns, 20e6, 200);
}

static void a_protected_disk_is_not_written(void **state)
{
    (void)state;
    start("protect=1", NULL);
    assert_int_equal(drive->ops->check_writable(drive, NULL), CBM_ERR_PROTECTED);
    assert_int_equal(write_tone(6000, 10, false), CBM_ERR_PROTECTED);
    assert_int_equal(drive->flux->erase(drive, 0, 0, 1e6, NULL), CBM_ERR_PROTECTED);
    assert_ok(read_for(0, 200, 0));
    assert_true(share_of_tone(&flux, 4000) > 0.99);
}

static void an_empty_drive_is_told_from_a_blank_disk(void **state)
{
    (void)state;
    start("index=0", NULL);
    assert_ok(read_for(20, 10, 0));
    assert_ok(drive->ops->rest(drive, NULL));
    assert_false(sim->floppy.motor);
    sim->floppy.has_disk = false;
    assert_int_equal(read_for(20, 10, 0), CBM_ERR_NO_DISK);
    sim->floppy.has_disk = true;
    assert_ok(read_for(20, 10, 0));
}

static void a_silent_track_is_no_missing_disk(void **state)
{
    (void)state;
    start("index=0", NULL);
    struct sim_place place = {0, 4 * sim_track_pitch(96), 96};
    assert_true(sim_medium_write(&sim->floppy.medium, place, 0, SIM_TURN,
                                 (const uint32_t[]){SIM_QUIET_AFTER}, 1));
    assert_ok(read_for(0, 10, 0));
    double before = drive->ops->seconds(drive);
    assert_ok(read_for(4, 10, 0));
    assert_int_equal(flux.count, 0);
    assert_true(drive->ops->seconds(drive) - before < 0.1);
}

static void nothing_starts_once_cancelled(void **state)
{
    (void)state;
    static atomic_bool cancel;
    start("", &(struct cbm_drive_options){.cancel = &cancel});
    assert_ok(read_for(0, 10, 0));
    cancel = true;
    assert_int_equal(read_for(2, 10, 0), CBM_ERR_CANCELLED);
    assert_int_equal(write_tone(6000, 10, false), CBM_ERR_CANCELLED);
    assert_int_equal(sim->floppy.writes, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_read_ends_by_time_or_by_index, finish),
        cmocka_unit_test_teardown(the_head_moves_while_the_motor_comes_up, finish),
        cmocka_unit_test_teardown(no_call_steps_past_the_reach, finish),
        cmocka_unit_test_teardown(a_stale_cylinder_count_is_not_trusted, finish),
        cmocka_unit_test_teardown(lost_steps_are_noticed_at_track_0, finish),
        cmocka_unit_test_teardown(the_drive_is_woken_after_the_watchdog, finish),
        cmocka_unit_test_teardown(the_users_delays_are_obeyed_and_put_back, finish),
        cmocka_unit_test_teardown(long_reads_need_no_index, finish),
        cmocka_unit_test_teardown(a_write_leaves_the_rest_of_the_track, finish),
        cmocka_unit_test_teardown(a_long_interval_reads_back_as_one, finish),
        cmocka_unit_test_teardown(a_protected_disk_is_not_written, finish),
        cmocka_unit_test_teardown(an_empty_drive_is_told_from_a_blank_disk, finish),
        cmocka_unit_test_teardown(a_silent_track_is_no_missing_disk, finish),
        cmocka_unit_test_teardown(nothing_starts_once_cancelled, finish),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

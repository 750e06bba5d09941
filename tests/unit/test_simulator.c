/* The simulated Greaseweazle: its firmware at the level of packets, and its head. Opcodes and acks
 * are spelt out as the firmware's source has them, so that protocol.h is checked too. */
#include <string.h>

#include "tests/support/simulated.h"
#include "tests/support/unit.h"

#define MS ((uint64_t)1000000)
#define ASK(...) ask((const uint8_t[]){__VA_ARGS__}, sizeof(uint8_t[]){__VA_ARGS__})

static struct cbm_sim *sim;

static int finish(void **state)
{
    (void)state;
    cbm_sim_free(sim);
    return 0;
}

static int receive(uint8_t packet[GW_PACKET_SIZE])
{
    int size;
    for (uint64_t end_ns = sim->now_ns + 5000 * MS; (size = cbm_sim_packet_in(sim, packet)) < 0;) {
        assert_true(sim->now_ns < end_ns);
        cbm_sim_run(sim, end_ns);
    }
    return size;
}

static void send_packet(const uint8_t *bytes, size_t size)
{
    while (!cbm_sim_packet_out(sim, bytes, size))
        cbm_sim_let_pass(sim, MS / 100);
}

/* Returns the ack. */
static int ask(const uint8_t *command, size_t size)
{
    uint8_t reply[GW_PACKET_SIZE];
    send_packet(command, size);
    int reply_size = receive(reply);
    assert_int_equal(reply[0], command[0]);
    assert_true(reply[1] == 0 || reply_size == 2);
    return reply[1];
}

static void spin_up(const char *settings)
{
    sim = simulated_new(settings);
    assert_int_equal(ASK(14, 3, 1) | ASK(12, 3, 0), 0);
    assert_int_equal(ASK(6, 4, 0, 1), 0);
    assert_int_equal(ASK(2, 3, 0), 0);
}

static void it_refuses_what_the_firmware_refuses(void **state)
{
    (void)state;
    sim = simulated_new("protect=1");
    assert_int_equal(ASK(10, 2), 1);      /* no such command */
    assert_int_equal(ASK(0, 4, 0, 0), 1); /* wrong length */
    assert_int_equal(ASK(0, 3, 5), 1);    /* no such page */
    assert_int_equal(ASK(12, 3, 0), 8);   /* no bus */
    assert_int_equal(ASK(14, 3, 3), 1);   /* no such bus */
    assert_int_equal(ASK(14, 3, 1), 0);
    assert_int_equal(ASK(2, 3, 5), 7);    /* no unit */
    assert_int_equal(ASK(12, 3, 2), 9);   /* bad unit */
    assert_int_equal(ASK(6, 4, 0, 2), 1); /* neither on nor off */
    assert_int_equal(ASK(12, 3, 1), 0);
    assert_int_equal(ASK(2, 3, 0), 3); /* drive B is not there: no track 0 */
    assert_int_equal(ASK(12, 3, 0), 0);
    assert_int_equal(ASK(2, 3, 0xFF), 11); /* bad cylinder */
    assert_int_equal(ASK(3, 3, 2), 1);     /* no such head */
    assert_int_equal(ASK(20, 3, 3), 10);   /* bad pin */
    assert_int_equal(ASK(8, 4, 0, 0), 6);  /* write-protected */
    assert_int_equal(ASK(17, 6, 1, 0, 0, 0), 6);
    assert_int_equal(ASK(5, 4, 0, 16), 0);
    sim->version = GW_VERSION(1, 5);
    assert_int_equal(ASK(5, 4, 0, 16), 1); /* it has only five delays */
    assert_int_equal(ASK(2, 3, 90), 0);    /* and nothing keeps the head off its stop */
    assert_int_equal(sim->floppy.knocks, 7);
}

static void read_to_the_end(void)
{
    uint8_t packet[GW_PACKET_SIZE];
    for (int size; (size = receive(packet)) == 0 || packet[size - 1] != 0;)
        assert_int_equal(size, GW_PACKET_SIZE);
    cbm_sim_let_pass(sim, MS);
    assert_true(cbm_sim_packet_in(sim, packet) <= 0);
}

static void an_unread_stream_overflows(void **state)
{
    (void)state;
    spin_up("");
    assert_int_equal(ASK(7, 8, 0, 0, 0, 0, 0, 0), 0);
    cbm_sim_let_pass(sim, 1000 * MS);
    read_to_the_end();
    assert_int_equal(ASK(9, 2), 4);
}

static void counting_a_missing_index_fails_after_two_seconds(void **state)
{
    (void)state;
    spin_up("index=0");
    uint64_t start_ns = sim->now_ns;
    assert_int_equal(ASK(7, 8, 0, 0, 0, 0, 2, 0), 0);
    read_to_the_end();
    assert_int_equal(ASK(9, 2), 2);
    assert_in_range(sim->now_ns - start_ns, 2000 * MS, 2010 * MS);
}

static void a_stream_that_runs_dry_leaves_part_of_a_track(void **state)
{
    (void)state;
    uint8_t packet[GW_PACKET_SIZE];
    spin_up("");
    assert_int_equal(ASK(8, 4, 1, 0), 0);
    memset(packet, 216, sizeof packet); /* 3 us */
    for (int i = 0; i < 300; i++)
        send_packet(packet, sizeof packet);
    cbm_sim_let_pass(sim, 500 * MS);
    assert_true(cbm_sim_packet_in(sim, packet) < 0); /* it still wants the stream's end */
    send_packet((const uint8_t[]){0}, 1);
    assert_int_equal(receive(packet), 1);
    assert_int_equal(ASK(9, 2), 5);
    const struct sim_ring *ring = &sim->floppy.medium.rings[0];
    assert_in_range(ring->count, 18500, 300 * GW_PACKET_SIZE);
    assert_in_range(ring->angles[0], 2990, 3010);
}

static void only_a_change_of_speed_clears_the_line(void **state)
{
    (void)state;
    spin_up("");
    assert_true(cbm_sim_set_speed(sim, 10000));
    assert_int_equal(ASK(7, 8, 0, 0, 0, 0, 0, 0), 0);
    assert_true(cbm_sim_set_speed(sim, 10000));
    assert_int_equal(sim->state, SIM_READING);
    assert_true(cbm_sim_set_speed(sim, 9600) && cbm_sim_set_speed(sim, 10000));
    assert_int_equal(sim->state, SIM_IDLE);
    assert_true(sim->floppy.motor);
    cbm_sim_let_pass(sim, 10001 * MS); /* the watchdog */
    assert_false(sim->floppy.motor);
}

static struct cbm_flux read_turn(struct cbm_drive *drive, int cylinder)
{
    struct cbm_flux flux = {0};
    struct cbm_flux_request request = {cylinder, 0, 200e6, 0};
    assert_ok(drive->flux->read(drive, &request, &flux, NULL));
    return flux;
}

static double tone_at(int cylinder, double interval_ns)
{
    struct cbm_drive *drive = simulated_drive(sim, NULL);
    struct cbm_flux flux = read_turn(drive, cylinder);
    double share = share_of_tone(&flux, interval_ns);
    cbm_flux_free(&flux);
    assert_ok(drive->ops->close(drive, NULL));
    return share;
}

static void a_half_step_picks_up_its_neighbour_poorly(void **state)
{
    (void)state;
    sim = simulated_new("");
    simulated_lay_tone(sim, 48, 5, 4000);
    assert_true(tone_at(10, 4000) > 0.99);
    assert_in_range(100 * tone_at(11, 4000), 15, 70);
    assert_true(tone_at(12, 4000) < 0.1);
}

static void a_96_tpi_head_drifts_over_100_tpi_tracks(void **state)
{
    (void)state;
    sim = simulated_new("");
    for (int track = 0; track < 27; track++)
        simulated_lay_tone(sim, 100, track, track % 2 ? 4000 : 6000);
    assert_true(tone_at(2, 6000) > 0.99);
    assert_true(tone_at(12, 6000) + tone_at(12, 4000) < 0.6); /* between tracks 12 and 13 */
    assert_true(tone_at(24, 4000) > 0.99);                    /* on track 25 */
}

static void a_wide_head_sees_old_flux_beside_a_narrow_track(void **state)
{
    (void)state;
    sim = simulated_new("tpi=48");
    simulated_lay_tone(sim, 48, 5, 6000);
    simulated_lay_tone(sim, 96, 10, 4000);
    assert_true(tone_at(5, 4000) < 0.7);
    for (int cylinder = 9; cylinder <= 11; cylinder += 2)
        assert_true(sim_medium_write(&sim->floppy.medium,
                                     (struct sim_place){0, cylinder * sim_track_pitch(96), 96}, 0,
                                     SIM_TURN, NULL, 0));
    assert_true(tone_at(5, 4000) > 0.9);
}

/* Which hundredths of the turn have lost or gained a pulse. */
static void find_damage(uint64_t turn, double rest_offset, bool damaged[100])
{
    static struct sim_pulses pulses;
    struct sim_channel channel;
    const uint64_t arcs = SIM_TURN / SIM_ARC;
    sim_channel_start(&channel, &sim->floppy.medium, (struct sim_place){0, 0, 96}, rest_offset,
                      sim->floppy.settings.wear, sim->floppy.settings.seed);
    memset(damaged, 0, 100 * sizeof *damaged);
    for (uint64_t arc = 0; arc < arcs; arc++) {
        sim_channel_read(&channel, turn * arcs + arc, &pulses);
        for (size_t i = 1; i < pulses.count; i++)
            if (fabsf(pulses.angles[i] - pulses.angles[i - 1] - 4000) > 1800)
                damaged[arc * 100 / arcs] = true;
    }
}

static void damage_has_its_places_but_not_on_every_turn(void **state)
{
    (void)state;
    int hits[100] = {0}, places = 0, frequent = 0, passing = 0;
    bool damaged[100];
    sim = simulated_new("wear=0.8");
    simulated_lay_tone(sim, 48, 0, 4000);
    for (uint64_t turn = 0; turn < 20; turn++) {
        find_damage(turn, turn % 2 ? 8 : -8, damaged);
        for (size_t i = 0; i < 100; i++)
            hits[i] += damaged[i];
    }
    for (size_t i = 0; i < 100; i++) {
        places += hits[i] > 0;
        frequent += hits[i] >= 10;
        passing += hits[i] > 0 && hits[i] < 20;
    }
    assert_in_range(places, 2, 15);
    assert_true(frequent > 0 && passing > 0);

    sim->floppy.settings.wear = 0;
    find_damage(0, 0, damaged);
    assert_memory_equal(damaged, (bool[100]){0}, sizeof damaged);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(it_refuses_what_the_firmware_refuses, finish),
        cmocka_unit_test_teardown(an_unread_stream_overflows, finish),
        cmocka_unit_test_teardown(counting_a_missing_index_fails_after_two_seconds, finish),
        cmocka_unit_test_teardown(a_stream_that_runs_dry_leaves_part_of_a_track, finish),
        cmocka_unit_test_teardown(only_a_change_of_speed_clears_the_line, finish),
        cmocka_unit_test_teardown(a_half_step_picks_up_its_neighbour_poorly, finish),
        cmocka_unit_test_teardown(a_96_tpi_head_drifts_over_100_tpi_tracks, finish),
        cmocka_unit_test_teardown(a_wide_head_sees_old_flux_beside_a_narrow_track, finish),
        cmocka_unit_test_teardown(damage_has_its_places_but_not_on_every_turn, finish),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

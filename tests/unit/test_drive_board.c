/* The rig's 6502 and its chips against their data sheets, and the guards in our drive code, which
 * the host never lets it reach. */
#include "tests/support/unit.h"

#include <string.h>

#include "drive_code.h"
#include "formats/bytes.h"
#include "tests/rig/zoomfloppy/board.h"
#include "tests/rig/zoomfloppy/board/cia.h"
#include "tests/rig/zoomfloppy/board/cpu.h"
#include "tests/rig/zoomfloppy/board/via.h"
#include "usb/xum1541/protocol.h"

#define ORIGIN 0x2F0
#define MILLISECOND 1000000

static uint64_t cycles_of(const char *code, size_t size, struct rig_cpu *cpu)
{
    static uint8_t ram[0x800];
    memset(ram, 0, sizeof ram);
    memcpy(ram + ORIGIN, code, size);
    *cpu = (struct rig_cpu){.ram = ram, .ram_size = sizeof ram, .pc = ORIGIN, .cycle_ns = 1000};
    while (cpu->pc >= ORIGIN && cpu->pc < ORIGIN + size)
        rig_cpu_step(cpu);
    return cpu->cycles;
}

#define CYCLES(code) cycles_of(code, sizeof(code) - 1, &cpu)

static void instructions_take_their_published_cycles(void **state)
{
    (void)state;
    struct rig_cpu cpu;
    assert_int_equal(CYCLES("\xA2\x01\xBD\xFE\x04"), 2 + 4); /* LDX #1; LDA $04FE,X */
    assert_int_equal(CYCLES("\xA2\x02\xBD\xFE\x04"), 2 + 5); /* into the next page */
    assert_int_equal(CYCLES("\xA2\x01\x9D\x00\x04"), 2 + 5); /* STA always takes five */
    assert_int_equal(CYCLES("\xFE\x00\x04\x48\x68"), 7 + 3 + 4);
    assert_int_equal(CYCLES("\xB0\x02"), 2); /* not taken */
    assert_int_equal(CYCLES("\x90\x02"), 3);
    assert_int_equal(CYCLES("\x90\x20"), 4); /* into the next page */
    assert_int_equal(CYCLES("\xA2\x0A\xCA\xD0\xFD"), 2 + 10 * 5 - 1);
    CYCLES("\xF8\x38\xA9\x58\x69\x46"); /* decimal 58 + 46 + 1 */
    assert_int_equal(cpu.a, 0x05);
    assert_true(cpu.carry);
}

static void a_timer_counts_down_and_flags_once(void **state)
{
    (void)state;
    struct rig_via via = {0};
    rig_via_write(&via, RIG_VIA_TIMER2_LOW, 0x10, 90);
    rig_via_write(&via, RIG_VIA_TIMER2_HIGH, 0x01, 100);
    assert_int_equal(rig_via_read(&via, RIG_VIA_TIMER2_LOW, 0, 106), 0x0B);
    assert_int_equal(rig_via_read(&via, RIG_VIA_FLAGS, 0, 101 + 0x110), 0);
    assert_int_equal(rig_via_read(&via, RIG_VIA_FLAGS, 0, 102 + 0x110), 0x20);
    assert_int_equal(rig_via_read(&via, RIG_VIA_TIMER2_LOW, 0, 102 + 0x110), 0xFF);
    assert_int_equal(rig_via_read(&via, RIG_VIA_FLAGS, 0, 200000), 0);
}

static void the_shift_register_sends_a_byte_in_16_us(void **state)
{
    (void)state;
    struct rig_cia sender = {0}, receiver = {0};
    uint64_t last_ns = 0;
    rig_cia_write(&sender, RIG_CIA_TIMER_A_LOW, 1, 0, 500);
    rig_cia_write(&sender, RIG_CIA_CONTROL_A, 0x51, 0, 500);
    rig_cia_write(&sender, RIG_CIA_SHIFT, 0xA3, 0, 500);
    while (sender.edge_ns) {
        last_ns = sender.edge_ns;
        rig_cia_edge(&sender);
        if (!sender.clock_low)
            rig_cia_clock_in(&receiver, !sender.data_low);
    }
    assert_int_equal(last_ns, 16000);
    assert_int_equal(rig_cia_read(&receiver, RIG_CIA_SHIFT), 0xA3);
    assert_int_equal(rig_cia_read(&receiver, RIG_CIA_INTERRUPTS), 0x08);
    assert_int_equal(rig_cia_read(&receiver, RIG_CIA_INTERRUPTS), 0);
}

struct bench {
    struct rig_chassis chassis;
    struct rig_board *board;
    uint64_t now_ns;
};

static void pass(struct bench *bench, uint64_t ns)
{
    for (uint64_t until_ns = bench->now_ns + ns; bench->now_ns < until_ns;) {
        struct rig_board_stop stop = rig_board_run(bench->board, until_ns);
        assert_false(stop.left);
        bench->now_ns = stop.now_ns;
    }
}

static void load(struct bench *bench, int part)
{
    const uint8_t *entry = cbm_drive_code + 6 * part;
    memcpy(bench->chassis.ram + cbm_le16(entry + 4), cbm_drive_code + cbm_le16(entry),
           cbm_le16(entry + 2));
}

static void start(struct bench *bench)
{
    const struct rig_options options = {.cable = "parallel"};
    *bench = (struct bench){.chassis = {.rpm = 300}};
    assert_ok(rig_board_new(&bench->chassis, &options, &bench->board, NULL));
    load(bench, CODE_PART_KERNEL);
    load(bench, CODE_PART_COMMON);
    load(bench, CODE_PART_PARALLEL_1541 + CBM_ZONES);
    rig_board_call(bench->board, CODE_START, 0);
    bench->chassis.adapter_pulls = XUM_ATN;
    pass(bench, MILLISECOND);
}

/* The S2 protocol, so slowly that it needs no handshake. */
static uint8_t exchange(struct bench *bench, uint8_t byte)
{
    unsigned heard = 0;
    for (int bit = 0; bit < 8; bit++) {
        heard |= (bench->chassis.drive_pulls & XUM_DATA ? 1u : 0) << bit;
        bench->chassis.adapter_pulls = (byte >> bit & 1 ? XUM_DATA : 0) | (bit % 2 ? XUM_ATN : 0);
        pass(bench, MILLISECOND / 5);
    }
    bench->chassis.adapter_pulls = XUM_ATN;
    return (uint8_t)heard;
}

static void call(struct bench *bench, unsigned address, uint8_t argument, uint8_t garbling)
{
    const uint8_t message[] = {CODE_VECTOR, 0, 5, address & 0xFF, address >> 8, argument, 0, 0};
    uint8_t sum = garbling;
    for (size_t i = 0; i < sizeof message; i++) {
        exchange(bench, message[i]);
        sum -= message[i];
    }
    exchange(bench, sum);
}

static uint8_t seek(struct bench *bench, uint8_t half_track)
{
    call(bench, CODE_SEEK, half_track, 0);
    pass(bench, 1500ull * MILLISECOND);
    return exchange(bench, 0);
}

static void the_drive_stops_at_track_42_whatever_it_is_told(void **state)
{
    (void)state;
    struct bench bench;
    start(&bench);
    seek(&bench, 200);
    assert_int_equal(bench.chassis.half_track, 82);
    assert_ok(rig_board_free(bench.board, NULL));
}

/* The board fails a run in which the head wrote to a protected disk, or was still writing. */
static enum cbm_status try_to_write(bool protected)
{
    struct bench bench;
    start(&bench);
    seek(&bench, 0);
    bench.chassis.write_protected = protected;
    bench.chassis.ram[CODE_RUNS + 1] = 0x0C; /* a long run with the motor on */
    call(&bench, CODE_WRITE, 0, 0);
    assert_int_equal(exchange(&bench, 0) & 0x10, protected ? 0 : 0x10);
    bench.chassis.adapter_pulls = 0;
    pass(&bench, MILLISECOND);
    return rig_board_free(bench.board, NULL);
}

static void the_drive_checks_the_notch_itself(void **state)
{
    (void)state;
    assert_int_equal(try_to_write(false), CBM_ERR_DEVICE);
    assert_ok(try_to_write(true));
}

static void a_garbled_command_is_not_run(void **state)
{
    (void)state;
    struct bench bench;
    start(&bench);
    call(&bench, CODE_SEEK, 10, 1);
    pass(&bench, 700ull * MILLISECOND);
    assert_int_equal(bench.chassis.half_track, 0);
    assert_false(bench.chassis.motor);
    assert_ok(rig_board_free(bench.board, NULL));
}

static void the_motor_stops_when_the_host_falls_silent(void **state)
{
    (void)state;
    struct bench bench;
    start(&bench);
    seek(&bench, 2);
    pass(&bench, 4000ull * MILLISECOND);
    assert_true(bench.chassis.motor);
    pass(&bench, 3000ull * MILLISECOND);
    assert_false(bench.chassis.motor);
    assert_ok(rig_board_free(bench.board, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(instructions_take_their_published_cycles),
        cmocka_unit_test(a_timer_counts_down_and_flags_once),
        cmocka_unit_test(the_shift_register_sends_a_byte_in_16_us),
        cmocka_unit_test(the_drive_stops_at_track_42_whatever_it_is_told),
        cmocka_unit_test(the_drive_checks_the_notch_itself),
        cmocka_unit_test(a_garbled_command_is_not_run),
        cmocka_unit_test(the_motor_stops_when_the_host_falls_silent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

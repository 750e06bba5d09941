/* The rig's adapter, packet by packet, where the firmware's source says that it refuses or hangs.
 */
#include <string.h>

#include "dos/host.h"
#include "tests/stand_in/stand_in.h"
#include "tests/support/unit.h"
#include "usb/clock.h"
#include "usb/xum1541/bus.h"

static struct stand_in_rig rig;
static struct cbm_xum *xum;

static void plug_in(const char *model)
{
    memset(&rig, 0, sizeof rig);
    assert_ok(
        stand_in_rig_start(&rig, &rig_zoomfloppy, &(struct rig_options){.model = model}, NULL));
    assert_ok(cbm_xum_open(NULL, &(struct cbm_drive_options){0}, &xum, NULL));
}

static int unplug(void **state)
{
    (void)state;
    cbm_xum_close(xum, NULL);
    return rig.controller.device->ops->close(rig.controller.device, NULL);
}

static enum cbm_status put(const char *bytes, size_t size)
{
    return cbm_usb_write(cbm_xum_usb(xum), XUM_ENDPOINT_OUT, (const uint8_t *)bytes, size, 1, NULL);
}

/* The length of the next transfer in, or -1 if none comes. */
static int get(double timeout)
{
    uint8_t bytes[2 * XUM_PACKET_SIZE];
    size_t size = 0;
    return cbm_usb_read(cbm_xum_usb(xum), XUM_ENDPOINT_IN, bytes, sizeof bytes, &size, timeout,
                        NULL) == CBM_OK
               ? (int)size
               : -1;
}

static void assert_reset_frees_it(void)
{
    struct cbm_xum_bus bus = cbm_xum_bus(xum);
    struct cbm_dos_status status;
    assert_ok(cbm_xum_reset(xum, NULL));
    assert_ok(cbm_bus_status(&bus.bus, 8, &status, NULL));
    assert_int_equal(status.code, CBM_DOS_VERSION);
}

static void a_refused_command_stalls_and_sends_nothing(void **state)
{
    (void)state;
    plug_in("8050");
    assert_ok(put("\x19\0\0\0", 4)); /* the parallel port is the IEEE-488 data bus */
    assert_int_equal(get(0.1), -1);
    assert_int_equal(put("\x1B\0\0\0", 4), CBM_ERR_DEVICE);
    assert_reset_frees_it();
}

static void what_follows_a_command_in_its_packet_is_dropped(void **state)
{
    (void)state;
    plug_in("1541");
    assert_ok(put("\x1B\0\0\0\x1B\0\0\0", 8));
    assert_int_equal(get(0.1), XUM_STATUS_SIZE);
    assert_int_equal(get(0.1), -1);
}

static void an_empty_packet_blocks_the_endpoint(void **state)
{
    (void)state;
    plug_in("1541");
    assert_ok(put("", 0));
    assert_ok(put("\x1B\0\0\0", 4));
    assert_int_equal(get(5), -1);
    assert_reset_frees_it();
}

static void only_a_read_that_is_cut_short_ends_with_a_short_packet(void **state)
{
    (void)state;
    plug_in("1541");
    struct cbm_xum_bus bus = cbm_xum_bus(xum);
    assert_ok(cbm_bus_send(&bus.bus, 8, (const uint8_t *)"M-R\0\3\x3F", 6, NULL)); /* 63 and a CR */
    assert_ok(cbm_xum_write(xum, XUM_CBM | XUM_WRITE_ATN | XUM_WRITE_TALK,
                            (const uint8_t *)"\x48\x6F", 2, 1, NULL));
    assert_ok(put("\x08\x10\x20\0", 4));
    assert_int_equal(get(0.5), -1); /* all 32 came, and nothing to end a transfer of 64 */
    assert_ok(put("\x08\x10\x40\0", 4));
    assert_int_equal(get(0.5), 32);
    assert_ok(put("\x08\x10\x40\0", 4));
    assert_int_equal(get(0.5), 0);
}

static void ieee_addressing_succeeds_with_nobody_there(void **state)
{
    (void)state;
    plug_in("4040");
    assert_ok(cbm_xum_write(xum, XUM_CBM | XUM_WRITE_ATN, (const uint8_t *)"\x29\x6F", 2, 1, NULL));
    assert_ok(cbm_xum_write(xum, XUM_CBM, (const uint8_t *)"I", 1, 1, NULL)); /* it is held back */
    assert_int_equal(cbm_xum_write(xum, XUM_CBM, (const uint8_t *)"0", 1, 1, NULL),
                     CBM_ERR_NO_DEVICE);
}

static void a_wait_for_a_line_lasts_until_it_is_abandoned(void **state)
{
    (void)state;
    plug_in("1541");
    assert_int_equal(cbm_xum_command(xum, XUM_WAIT, XUM_CLK, 1, NULL, 600, NULL), CBM_ERR_TIMEOUT);
    assert_true(cbm_xum_stuck(xum));
    assert_int_equal(cbm_xum_command(xum, XUM_POLL, 0, 0, NULL, 1, NULL), CBM_ERR_DEVICE);
    assert_reset_frees_it();
}

static void the_watchdog_bites_a_second_after_data_was_due(void **state)
{
    (void)state;
    plug_in("1541");
    int address = rig.controller.address;
    assert_ok(put("\x09\x12\x02\0", 4));
    cbm_clock_sleep(0.99);
    assert_int_equal(rig.controller.address, address);
    cbm_clock_sleep(0.02);
    assert_int_not_equal(rig.controller.address, address);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_refused_command_stalls_and_sends_nothing, unplug),
        cmocka_unit_test_teardown(what_follows_a_command_in_its_packet_is_dropped, unplug),
        cmocka_unit_test_teardown(an_empty_packet_blocks_the_endpoint, unplug),
        cmocka_unit_test_teardown(only_a_read_that_is_cut_short_ends_with_a_short_packet, unplug),
        cmocka_unit_test_teardown(ieee_addressing_succeeds_with_nobody_there, unplug),
        cmocka_unit_test_teardown(a_wait_for_a_line_lasts_until_it_is_abandoned, unplug),
        cmocka_unit_test_teardown(the_watchdog_bites_a_second_after_data_was_due, unplug),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The emulated xum1541's control requests, which it serves in an interrupt. */
#include <libusb.h>
#include <string.h>

#include "tests/rig/zoomfloppy/adapter.h"

#define REQUEST_TYPE_MASK 0x60
#define CAPABILITIES (XUM_CAN_CBM | XUM_CAN_NIB | XUM_CAN_IEEE | XUM_CAN_TAPE)
#define SERIAL_RESET_NS (100 * RIG_MS)
#define IEEE_RESET_NS (50 * RIG_MS)
#define PROBE_NS (1500 * RIG_MS)
#define ANSWER_KEPT_NS (10 * RIG_MS) /* a request that comes later is a new one */

static int standard_request(struct rig_xum *xum, const struct cbm_usb_setup *setup)
{
    bool configuring = setup->request == LIBUSB_REQUEST_SET_CONFIGURATION && setup->value <= 1;
    if (!configuring && setup->request != LIBUSB_REQUEST_CLEAR_FEATURE)
        return RIG_STALL;
    if (configuring || setup->index == XUM_ENDPOINT_IN)
        xum->ram.in = (struct rig_xum_endpoint){0};
    if (configuring || setup->index == XUM_ENDPOINT_OUT)
        xum->ram.out = (struct rig_xum_endpoint){0};
    return 0;
}

static int start_reset(struct rig_xum *xum, uint8_t request)
{
    xum->ram.resetting = true;
    xum->ram.reset_request = request;
    xum->ram.reset_ns = xum->device.now_ns;
    xum->ram.holding = false;
    rig_xum_set_lines(xum, XUM_RESET_LINE, XUM_ALL_LINES & ~XUM_RESET_LINE);
    return RIG_NAK;
}

uint64_t rig_xum_go_on_resetting(struct rig_xum *xum)
{
    struct rig_xum_ram *ram = &xum->ram;
    uint64_t now_ns = xum->device.now_ns;
    uint64_t released_ns = ram->reset_ns + (ram->ieee ? IEEE_RESET_NS : SERIAL_RESET_NS);
    if (now_ns < released_ns)
        return released_ns;
    rig_xum_set_lines(xum, 0, XUM_RESET_LINE);
    if (now_ns < released_ns + PROBE_NS && !(xum->drive_count && rig_xum_drives_ready(xum)))
        return released_ns + PROBE_NS;
    if (ram->reset_request == XUM_INIT)
        ram->just_reset = ram->abandoned = ram->in.stalled = ram->out.stalled = true;
    ram->resetting = false;
    ram->reset_done = xum->host_may_move = true;
    ram->reset_ns = now_ns;
    return now_ns;
}

static int answer(const struct cbm_usb_setup *setup, uint8_t *data, const void *bytes, size_t size)
{
    size = CBM_MIN(size, setup->length);
    memcpy(data, bytes, size);
    return (int)size;
}

static int initialise(struct rig_xum *xum, const struct cbm_usb_setup *setup, uint8_t *data,
                      bool was_reset)
{
    struct rig_xum_ram *ram = &xum->ram;
    ram->snoop.held_count = 0;
    if (!ram->initialised)
        ram->ieee = xum->drive_count && !rig_drive_board(xum->drives[0]) &&
                    rig_drive_powered(xum->drives[0]);
    ram->initialised = true;
    if (ram->in_session && !was_reset)
        return start_reset(xum, XUM_INIT);
    ram->in_session = true;
    const uint8_t info[XUM_INFO_SIZE] = {XUM_NEWEST_FIRMWARE, CAPABILITIES,
                                         (ram->ieee ? XUM_STATE_IEEE : 0) |
                                             (was_reset ? XUM_STATE_WAS_RESET : 0)};
    return answer(setup, data, info, sizeof info);
}

int rig_xum_control(struct rig_xum *xum, const struct cbm_usb_setup *setup, uint8_t *data)
{
    struct rig_xum_ram *ram = &xum->ram;
    if (ram->resetting)
        return RIG_NAK;
    bool was_reset = ram->reset_done && ram->reset_request == setup->request &&
                     xum->device.now_ns < ram->reset_ns + ANSWER_KEPT_NS;
    ram->reset_done = false;
    if ((setup->type & REQUEST_TYPE_MASK) == LIBUSB_REQUEST_TYPE_STANDARD)
        return standard_request(xum, setup);
    if ((setup->type & REQUEST_TYPE_MASK) != LIBUSB_REQUEST_TYPE_CLASS)
        return RIG_STALL;
    switch (setup->request) {
    case XUM_ECHO:
        return answer(setup, data, &setup->request, 1);
    case XUM_INIT:
        return initialise(xum, setup, data, was_reset);
    case XUM_RESET:
        return was_reset || ram->just_reset ? 0 : start_reset(xum, XUM_RESET);
    case XUM_TAPE_BREAK:
        return was_reset ? 0 : start_reset(xum, XUM_TAPE_BREAK);
    case XUM_SHUTDOWN:
        ram->in_session = ram->just_reset = false;
        return 0;
    case XUM_GIT_REVISION:
    case XUM_COMPILER_VERSION:
    case XUM_LIBC_VERSION:
        return answer(setup, data, "emulated", XUM_INFO_SIZE);
    default:
        return RIG_STALL;
    }
}

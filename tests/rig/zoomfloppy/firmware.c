/* The emulated xum1541's time, watchdog and pins. */
#include "tests/rig/zoomfloppy/adapter.h"

#include <stdlib.h>

#define WATCHDOG_NS ((uint64_t)(XUM_WATCHDOG_SECONDS * 1e9))

bool rig_xum_boot(struct rig_xum *xum)
{
    rig_coroutine_free(xum->coroutine);
    xum->coroutine = rig_coroutine_new(rig_xum_main, xum);
    xum->ram = (struct rig_xum_ram){.fed_ns = xum->device.now_ns};
    rig_xum_drives_update(xum);
    return xum->coroutine != NULL;
}

static bool awake(const struct rig_xum *xum)
{
    return xum->device.now_ns >= xum->ram.wake_ns ||
           (xum->ram.condition && xum->ram.condition(xum));
}

static bool bitten(const struct rig_xum *xum)
{
    return xum->device.now_ns >= xum->ram.fed_ns + WATCHDOG_NS;
}

static void pass_time(struct rig_xum *xum, uint64_t until_ns, bool feeding)
{
    if (!feeding)
        until_ns = CBM_MIN(until_ns, xum->ram.fed_ns + WATCHDOG_NS);
    for (int i = 0; i < xum->drive_count; i++)
        until_ns = rig_drive_run(xum->drives[i], until_ns);
    xum->device.now_ns = CBM_MAX(xum->device.now_ns, until_ns);
    if (feeding)
        xum->ram.fed_ns = xum->device.now_ns;
}

static bool may_go_on(const struct rig_xum *xum)
{
    return xum->device.now_ns < xum->until_ns && !xum->host_may_move && !bitten(xum);
}

/* Waiting goes on out here too, to save most changes of stack. */
void rig_xum_run(struct rig_xum *xum, uint64_t until_ns)
{
    struct rig_xum_ram *ram = &xum->ram;
    xum->until_ns = until_ns;
    xum->host_may_move = false;
    while (may_go_on(xum)) {
        if (ram->resetting) {
            uint64_t next_ns = rig_xum_go_on_resetting(xum);
            pass_time(xum, CBM_MIN(next_ns, until_ns), true);
        } else if (awake(xum)) {
            rig_coroutine_resume(xum->coroutine);
        } else {
            pass_time(xum, CBM_MIN(ram->wake_ns, until_ns), ram->feeding);
        }
    }
    if (bitten(xum)) {
        xum->reboots++;
        xum->device.rebooted = true;
        if (!rig_xum_boot(xum))
            abort();
    }
}

bool rig_xum_wait(struct rig_xum *xum, rig_xum_condition *condition, uint64_t limit_ns,
                  bool feeding)
{
    struct rig_xum_ram *ram = &xum->ram;
    ram->condition = condition;
    ram->wake_ns = limit_ns == RIG_NEVER ? RIG_NEVER : xum->device.now_ns + limit_ns;
    ram->feeding = feeding;
    while (!awake(xum)) {
        if (may_go_on(xum))
            pass_time(xum, CBM_MIN(ram->wake_ns, xum->until_ns), feeding);
        else
            rig_coroutine_yield(xum->coroutine);
    }
    return condition && condition(xum);
}

uint64_t rig_xum_now(const struct rig_xum *xum)
{
    return xum->device.now_ns;
}

void rig_xum_delay(struct rig_xum *xum, uint64_t ns)
{
    rig_xum_wait(xum, NULL, ns, false);
}

static bool lines_changed(const struct rig_xum *xum)
{
    return (rig_xum_lines(xum) & xum->ram.line_mask) != xum->ram.line_state;
}

static bool lines_changed_or_abandoned(const struct rig_xum *xum)
{
    return lines_changed(xum) || xum->ram.abandoned;
}

bool rig_xum_wait_while(struct rig_xum *xum, unsigned mask, unsigned pulled, bool feeding)
{
    xum->ram.line_mask = mask;
    xum->ram.line_state = pulled;
    rig_xum_wait(xum, feeding ? lines_changed_or_abandoned : lines_changed, RIG_NEVER, feeding);
    return lines_changed(xum);
}

bool rig_xum_feed(struct rig_xum *xum)
{
    xum->ram.fed_ns = xum->device.now_ns;
    return !xum->ram.abandoned;
}

struct rig_xum_snoop *rig_xum_snoop(struct rig_xum *xum)
{
    return &xum->ram.snoop;
}

unsigned rig_xum_lines(const struct rig_xum *xum)
{
    unsigned lines = xum->ram.pulls;
    for (int i = 0; i < xum->drive_count; i++)
        lines |= rig_drive_chassis(xum->drives[i])->drive_pulls;
    return lines;
}

void rig_xum_set_lines(struct rig_xum *xum, unsigned pull, unsigned release)
{
    unsigned before = xum->ram.pulls;
    xum->ram.pulls = (before | pull) & ~release;
    if ((before ^ xum->ram.pulls) & XUM_RESET_LINE)
        rig_xum_drives_reset(xum);
    rig_xum_drives_update(xum);
}

uint8_t rig_xum_port_read(struct rig_xum *xum)
{
    struct rig_board *board = xum->drive_count ? rig_drive_board(xum->drives[0]) : NULL;
    if (xum->ram.drives_port) {
        xum->ram.drives_port = false;
        rig_xum_drives_update(xum);
    }
    return board ? rig_board_port(board) : UINT8_MAX;
}

void rig_xum_port_write(struct rig_xum *xum, uint8_t value)
{
    xum->ram.drives_port = true;
    xum->ram.port = value;
    rig_xum_drives_update(xum);
}

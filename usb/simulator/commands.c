/* The simulated firmware's commands. */
#include <stdlib.h>
#include <string.h>

#include "usb/simulator/firmware_parts.h"

#define STEP_PULSE_NS 15000
#define LONGEST_COMMAND (3 + 2 * GW_DELAYS)
#define OLD_LAST_CYLINDER 100

/* The lengths that each may have; 0 for one that is not known. */
static const struct {
    uint8_t least, most;
} lengths[GW_LAST_OPCODE + 1] = {
    [GW_GET_INFO] = {3, 3},
    [GW_SEEK] = {3, 4},
    [GW_HEAD] = {3, 3},
    [GW_SET_PARAMS] = {3, LONGEST_COMMAND},
    [GW_GET_PARAMS] = {4, 4},
    [GW_MOTOR] = {4, 4},
    [GW_READ_FLUX] = {8, 12},
    [GW_WRITE_FLUX] = {4, 8},
    [GW_GET_FLUX_STATUS] = {2, 2},
    [GW_SWITCH_FIRMWARE] = {3, 3},
    [GW_SELECT] = {3, 3},
    [GW_DESELECT] = {2, 2},
    [GW_SET_BUS] = {3, 3},
    [GW_SET_PIN] = {4, 4},
    [GW_RESET] = {2, 2},
    [GW_ERASE_FLUX] = {6, 6},
    [GW_GET_PIN] = {3, 3},
    [GW_NOCLICK_STEP] = {2, 2},
};

struct payload {
    uint8_t *bytes; /* GW_INFO_SIZE zeros */
    size_t size;
};

static bool since(const struct cbm_sim *sim, int major, int minor)
{
    return sim->version >= GW_VERSION(major, minor);
}

static size_t delay_bytes(const struct cbm_sim *sim)
{
    return 2 * (size_t)(since(sim, 1, 6) ? GW_DELAYS : GW_BASIC_DELAYS);
}

static void wait_until(struct cbm_sim *sim, uint64_t ns)
{
    sim->busy_until_ns = CBM_MAX(sim->busy_until_ns, ns);
}

static void deselect(struct cbm_sim *sim)
{
    sim->unit = -1;
    sim->floppy.selected = false;
}

void sim_stop_drives(struct cbm_sim *sim)
{
    for (size_t i = 0; i < SIM_UNITS; i++)
        sim->units[i].motor = false;
    sim_floppy_set_motor(&sim->floppy, false, sim->now_ns);
    deselect(sim);
}

static void change_bus(struct cbm_sim *sim, int bus)
{
    sim_stop_drives(sim);
    memset(sim->units, 0, sizeof sim->units);
    sim->bus = bus;
}

void sim_power_on(struct cbm_sim *sim)
{
    static const unsigned defaults[GW_DELAYS] = {GW_DEFAULT_DELAYS};
    for (size_t i = 0; i < GW_DELAYS; i++)
        cbm_set_le16(sim->delays + 2 * i, defaults[i]);
    change_bus(sim, GW_BUS_NONE);
    sim->density_high = true;
}

static enum gw_ack check_unit(const struct cbm_sim *sim, int unit)
{
    if (sim->bus == GW_BUS_NONE)
        return GW_NO_BUS;
    return unit < (sim->bus == GW_BUS_PC ? 2 : since(sim, 1, 7) ? 4 : 3) ? GW_OK : GW_BAD_UNIT;
}

static enum gw_ack select_unit(struct cbm_sim *sim, int unit)
{
    enum gw_ack ack = check_unit(sim, unit);
    deselect(sim);
    if (ack == GW_OK) {
        sim->unit = unit;
        sim->floppy.selected = unit == 0;
        sim->busy_until_ns += sim_delay(sim, GW_SELECT_US) * 1000;
    }
    return ack;
}

static enum gw_ack switch_motor(struct cbm_sim *sim, int unit, bool on)
{
    enum gw_ack ack = check_unit(sim, unit);
    if (sim->bus == GW_BUS_SHUGART)
        unit = 0;
    if (ack != GW_OK || sim->units[unit].motor == on)
        return ack;
    sim->units[unit].motor = on;
    if (unit == 0)
        sim_floppy_set_motor(&sim->floppy, on, sim->now_ns);
    if (on)
        sim->busy_until_ns += sim_delay(sim, GW_MOTOR_MS) * 1000000;
    return GW_OK;
}

static void step(struct cbm_sim *sim, int direction)
{
    sim_floppy_step(&sim->floppy, direction, sim->busy_until_ns);
    sim->busy_until_ns += STEP_PULSE_NS + sim_delay(sim, GW_STEP_US) * 1000;
}

static enum gw_ack seek(struct cbm_sim *sim, int cylinder)
{
    uint64_t settle_ns = sim_delay(sim, GW_SETTLE_MS) * 1000000;
    if (sim->unit < 0)
        return GW_NO_UNIT;
    wait_until(sim, CBM_MAX(sim->settled_ns, sim->write_over_ns));
    if (!sim->units[sim->unit].homed) {
        for (int i = 0; i < GW_MOST_HOMING_STEPS && !sim_floppy_at_track_0(&sim->floppy); i++)
            step(sim, -1);
        sim->busy_until_ns += settle_ns;
        if (!sim_floppy_at_track_0(&sim->floppy))
            return GW_NO_TRACK_0;
        sim->units[sim->unit].homed = true;
    }
    if (cylinder < 0 || (cylinder > OLD_LAST_CYLINDER && !since(sim, 1, 6)))
        return GW_BAD_CYLINDER;
    int distance = cylinder - sim->units[sim->unit].cylinder;
    for (int i = 0; i < abs(distance); i++)
        step(sim, distance > 0 ? 1 : -1);
    if (distance)
        sim->settled_ns = sim->busy_until_ns + settle_ns;
    if (!since(sim, 1, 6))
        wait_until(sim, sim->settled_ns);
    sim->units[sim->unit].cylinder = cylinder;
    return GW_OK;
}

static enum gw_ack get_info(const struct cbm_sim *sim, int page, struct payload *out)
{
    uint8_t *info = out->bytes;
    out->size = GW_INFO_SIZE;
    if (page == GW_PAGE_DRIVE && since(sim, 1, 1) && !sim->in_bootloader) {
        if (sim->unit < 0)
            return GW_NO_UNIT;
        info[0] = (uint8_t)(sim->units[sim->unit].homed | sim->units[sim->unit].motor << 1);
        cbm_set_le32(info + 4, (uint32_t)sim->units[sim->unit].cylinder);
        return GW_OK;
    }
    if (page != GW_PAGE_FIRMWARE)
        return GW_BAD_COMMAND;
    info[GW_INFO_MAJOR] = (uint8_t)(sim->version >> 8);
    info[GW_INFO_MINOR] = (uint8_t)sim->version;
    info[GW_INFO_IS_MAIN] = !sim->in_bootloader;
    info[GW_INFO_LAST_OPCODE] = GW_LAST_OPCODE;
    cbm_set_le32(info + GW_INFO_TICK_HZ, sim->in_bootloader ? 0 : SIM_TICK_HZ);
    info[GW_INFO_MODEL] = 4;
    if (since(sim, 1, 5))
        cbm_set_le16(info + GW_INFO_BUFFER_KB, (unsigned)(sim->buffer_size >> 10));
    return GW_OK;
}

static enum gw_ack get_pin(const struct cbm_sim *sim, int pin, struct payload *out)
{
    const uint64_t pulse_ns = 2000000;
    const struct sim_floppy *floppy = &sim->floppy;
    out->size = 1;
    if (pin == GW_PIN_TRACK_0)
        out->bytes[0] = !sim_floppy_at_track_0(floppy);
    else if (pin == GW_PIN_PROTECT)
        out->bytes[0] = !sim_floppy_protected(floppy);
    else if (pin == GW_PIN_INDEX)
        out->bytes[0] = sim_floppy_next_index(
                            floppy, sim->now_ns - CBM_MIN(sim->now_ns, pulse_ns)) > sim->now_ns;
    else if (pin == GW_PIN_DENSITY && since(sim, 1, 1))
        out->bytes[0] = sim->density_high;
    else
        return GW_BAD_PIN;
    return GW_OK;
}

/* Commands that work the drive. */
static enum gw_ack operate(struct cbm_sim *sim, int opcode, const uint8_t *arguments, size_t size)
{
    switch (opcode) {
    case GW_SEEK:
        if (size == 2 && !since(sim, 1, 6))
            return GW_BAD_COMMAND;
        return seek(sim, size == 1 ? (int8_t)arguments[0] : (int16_t)cbm_le16(arguments));
    case GW_NOCLICK_STEP:
        return seek(sim, 0);
    case GW_HEAD:
        if (arguments[0] > 1)
            return GW_BAD_COMMAND;
        if (sim->floppy.head != arguments[0])
            wait_until(sim, sim->write_over_ns);
        sim->floppy.head = arguments[0];
        return GW_OK;
    case GW_MOTOR:
        return arguments[1] > 1 ? GW_BAD_COMMAND : switch_motor(sim, arguments[0], arguments[1]);
    case GW_SELECT:
        return select_unit(sim, arguments[0]);
    case GW_DESELECT:
        deselect(sim);
        return GW_OK;
    case GW_READ_FLUX:
        wait_until(sim, sim->settled_ns);
        return sim_start_read(sim, arguments, size);
    case GW_WRITE_FLUX:
        return size > 2 && !since(sim, 1, 6) ? GW_BAD_COMMAND : sim_start_write(sim, arguments);
    case GW_ERASE_FLUX:
        wait_until(sim, CBM_MAX(sim->settled_ns, sim->write_over_ns));
        return sim_start_erase(sim, arguments);
    default:
        return GW_BAD_COMMAND;
    }
}

static enum gw_ack dispatch(struct cbm_sim *sim, int opcode, const uint8_t *arguments, size_t size,
                            struct payload *out)
{
    switch (opcode) {
    case GW_GET_INFO:
        return get_info(sim, arguments[0], out);
    case GW_GET_PIN:
        return get_pin(sim, arguments[0], out);
    case GW_GET_FLUX_STATUS:
        return sim->flux_status;
    case GW_GET_PARAMS:
        if (arguments[0] != 0 || arguments[1] > delay_bytes(sim))
            return GW_BAD_COMMAND;
        out->size = arguments[1];
        memcpy(out->bytes, sim->delays, out->size);
        return GW_OK;
    case GW_SET_PARAMS:
        if (arguments[0] != 0 || size - 1 > delay_bytes(sim))
            return GW_BAD_COMMAND;
        memcpy(sim->delays, arguments + 1, size - 1);
        return GW_OK;
    case GW_SET_BUS:
        if (arguments[0] > GW_BUS_SHUGART)
            return GW_BAD_COMMAND;
        if (arguments[0] != sim->bus)
            change_bus(sim, arguments[0]);
        return GW_OK;
    case GW_SET_PIN:
        if (arguments[1] > 1 || arguments[0] != GW_PIN_DENSITY)
            return arguments[1] > 1 ? GW_BAD_COMMAND : GW_BAD_PIN;
        sim->density_high = arguments[1];
        return GW_OK;
    case GW_SWITCH_FIRMWARE:
        return arguments[0] == 1 ? GW_OK : GW_BAD_COMMAND;
    case GW_RESET:
        sim_power_on(sim);
        return GW_OK;
    default:
        return operate(sim, opcode, arguments, size);
    }
}

void sim_execute(struct cbm_sim *sim)
{
    uint8_t opcode = sim->buffer.data[0], length = sim->buffer.data[1];
    uint8_t reply[2 + GW_INFO_SIZE] = {opcode, GW_BAD_COMMAND}, arguments[LONGEST_COMMAND] = {0};
    struct payload payload = {reply + 2, 0};
    sim->busy_until_ns = sim->now_ns;
    if (opcode <= GW_LAST_OPCODE && length >= 2 && length >= lengths[opcode].least &&
        length <= lengths[opcode].most && (opcode == GW_GET_INFO || !sim->in_bootloader)) {
        memcpy(arguments, sim->buffer.data + 2, length - 2u);
        reply[1] = (uint8_t)dispatch(sim, opcode, arguments, length - 2u, &payload);
    }
    sim_answer(sim, reply, 2 + (reply[1] == GW_OK ? payload.size : 0));
}

/* An emulated drive's life: power, resets, and the processor passing between DOS and code. */
#include <stdlib.h>
#include <string.h>

#include "tests/rig/zoomfloppy/dos_state.h"

#define START_NS (1150 * RIG_MS)
#define DUAL_START_NS (2000 * RIG_MS) /* longer than the adapter waits after a reset */
#define RESTART_NS (20 * RIG_MS)

/* The places in a 1541's or 1571's ROM at which the DOS takes the processor back. */
enum entry {
    SET_STATUS = 0xE6C1,
    RESET = 0xEAA0,
    RESTART = 0xEB22,
    END_JOB = 0xF969,
    END_JOB_1571 = 0x99B5,
};

void rig_drive_occupy(struct rig_drive *drive, uint64_t ns)
{
    drive->busy_until_ns = CBM_MAX(drive->now_ns, drive->busy_until_ns) + ns;
}

static void restarted(void *context, bool cold)
{
    struct rig_drive *drive = context;
    rig_memory_start(drive, cold);
    drive->chassis.native_mode = drive->chassis.is_1571 && cbm_dos_sides(drive->dos) == 2;
    drive->chassis.motor = false;
    drive->chassis.side = 0;
    if (drive->board)
        rig_board_reset(drive->board);
    drive->role = RIG_IDLE;
    drive->running = drive->hung = false;
    drive->call = drive->running_job = -1;
    drive->starting = cold;
    drive->busy_until_ns = drive->now_ns + (!cold                           ? RESTART_NS
                                            : drive->variant->one_processor ? START_NS
                                                                            : DUAL_START_NS);
    drive->controller_free_ns = drive->now_ns;
    drive->replan = true;
}

/* A drive without an emulated processor takes all code for an RTS. */
static void execute(void *context, uint16_t address)
{
    struct rig_drive *drive = context;
    if (drive->board)
        drive->call = address;
}

void rig_drive_reset(struct rig_drive *drive)
{
    drive->resets += !(drive->chassis.adapter_pulls & XUM_RESET_LINE);
    drive->heard.size = 0;
    cbm_dos_reset(drive->dos);
}

static void restart_dos(struct rig_drive *drive)
{
    struct cbm_bus *bus = cbm_dos_bus(drive->dos);
    bus->ops->write(bus, 0, CBM_COMMAND_CHANNEL, (const uint8_t *)"UI", 2, NULL);
}

static void take_back(struct rig_drive *drive, const struct rig_board_stop *stop)
{
    if (stop->pc == SET_STATUS) {
        cbm_dos_set_status(drive->dos, (stop->a >> 4) * 10 + (stop->a & 0x0F), 0, 0);
        rig_board_return(drive->board);
        return;
    }
    drive->running = false;
    if (drive->chassis.medium)
        rig_medium_disk(drive->chassis.medium);
    drive->mechanisms[0].motor_until_ns = 0;
    if (drive->chassis.motor)
        rig_keep_turning(drive, 0, drive->now_ns);
    drive->controller_free_ns = drive->now_ns;
    drive->replan = true;
    if (stop->pc == RESET) {
        cbm_dos_reset(drive->dos);
    } else if (stop->pc == RESTART) {
        restart_dos(drive);
    } else if ((stop->pc == END_JOB || stop->pc == END_JOB_1571) && drive->running_job >= 0) {
        rig_job_end(drive, drive->running_job, stop->a);
    } else if (stop->pc != RIG_BOARD_RETURN || drive->running_job >= 0) {
        drive->hung = drive->crashed = true;
        drive->crashed_at = stop->pc;
    }
    drive->running_job = -1;
}

static bool is_free(const struct rig_drive *drive)
{
    return !drive->off && !drive->hung && !drive->running &&
           drive->now_ns >= drive->busy_until_ns &&
           !(drive->chassis.adapter_pulls & XUM_RESET_LINE);
}

/* A single processor that serves a job leaves the bus waiting, unless it is already in a talk. */
bool rig_drive_ready(const struct rig_drive *drive)
{
    return is_free(drive) && drive->call < 0 &&
           (drive->role != RIG_IDLE || drive->now_ns < drive->job_from_ns);
}

void rig_drive_sense(struct rig_drive *drive)
{
    struct rig_chassis *chassis = &drive->chassis;
    if (drive->off)
        chassis->drive_pulls = XUM_ALL_LINES;
    else if (drive->running)
        rig_board_run(drive->board, drive->now_ns);
    else if (drive->starting && !is_free(drive))
        chassis->drive_pulls = XUM_DATA | XUM_CLK;
    else if ((chassis->adapter_pulls & XUM_ATN) || drive->role == RIG_LISTENS)
        chassis->drive_pulls = XUM_DATA;
    else
        chassis->drive_pulls = drive->role == RIG_TALKS ? XUM_CLK : 0;
}

static uint64_t run_code(struct rig_drive *drive, uint64_t until_ns)
{
    struct rig_board_stop stop = rig_board_run(drive->board, until_ns);
    drive->now_ns = CBM_MAX(drive->now_ns, stop.now_ns);
    if (stop.left) {
        take_back(drive, &stop);
        rig_drive_sense(drive);
    }
    return drive->now_ns;
}

/* When the next job ends, if the drive is fit to run it. */
static uint64_t look_ahead(struct rig_drive *drive)
{
    uint64_t from_ns = RIG_NEVER;
    uint64_t end_ns = drive->pending && !drive->off && !drive->hung
                          ? rig_jobs_next_ns(drive, &from_ns)
                          : RIG_NEVER;
    drive->job_from_ns = drive->variant->one_processor ? from_ns : RIG_NEVER;
    return end_ns;
}

uint64_t rig_drive_run(struct rig_drive *drive, uint64_t until_ns)
{
    if (drive->call >= 0 && is_free(drive)) {
        drive->chassis.motor = drive->now_ns < drive->mechanisms[0].motor_until_ns;
        rig_board_call(drive->board, (uint16_t)drive->call, drive->now_ns);
        drive->call = -1;
        drive->running = true;
    }
    if (drive->running)
        return run_code(drive, until_ns);
    if (drive->replan)
        drive->job_end_ns = look_ahead(drive);
    drive->replan = false;
    if (drive->busy_until_ns > drive->now_ns)
        until_ns = CBM_MIN(until_ns, drive->busy_until_ns);
    until_ns = CBM_MIN(until_ns, drive->job_end_ns);
    drive->now_ns = CBM_MAX(drive->now_ns, until_ns);
    if (drive->now_ns >= drive->job_end_ns) {
        if (!drive->off && !drive->hung)
            rig_jobs_run(drive);
        drive->job_end_ns = look_ahead(drive);
    }
    if (drive->starting && is_free(drive)) {
        drive->starting = false;
        rig_drive_sense(drive);
    }
    return drive->now_ns;
}

void rig_drive_insert(struct rig_drive *drive, int mechanism, struct rig_medium *medium,
                      bool write_protected)
{
    drive->mechanisms[mechanism].medium = medium;
    drive->mechanisms[mechanism].write_protected = write_protected;
    cbm_dos_insert(drive->dos, mechanism, medium ? rig_medium_disk(medium) : NULL, write_protected);
    if (mechanism == 0) {
        drive->chassis.medium = medium;
        drive->chassis.write_protected = write_protected;
    }
}

void rig_drive_fault(struct rig_drive *drive, const char *name)
{
    drive->off |= strcmp(name, "off") == 0;
    drive->hung |= strcmp(name, "hang") == 0;
    drive->garbling |= strcmp(name, "garble") == 0;
    for (int i = 0; i < CBM_DOS_MAX_DRIVES && strcmp(name, "door") == 0; i++)
        rig_drive_insert(drive, i, NULL, false);
    if (drive->off || drive->hung) {
        drive->running = false;
        drive->role = RIG_IDLE;
    }
    drive->replan = true;
    rig_drive_sense(drive);
}

enum cbm_status rig_drive_new(const struct rig_options *options, int unit, struct rig_drive **out,
                              struct cbm_error *err)
{
    const struct cbm_dos_model *model =
        cbm_dos_model_named(options->model ? options->model : "1541");
    const struct rig_variant *variant = model ? rig_variant_named(model->name) : NULL;
    if (!variant)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "there is no model '%s'", options->model);
    if (!variant->serial && options->cable && strcmp(options->cable, "serial") != 0)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--cable is for a 1541 or 1571");
    struct rig_drive *drive = *out = calloc(1, sizeof *drive);
    if (!drive)
        return cbm_fail_nomem(err);
    const struct cbm_dos_hooks hooks = {.context = drive,
                                        .access = rig_dos_access,
                                        .written = rig_dos_written,
                                        .formatted = rig_dos_formatted,
                                        .peek = rig_memory_peek,
                                        .poke = rig_memory_poke,
                                        .execute = execute,
                                        .reset = restarted};
    drive->model = model;
    drive->variant = variant;
    drive->chassis.rom = drive->memory + RIG_BOARD_ROM_START;
    rig_drive_set_signature(drive, variant->signature);
    drive->chassis.unit = unit;
    drive->chassis.is_1571 = variant->serial && model->geometry->sides == 2;
    drive->chassis.rpm = 300;
    for (int i = 0; i < model->drives; i++)
        *rig_head_of(drive, i) =
            cbm_geometry_half_track(model->geometry, model->geometry->directory_track);
    drive->dos = cbm_dos_new(model, &hooks);
    if (!drive->dos)
        return cbm_fail_nomem(err);
    if (variant->serial)
        CBM_TRY(rig_board_new(&drive->chassis, options, &drive->board, err));
    cbm_dos_reset(drive->dos);
    drive->busy_until_ns = 0;
    drive->starting = false;
    look_ahead(drive);
    return CBM_OK;
}

enum cbm_status rig_drive_free(struct rig_drive *drive, struct cbm_error *err)
{
    if (!drive)
        return CBM_OK;
    enum cbm_status status = rig_board_free(drive->board, err);
    if (drive->crashed)
        status = cbm_fail(
            err, CBM_ERR_DEVICE,
            "the drive's code jammed or jumped into the ROM at $%04X, and the rig has none",
            drive->crashed_at);
    cbm_dos_free(drive->dos);
    cbm_buffer_free(&drive->heard);
    free(drive);
    return status;
}

void rig_drive_report(struct rig_drive *drive, FILE *file)
{
    const struct rig_variant *variant = drive->variant;
    bool usual =
        !variant->retries || *rig_memory_at(drive, variant->retries) == variant->usual_retries;
    fprintf(file,
            "\"reads\": %u, \"writes\": %u, \"bumps\": %u, \"resets\": %u, \"sides\": %d, "
            "\"usual_retries\": %s, \"addressed\": %s, \"runs_code\": %s, ",
            drive->reads, drive->writes, drive->chassis.bumps, drive->resets,
            cbm_dos_sides(drive->dos), usual ? "true" : "false",
            drive->role != RIG_IDLE ? "true" : "false", drive->running ? "true" : "false");
}

struct rig_chassis *rig_drive_chassis(struct rig_drive *drive)
{
    return &drive->chassis;
}

struct rig_board *rig_drive_board(struct rig_drive *drive)
{
    return drive->board;
}

bool rig_drive_powered(const struct rig_drive *drive)
{
    return !drive->off;
}

enum rig_role rig_drive_role(const struct rig_drive *drive)
{
    return drive->role;
}

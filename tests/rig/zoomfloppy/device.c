/* The emulated ZoomFloppy as the rig sees it: descriptors, settings and faults. */
#include <stdlib.h>
#include <string.h>

#include "dos/model.h"
#include "tests/rig/zoomfloppy/adapter.h"

#define TURNAROUND_NS (125 * RIG_US)
#define WORD(value) (value) & 0xFF, (value) >> 8
#define ZOOMFLOPPY_MODEL 2

struct zoomfloppy {
    struct rig_xum xum;
    struct rig_medium *media[CBM_DOS_MAX_DRIVES]; /* --disk, then `other` */
};

/* clang-format off */
static const uint8_t descriptors[] = {
    18, 1, WORD(0x0110), 0xFF, 0, 0, 8, WORD(XUM_VENDOR), WORD(XUM_PRODUCT),
    XUM_NEWEST_FIRMWARE, ZOOMFLOPPY_MODEL, 1, 2, 3, 1,
    9, 2, WORD(32), 1, 1, 0, 0x80, 50,
    9, 4, 0, 0, 2, 0xFF, 0, 0, 0,
    7, 5, XUM_ENDPOINT_IN, 2, WORD(XUM_PACKET_SIZE), 0,
    7, 5, XUM_ENDPOINT_OUT, 2, WORD(XUM_PACKET_SIZE), 0,
};
/* clang-format on */

static int control(struct rig_device *device, const struct cbm_usb_setup *setup, uint8_t *data)
{
    return rig_xum_control((struct rig_xum *)device, setup, data);
}

static int packet_out(struct rig_device *device, int endpoint, const uint8_t *data, size_t size)
{
    (void)endpoint;
    return rig_xum_packet_out((struct rig_xum *)device, data, size);
}

static int packet_in(struct rig_device *device, int endpoint, uint8_t *data)
{
    (void)endpoint;
    return rig_xum_packet_in((struct rig_xum *)device, data);
}

static void run(struct rig_device *device, uint64_t until_ns)
{
    rig_xum_run((struct rig_xum *)device, until_ns);
}

/* As a program leaves it that is killed while it waits for a line. */
static void abandon(struct rig_xum *xum, bool signed_off)
{
    struct cbm_usb_setup setup = {.type = XUM_REQUEST_TYPE_IN, .request = XUM_INIT};
    uint8_t none = 0;
    rig_xum_control(xum, &setup, &none);
    rig_xum_packet_out(xum, (const uint8_t[]){XUM_WAIT, XUM_CLK, 1, 0}, XUM_COMMAND_SIZE);
    xum->ram.in_session = !signed_off;
}

static void fault(struct rig_device *device, const char *name, const char *value)
{
    struct rig_xum *xum = (struct rig_xum *)device;
    if (strcmp(name, "abandoned") == 0)
        abandon(xum, strcmp(value, "signed-off") == 0);
    else if (strcmp(name, "nodrive") == 0 && !xum->ram.initialised)
        xum->drive_count = 0;
    else
        rig_drive_fault(xum->drives[0], strcmp(name, "nodrive") == 0 ? "off" : name);
}

static enum cbm_status write_log(struct rig_xum *xum, struct cbm_error *err)
{
    FILE *file = fopen(xum->log, "w");
    if (file) {
        fputc('{', file);
        rig_drive_report(xum->drives[0], file);
        fprintf(file, "\"lines_pulled\": %u, \"signed_off\": %s, \"reboots\": %u}\n",
                xum->ram.pulls, xum->ram.in_session ? "false" : "true", xum->reboots);
    }
    return file && fclose(file) == 0 ? CBM_OK
                                     : cbm_fail(err, CBM_ERR_IO, "cannot write %s", xum->log);
}

static void keep_first(enum cbm_status *first, enum cbm_status next)
{
    *first = *first == CBM_OK ? next : *first;
}

static enum cbm_status close_device(struct rig_device *device, struct cbm_error *err)
{
    struct zoomfloppy *whole = (struct zoomfloppy *)device;
    struct rig_xum *xum = &whole->xum;
    enum cbm_status status = xum->log && xum->coroutine ? write_log(xum, err) : CBM_OK;
    for (int i = 0; i < RIG_XUM_MAX_DRIVES; i++)
        keep_first(&status, rig_drive_free(xum->drives[i], status == CBM_OK ? err : NULL));
    for (int i = 0; i < CBM_DOS_MAX_DRIVES; i++)
        keep_first(&status, rig_medium_close(whole->media[i], status == CBM_OK ? err : NULL));
    rig_coroutine_free(xum->coroutine);
    free(whole);
    return status;
}

struct settings {
    double unit, drive, rpm, protect, others, rom;
    const char *other;
};

static const char *value_of(const char *setting, const char *key)
{
    size_t size = strlen(key);
    return strncmp(setting, key, size) == 0 && setting[size] == '=' ? setting + size + 1 : NULL;
}

/* Takes the settings that are needed before there is a drive; `*taken` says whether it was one. */
static enum cbm_status take_early(struct rig_xum *xum, const char *setting, struct settings *out,
                                  bool *taken, struct cbm_error *err)
{
    const struct {
        const char *key;
        double *number, least, most;
    } numbers[] = {{"unit", &out->unit, 4, 29},    {"drive", &out->drive, 0, 1},
                   {"rpm", &out->rpm, 250, 350},   {"protect", &out->protect, 0, 1},
                   {"others", &out->others, 0, 1}, {"rom", &out->rom, 1, UINT16_MAX}};
    *taken = true;
    for (size_t i = 0; i < CBM_COUNT(numbers); i++) {
        const char *value = value_of(setting, numbers[i].key);
        char *end = NULL;
        if (!value)
            continue;
        double number = *numbers[i].number = strtod(value, &end);
        if (end == value || *end || !(number >= numbers[i].least && number <= numbers[i].most))
            return cbm_fail(err, CBM_ERR_ARGUMENT, "%s is from %g to %g", numbers[i].key,
                            numbers[i].least, numbers[i].most);
        return CBM_OK;
    }
    if (value_of(setting, "other"))
        out->other = value_of(setting, "other");
    else if (value_of(setting, "log"))
        xum->log = value_of(setting, "log");
    else
        *taken = false;
    return CBM_OK;
}

static enum cbm_status take_late(struct zoomfloppy *whole, const char *setting,
                                 struct cbm_error *err)
{
    struct rig_board *board = rig_drive_board(whole->xum.drives[0]);
    const char *error = value_of(setting, "error"), *equals = strchr(setting, '=');
    char key[32];
    if (error && whole->media[0])
        return rig_medium_inject(whole->media[0], error, err);
    if (!board || !equals)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "cannot set %s on this drive", setting);
    snprintf(key, sizeof key, "%.*s", (int)(equals - setting), setting);
    return rig_board_set(board, key, equals + 1, err);
}

static enum cbm_status build(struct zoomfloppy *whole, const struct rig_options *options,
                             struct cbm_error *err)
{
    struct rig_xum *xum = &whole->xum;
    struct settings settings = {.unit = 8, .rpm = 300};
    bool taken = false;
    for (size_t i = 0; i < options->setting_count; i++)
        CBM_TRY(take_early(xum, options->settings[i], &settings, &taken, err));
    xum->drive_count = settings.others ? 2 : 1;
    for (int i = 0; i < xum->drive_count; i++)
        CBM_TRY(rig_drive_new(options, (int)settings.unit + i, &xum->drives[i], err));
    rig_drive_chassis(xum->drives[0])->rpm = settings.rpm;
    if (settings.rom)
        rig_drive_set_signature(xum->drives[0], (uint16_t)settings.rom);

    const struct cbm_dos_model *model =
        cbm_dos_model_named(options->model ? options->model : "1541");
    const char *paths[CBM_DOS_MAX_DRIVES] = {options->disk, settings.other};
    if ((settings.drive || settings.other) && model->drives == 1)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "a %s has only one drive", model->name);
    for (int i = 0; i < CBM_DOS_MAX_DRIVES; i++) {
        if (!paths[i])
            continue;
        CBM_TRY(rig_medium_open(paths[i], model->geometry, &whole->media[i], err));
        rig_drive_insert(xum->drives[0], i ^ (settings.drive != 0), whole->media[i],
                         settings.protect);
    }
    for (size_t i = 0; i < options->setting_count; i++) {
        CBM_TRY(take_early(xum, options->settings[i], &settings, &taken, err));
        if (!taken)
            CBM_TRY(take_late(whole, options->settings[i], err));
    }
    return rig_xum_boot(xum) ? CBM_OK : cbm_fail_nomem(err);
}

static enum cbm_status create(const struct rig_options *options, struct rig_device **out,
                              struct cbm_error *err)
{
    static const struct rig_device_ops ops = {.control = control,
                                              .packet_out = packet_out,
                                              .packet_in = packet_in,
                                              .run = run,
                                              .fault = fault,
                                              .close = close_device};
    struct zoomfloppy *whole = calloc(1, sizeof *whole);
    if (!whole)
        return cbm_fail_nomem(err);
    whole->xum.device = (struct rig_device){
        .ops = &ops,
        .descriptors = descriptors,
        .descriptors_size = sizeof descriptors,
        .strings = {NULL, "cbmflux rig", "xum1541 floppy adapter (ZOOMFLOPPY)", "000"},
        .turnaround_ns = TURNAROUND_NS};
    enum cbm_status status = build(whole, options, err);
    if (status == CBM_OK)
        *out = &whole->xum.device;
    else
        close_device(&whole->xum.device, NULL);
    return status;
}

const struct rig_adapter rig_zoomfloppy = {
    .name = "zoomfloppy",
    .faults = "nodrive off door hang garble abandoned",
    .help =
        "  --model    1541 (default), 1571, 2031, 2040, 4040, 8050, 8250, sfd1001, d9060, d9090\n"
        "  --cable    serial (default), parallel, or srq on a 1571\n"
        "  --disk     any image; blank if absent. What is written is saved to it.\n"
        "  --set      unit=8  rpm=300  protect=0  others=1 (a second unit on the bus)\n"
        "             drive=1 (the disk is in drive 1)  other=FILE (a disk in the other drive)\n"
        "             error=TRACK/SECTOR:CODE[xN] (* for all sectors; it passes after N reads)\n"
        "             log=FILE (counters and the final state, as JSON)\n"
        "             rom=0xWORD (what its ROM has at $FF40, by which programs know it)\n"
        "             1541, 1571: head=HALF_TRACK  jitter=NS  crosstalk=1  srq=1\n"
        "             broken=MASK (open wires of the parallel cable)\n"
        "  --fault    nodrive, off, door, hang (until a reset), garble (the next data byte),\n"
        "             abandoned[=signed-off] (a program left the adapter in mid-command)\n",
    .create = create,
};

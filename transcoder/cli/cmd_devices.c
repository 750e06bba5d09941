/* `devices`: the interfaces and drives that are attached, and what is wrong with any. */
#include <string.h>

#include "formats/file.h"
#include "transcoder/cli/command.h"
#include "transcoder/pipeline/devices.h"
#include "usb/greaseweazle/link.h"
#include "usb/xum1541/open.h"

#define SPEC_SIZE (CBM_USB_TEXT_SIZE + 16)

/* Each of these lists one interface, and fails unless it is ready for use. */
typedef enum cbm_status describer(const struct cli_args *args, const char *spec,
                                  struct cbm_error *err);

static enum cbm_status describe_flux_interface(const struct cli_args *args, const char *spec,
                                               struct cbm_error *err)
{
    struct cbm_drive_options options = cli_drive_options(args, CBM_USE_READ);
    struct cbm_drive *drive;
    options.device = spec;
    CBM_TRY(cli_drive_open(args, &options, &drive, err));
    cli_line(stdout, "  %s", drive->name);
    /* Finding track 0 is the only sign of life that a PC drive gives. */
    enum cbm_status status = drive->flux->seek(drive, 0, err);
    if (status == CBM_OK)
        cli_line(stdout, "  drive %s: a PC drive", args->drive ? args->drive : "A");
    return cli_drive_close(drive, status, err);
}

static enum cbm_status describe_zoomfloppy(const struct cli_args *args, const char *spec,
                                           struct cbm_error *err)
{
    struct cbm_drive_options options = cli_drive_options(args, CBM_USE_DOS);
    struct cbm_xum_survey survey = {0};
    const char *colon = strchr(spec, ':');
    if (args->trace)
        CBM_TRY(cbm_file_check_output(args->trace, args->force, err));
    enum cbm_status status =
        cbm_xum_survey(colon && colon[1] ? colon + 1 : NULL, &options, &survey, err);
    if (survey.firmware)
        cli_line(stdout, "  ZoomFloppy (firmware %d, %s bus)", survey.firmware,
                 survey.ieee ? "IEEE-488" : "serial");
    for (const struct cbm_xum_unit *unit = survey.units; unit < survey.units + survey.count; unit++)
        cli_line(stdout, "  unit %d: %s%s%s%s", unit->number, unit->name,
                 unit->dos[0] ? ", DOS " : "", unit->dos, unit->model ? "" : " (cannot be imaged)");
    return status;
}

static enum cbm_status describe_bootloader(const struct cli_args *args, const char *spec,
                                           struct cbm_error *err)
{
    (void)args;
    (void)spec;
    return cbm_fail(err, CBM_ERR_DEVICE,
                    "this may be a ZoomFloppy that waits for its firmware; plug it in again, or "
                    "finish the update with OpenCBM's xum1541cfg");
}

static const struct cbm_usb_kind bootloader = {"bootloader", XUM_BOOTLOADER_VENDOR,
                                               XUM_BOOTLOADER_PRODUCT, 1};

static const struct {
    const char *name;
    const struct cbm_usb_kind *kind;
    describer *describe;
} interfaces[] = {
    {"greaseweazle", &gw_usb_kind, describe_flux_interface},
    {"zoomfloppy", &cbm_xum_kind, describe_zoomfloppy},
    {"Atmel bootloader", &bootloader, describe_bootloader},
};

static enum cli_exit list_one(const struct cli_args *args, const char *spec, describer *describe)
{
    struct cbm_error err;
    cli_line(stdout, "%s", spec);
    enum cbm_status status = describe(args, spec, &err);
    fflush(stdout);
    return status == CBM_OK ? CLI_GOOD : cli_fail(&err);
}

static enum cli_exit list_attached(const struct cli_args *args)
{
    size_t found = 0, ready = 0;
    for (size_t kind = 0; kind < CBM_COUNT(interfaces); kind++) {
        struct cbm_usb_list list;
        cbm_usb_find(interfaces[kind].kind, &list);
        for (size_t i = 0; i < list.count; i++, found++) {
            const char *serial = list.devices[i].serial;
            char spec[SPEC_SIZE];
            snprintf(spec, sizeof spec, "%s%s%s", interfaces[kind].name, serial[0] ? ":" : "",
                     serial);
            ready += list_one(args, spec, interfaces[kind].describe) == CLI_GOOD;
        }
    }
    struct cbm_error err;
    if (!found && cbm_fail_no_interface(&err) != CBM_OK)
        return cli_fail(&err);
    return ready ? CLI_GOOD : CLI_FAILED;
}

static enum cli_exit run(const struct cli_args *args)
{
    if (!args->device)
        return list_attached(args);
    for (size_t i = 0; i < CBM_COUNT(interfaces); i++)
        if (cbm_device_is(args->device, interfaces[i].name))
            return list_one(args, args->device, interfaces[i].describe);
    return list_one(args, args->device, describe_flux_interface);
}

const struct cli_command cli_command_devices = {
    .name = "devices",
    .operands = "",
    .summary = "list interfaces and drives, or what is wrong",
    .details = "Lists each Greaseweazle and ZoomFloppy under the name that --device takes, with "
               "the drives that answer. A PC drive shows itself by stepping to track 0; nothing is "
               "read or written.\n"
               "Where an interface or its drive cannot be used, it says why and what to do. The "
               "status is 1 if none can.",
    .options = OPT(DEVICE) | OPT(DRIVE) | OPT(TRACE),
    .examples = {{"devices", "List what is attached."},
                 {"devices --drive B", "Look for the second drive on a Greaseweazle's cable."}},
    .run = run,
};

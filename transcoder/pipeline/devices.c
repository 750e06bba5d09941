#include "transcoder/pipeline/devices.h"

#include <string.h>
#include <strings.h>

#include "formats/file.h"
#include "transcoder/pipeline/simulation.h"
#include "usb/greaseweazle/drive.h"
#include "usb/greaseweazle/open.h"
#include "usb/simulator/link.h"
#include "usb/xum1541/open.h"

struct interface {
    const char *name; /* as in --device */
    const struct cbm_usb_kind *kind;
    bool has_dos;
    enum cbm_status (*open)(const char *serial, const struct cbm_drive_options *options,
                            struct cbm_drive **out, struct cbm_error *err);
};

static const struct interface interfaces[] = {
    {"greaseweazle", &gw_usb_kind, false, cbm_greaseweazle_open},
    {"zoomfloppy", &cbm_xum_kind, true, cbm_xum_open_drive},
};

/* What follows the name and its colon, or NULL if `device` has another name. */
static const char *after_name(const char *device, const char *name)
{
    size_t size = strlen(name);
    if (strncasecmp(device, name, size) != 0)
        return NULL;
    return device[size] == ':' ? device + size + 1 : device[size] ? NULL : device + size;
}

bool cbm_device_is(const char *device, const char *name)
{
    return after_name(device, name) != NULL;
}

static const char *simulator_spec(const char *device)
{
    return strncasecmp(device, "sim,", 4) == 0 ? device + 3 : after_name(device, "sim");
}

char *cbm_device_file(const char *device)
{
    const char *spec = device ? simulator_spec(device) : NULL;
    size_t size = spec ? cbm_simulation_path_size(spec) : 0;
    return size ? strndup(spec, size) : NULL;
}

enum cbm_status cbm_fail_no_interface(struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_NO_DEVICE,
                    "no Greaseweazle or ZoomFloppy is attached; plug one in, with a USB cable that "
                    "carries data, or try the simulated drive with --device sim");
}

static enum cbm_status refuse_dos_use(const struct cbm_drive_options *options,
                                      struct cbm_error *err)
{
    if (options->use != CBM_USE_DOS)
        return CBM_OK;
    return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                    "a PC drive has no DOS to ask; use a Commodore drive on a ZoomFloppy, or image "
                    "the disk with 'cbmflux read' and name the image");
}

static enum cbm_status end_simulation(void *simulation, struct cbm_error *err)
{
    return cbm_simulation_end(simulation, err);
}

static enum cbm_status open_simulator(const char *spec, const struct cbm_drive_options *options,
                                      struct cbm_drive **out, struct cbm_error *err)
{
    struct cbm_simulation_plan plan = {.settings = cbm_sim_defaults(),
                                       .for_writing = options->use == CBM_USE_WRITE,
                                       .geometry = options->geometry,
                                       .cancel = options->cancel,
                                       .notes = options->notes};
    struct cbm_simulation *simulation;
    struct gw_link *link;
    CBM_TRY(refuse_dos_use(options, err));
    CBM_TRY(cbm_greaseweazle_check(options, err));
    CBM_TRY(cbm_simulation_begin(spec, &plan, &simulation, err));
    struct cbm_sim_owner owner = {end_simulation, simulation};
    CBM_TRY(cbm_sim_link_open(simulation->sim, owner, options, &link, err));
    return cbm_greaseweazle_attach(link, options, out, err);
}

static enum cbm_status open_interface(const struct interface *interface, const char *serial,
                                      const struct cbm_drive_options *options,
                                      struct cbm_drive **out, struct cbm_error *err)
{
    if (!interface->has_dos)
        CBM_TRY(refuse_dos_use(options, err));
    return interface->open(serial && *serial ? serial : NULL, options, out, err);
}

static enum cbm_status open_attached(const struct cbm_drive_options *options,
                                     struct cbm_drive **out, struct cbm_error *err)
{
    const struct interface *chosen = NULL;
    for (const struct interface *next = interfaces; next < interfaces + CBM_COUNT(interfaces);
         next++) {
        struct cbm_usb_list list;
        cbm_usb_find(next->kind, &list);
        if (!list.count)
            continue;
        /* Guessing could overwrite the wrong disk. */
        if (chosen && options->use != CBM_USE_DOS)
            return cbm_fail(err, CBM_ERR_ARGUMENT,
                            "both a %s and a %s are attached; choose with --device %s or --device "
                            "%s",
                            chosen->kind->name, next->kind->name, chosen->name, next->name);
        if (!chosen || next->has_dos)
            chosen = next;
    }
    return chosen ? open_interface(chosen, NULL, options, out, err) : cbm_fail_no_interface(err);
}

enum cbm_status cbm_drive_open(const struct cbm_drive_options *options, struct cbm_drive **out,
                               struct cbm_error *err)
{
    const char *device = options->device;
    *out = NULL;
    if (!device)
        return open_attached(options, out, err);
    if (simulator_spec(device))
        return open_simulator(simulator_spec(device), options, out, err);
    for (size_t i = 0; i < CBM_COUNT(interfaces); i++)
        if (after_name(device, interfaces[i].name))
            return open_interface(&interfaces[i], after_name(device, interfaces[i].name), options,
                                  out, err);
    if (!strchr(device, '/') && !cbm_file_exists(device))
        return cbm_fail(err, CBM_ERR_ARGUMENT,
                        "--device %s: expected greaseweazle[:SERIAL], zoomfloppy[:SERIAL], "
                        "sim[:FILE] or the path of a Greaseweazle's serial port",
                        device);
    CBM_TRY(refuse_dos_use(options, err));
    return cbm_greaseweazle_open_port(device, options, out, err);
}

#include "usb/xum1541/open.h"

#include <stdlib.h>
#include <string.h>

#include "usb/xum1541/gcr/open.h"
#include "usb/xum1541/sectors/drive.h"

#define LOWEST_NUMBER 4
#define HIGHEST_NUMBER 30
#define FIRST_ANSWER_PATIENCE 10.0

struct choice {
    int number; /* 0 for the first that answers */
    int mechanism;
};

static enum cbm_status parse_drive(const char *text, struct choice *out, struct cbm_error *err)
{
    char *end = NULL;
    *out = (struct choice){0};
    if (!text)
        return CBM_OK;
    long number = strtol(text, &end, 10);
    if (text[0] < '0' || text[0] > '9' || number < LOWEST_NUMBER || number > HIGHEST_NUMBER ||
        (*end && strcmp(end, ":0") != 0 && strcmp(end, ":1") != 0))
        return cbm_fail(err, CBM_ERR_ARGUMENT,
                        "on a ZoomFloppy --drive is a unit from %d to %d, such as 8, or 8:1 for a "
                        "dual unit's second drive; not '%s'",
                        LOWEST_NUMBER, HIGHEST_NUMBER, text);
    *out = (struct choice){(int)number, strcmp(end, ":1") == 0};
    return CBM_OK;
}

static enum cbm_status find_once(struct cbm_xum_bus *bus, int number, struct cbm_xum_unit *unit,
                                 struct cbm_error *err)
{
    bool present = false;
    if (number == 0)
        return cbm_xum_first_unit(bus, unit, err);
    CBM_TRY(cbm_xum_identify(bus, number, unit, &present, err));
    if (present)
        return CBM_OK;
    CBM_TRY(cbm_xum_first_unit(bus, unit, err));
    return cbm_fail(err, CBM_ERR_NO_DEVICE,
                    "unit %d does not answer, but there is a %s at unit %d; use --drive %d", number,
                    unit->name, unit->number, unit->number);
}

/* A drive that still runs another program's code holds up the whole bus until it is reset. Someone
 * who sends DOS commands may be waiting for the last one, though. */
static enum cbm_status find_unit(struct cbm_xum_bus *bus, int number, struct cbm_xum_unit *unit,
                                 struct cbm_notes *notes, struct cbm_error *err)
{
    bus->patience = FIRST_ANSWER_PATIENCE;
    bus->long_command = bus->keep_state;
    enum cbm_status status = find_once(bus, number, unit, err);
    if (status == CBM_ERR_TIMEOUT && cbm_xum_reset(bus->xum, NULL) == CBM_OK) {
        status = find_once(bus, number, unit, err);
        if (status == CBM_OK)
            cbm_note(notes, "A drive was holding up the bus, so the drives were reset.");
    }
    bus->patience = CBM_XUM_USUAL_PATIENCE;
    return status;
}

static bool wants_own_code(const struct cbm_drive_options *options)
{
    return options->use != CBM_USE_DOS && options->transfer &&
           strcmp(options->transfer, "dos") != 0;
}

static enum cbm_status check_unit(const struct cbm_xum_unit *unit, int mechanism,
                                  const struct cbm_drive_options *options, struct cbm_error *err)
{
    const struct cbm_geometry *disk = options->geometry;
    if (!unit->model && options->use != CBM_USE_DOS)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "unit %d (%s) is not a drive whose disks cbmflux can image; choose another "
                        "with --drive",
                        unit->number, unit->name);
    if (!unit->model)
        return CBM_OK;
    if (mechanism >= unit->model->drives)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "a %s has only one drive; use --drive %d",
                        unit->name, unit->number);
    if (wants_own_code(options) && !unit->serial_6502)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "--transfer %s needs a 1541 or 1571; a %s is reached through its DOS",
                        options->transfer, unit->name);
    if (disk && options->use != CBM_USE_WRITE && !cbm_xum_reads(unit->model->geometry, disk))
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "a %s cannot read a %s disk; that takes a %s",
                        unit->name, disk->name, disk->name);
    return CBM_OK;
}

static enum cbm_status open_on(struct cbm_xum *xum, const struct choice *choice,
                               const struct cbm_drive_options *options, struct cbm_drive **out,
                               struct cbm_error *err)
{
    struct cbm_xum_bus bus = cbm_xum_bus(xum);
    struct cbm_xum_unit unit;
    bus.keep_state = options->use == CBM_USE_DOS;
    CBM_TRY(find_unit(&bus, choice->number, &unit, options->notes, err));
    CBM_TRY(check_unit(&unit, choice->mechanism, options, err));
    if (unit.serial_6502 && options->use != CBM_USE_DOS &&
        (!options->transfer || wants_own_code(options)))
        CBM_TRY(cbm_xum_gcr_open(xum, &unit, options, out, err));
    return *out ? CBM_OK
                : cbm_xum_sector_drive_new(&bus, &unit, choice->mechanism, options, out, err);
}

enum cbm_status cbm_xum_open_drive(const char *serial, const struct cbm_drive_options *options,
                                   struct cbm_drive **out, struct cbm_error *err)
{
    struct choice choice;
    struct cbm_xum *xum = NULL;
    *out = NULL;
    CBM_TRY(parse_drive(options->drive, &choice, err));
    CBM_TRY(cbm_xum_open(serial, options, &xum, err));
    enum cbm_status status = open_on(xum, &choice, options, out, err);
    if (status != CBM_OK)
        cbm_xum_close(xum, NULL);
    return status;
}

static enum cbm_status list_units(struct cbm_xum *xum, struct cbm_notes *notes,
                                  struct cbm_xum_survey *out, struct cbm_error *err)
{
    struct cbm_xum_bus bus = cbm_xum_bus(xum);
    CBM_TRY(find_unit(&bus, 0, &out->units[0], notes, err));
    out->count = 1;
    for (int number = out->units[0].number + 1; number <= CBM_XUM_LAST_UNIT; number++) {
        bool present = false;
        CBM_TRY(cbm_xum_identify(&bus, number, &out->units[out->count], &present, err));
        out->count += present;
    }
    return CBM_OK;
}

enum cbm_status cbm_xum_survey(const char *serial, const struct cbm_drive_options *options,
                               struct cbm_xum_survey *out, struct cbm_error *err)
{
    struct cbm_xum *xum = NULL;
    *out = (struct cbm_xum_survey){0};
    CBM_TRY(cbm_xum_open(serial, options, &xum, err));
    out->firmware = cbm_xum_firmware(xum);
    out->ieee = cbm_xum_is_ieee(xum);
    enum cbm_status status = list_units(xum, options->notes, out, err);
    enum cbm_status closed = cbm_xum_close(xum, status == CBM_OK ? err : NULL);
    return status == CBM_OK ? closed : status;
}

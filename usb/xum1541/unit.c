#include "usb/xum1541/unit.h"

#include <stdio.h>
#include <string.h>

#include "dos/host.h"
#include "usb/clock.h"

#define SIGNATURE_ADDRESS 0xFF40
#define BLANK_SIGNATURE 0xAAAA /* a 1541, whose replacement ROMs differ in the next word */
#define IRQ_VECTOR 0xFFFE
#define IRQ_OF_1541 0xFE67
#define HARD_DISK_HEADS 0x109D
#define D9060_HEADS 4
#define D9090_HEADS 6
#define FIRST_PRINTER 4
#define LAST_BUS_NUMBER 30
#define RESTART_SECONDS 0.2

enum buses {
    SERIAL = 1,
    IEEE = 2
};

struct kind {
    unsigned signature; /* 0 where `text` decides */
    const char *text;   /* part of the status after a restart */
    enum buses bus;
    const char *name, *dos, *model;
    const struct cbm_xum_family *family;
};

#define AS_1541 "2.6", "1541", &cbm_xum_family_1541
#define AS_1570 "3.0", "1541", &cbm_xum_family_1541
#define AS_1571 "3.0", "1571", &cbm_xum_family_1571
#define AS_2031 "2.6", "2031", &cbm_xum_family_1541
#define AS_DOS_1 "1", "2040", &cbm_xum_family_dos_1
#define AS_4040 "2", "4040", &cbm_xum_family_4040
#define AS_DOS_2_5 "2.5", "8050", &cbm_xum_family_dos_2_5
#define AS_DOS_2_7 "2.7", "8250", &cbm_xum_family_dos_2_7
#define AS_HARD_DISK "3.0", "d9090", &cbm_xum_family_hard_disk

static const struct kind kinds[] = {
    {0xAAAA, NULL, SERIAL, "1541", AS_1541},
    {0xF00F, NULL, SERIAL, "1541-II", AS_1541},
    {0xCD18, NULL, SERIAL, "1541C", AS_1541},
    {0x8085, NULL, SERIAL, "1541 with JiffyDOS", AS_1541},
    {0x6F10, NULL, SERIAL, "1541 with SpeedDOS", AS_1541},
    {0x10CA, NULL, SERIAL, "1541 with DolphinDOS", AS_1541},
    {0x2710, NULL, SERIAL, "1541 with ProfessionalDOS", AS_1541},
    {0x094C, NULL, SERIAL, "1541 with PrologicDOS", AS_1541},
    {0xFED7, NULL, SERIAL, "1570", AS_1570},
    {0x02AC, NULL, SERIAL, "1571", AS_1571},
    {0x01BA, NULL, SERIAL, "1581", "10", NULL, NULL},
    {0xFEB6, NULL, IEEE, "2031", AS_2031},
    {0x20F0, NULL, IEEE, "2040", AS_DOS_1},
    {0x32F0, NULL, IEEE, "3040", AS_DOS_1},
    {0xC320, NULL, IEEE, "4040", AS_4040},
    {0x20F8, NULL, IEEE, "4040", AS_4040},
    {0xF2E9, NULL, IEEE, "8050", AS_DOS_2_5},
    {0xC611, NULL, IEEE, "8250 or SFD-1001", AS_DOS_2_7},
    {0xC866, NULL, IEEE, "8250 or SFD-1001", AS_DOS_2_7},
    {0xCAD5, NULL, IEEE, "D9090", AS_HARD_DISK},
    {0, " 1541", SERIAL, "1541", AS_1541},
    {0, " 1570", SERIAL, "1570", AS_1570},
    {0, " 1571", SERIAL, "1571", AS_1571},
    {0, " 2031", IEEE, "2031", AS_2031},
    {0, "CBM DOS V2,", IEEE, "4040", AS_4040},
    {0, "CBM DOS V2.5", IEEE, "8050", AS_DOS_2_5},
    {0, "CBM DOS V2.7", IEEE, "8250 or SFD-1001", AS_DOS_2_7},
    {0, "CBM DOS V3.0,", IEEE, "D9090", AS_HARD_DISK},
};

/* By `line` if there is one, else by `signature`. */
static const struct kind *find_kind(const struct cbm_xum_bus *bus, unsigned signature,
                                    const char *line)
{
    for (const struct kind *kind = kinds; kind < kinds + CBM_COUNT(kinds); kind++) {
        bool fits = line ? kind->text && strstr(line, kind->text)
                         : !kind->text && kind->signature == signature;
        if (fits && kind->bus == (cbm_xum_is_ieee(bus->xum) ? IEEE : SERIAL))
            return kind;
    }
    return NULL;
}

/* A byte at a time, which is all that DOS 1 can do. */
static enum cbm_status read_word(struct cbm_xum_bus *bus, int number, unsigned address,
                                 unsigned *word, struct cbm_error *err)
{
    uint8_t bytes[2];
    CBM_TRY(cbm_bus_memory_read(&bus->bus, number, address, bytes, 1, err));
    CBM_TRY(cbm_bus_memory_read(&bus->bus, number, address + 1, bytes + 1, 1, err));
    *word = cbm_le16(bytes);
    return CBM_OK;
}

static enum cbm_status ask_kind(struct cbm_xum_bus *bus, int number, const struct kind **out,
                                struct cbm_error *err)
{
    unsigned signature = 0;
    CBM_TRY(read_word(bus, number, SIGNATURE_ADDRESS, &signature, err));
    if (signature == BLANK_SIGNATURE) {
        CBM_TRY(read_word(bus, number, IRQ_VECTOR, &signature, err));
        if (signature == IRQ_OF_1541)
            signature = BLANK_SIGNATURE;
    }
    *out = find_kind(bus, signature, NULL);
    if (*out || bus->keep_state)
        return CBM_OK;

    struct cbm_dos_status status;
    CBM_TRY(cbm_bus_command(&bus->bus, number, NULL, err, "UI"));
    cbm_clock_sleep(RESTART_SECONDS);
    CBM_TRY(cbm_bus_status(&bus->bus, number, &status, err));
    *out = find_kind(bus, 0, status.line);
    return CBM_OK;
}

static void set_model(struct cbm_xum_unit *unit, const char *name, const char *model)
{
    snprintf(unit->name, sizeof unit->name, "%s", name);
    unit->model = model ? cbm_dos_model_named(model) : NULL;
    if (!unit->model)
        unit->family = NULL;
}

/* Several drives share a ROM, and differ in their heads. */
static enum cbm_status count_heads(struct cbm_xum_bus *bus, struct cbm_xum_unit *unit,
                                   struct cbm_error *err)
{
    uint8_t heads = 0;
    if (unit->family->sides) {
        CBM_TRY(cbm_bus_memory_read(&bus->bus, unit->number, unit->family->sides, &heads, 1, err));
        if (heads < 2)
            set_model(unit, "8050", "8050");
    } else if (!unit->family->queue) {
        CBM_TRY(cbm_bus_memory_read(&bus->bus, unit->number, HARD_DISK_HEADS, &heads, 1, err));
        if (heads == D9060_HEADS)
            set_model(unit, "D9060", "d9060");
        else if (heads != D9090_HEADS)
            set_model(unit, "hard disk of an unknown size", NULL);
    }
    return CBM_OK;
}

static enum cbm_status probe_patiently(struct cbm_xum_bus *bus, int number, bool *present,
                                       struct cbm_error *err)
{
    CBM_TRY(cbm_xum_bus_probe(bus, number, present, err));
    while (!*present && cbm_xum_drives_starting(bus->xum)) {
        cbm_clock_sleep(RESTART_SECONDS);
        CBM_TRY(cbm_xum_bus_probe(bus, number, present, err));
    }
    return CBM_OK;
}

enum cbm_status cbm_xum_identify(struct cbm_xum_bus *bus, int number, struct cbm_xum_unit *out,
                                 bool *present, struct cbm_error *err)
{
    const struct kind *kind = NULL;
    uint8_t line[sizeof bus->held];
    size_t size = 0;
    bool end = false;
    *out = (struct cbm_xum_unit){.number = number, .name = "unknown drive"};
    CBM_TRY(probe_patiently(bus, number, present, err));
    if (*present)
        CBM_TRY(bus->bus.ops->read(&bus->bus, number, CBM_COMMAND_CHANNEL, line, sizeof line, &size,
                                   &end, err));
    *present = size > 0;
    if (!*present)
        return CBM_OK;

    CBM_TRY(ask_kind(bus, number, &kind, err));
    if (kind) {
        out->family = kind->family;
        set_model(out, kind->name, kind->model);
        snprintf(out->dos, sizeof out->dos, "%s", kind->dos);
        out->serial_6502 = kind->bus == SERIAL && out->model;
        out->board_1571 = out->serial_6502 && strncmp(kind->name, "157", 3) == 0;
    }
    if (out->family)
        CBM_TRY(count_heads(bus, out, err));
    if (bus->keep_state) {
        memcpy(bus->held, line, size);
        bus->held_size = size;
        bus->held_unit = number;
    }
    return CBM_OK;
}

enum cbm_status cbm_xum_first_unit(struct cbm_xum_bus *bus, struct cbm_xum_unit *out,
                                   struct cbm_error *err)
{
    for (int number = CBM_XUM_FIRST_UNIT; number <= CBM_XUM_LAST_UNIT; number++) {
        bool present = false;
        CBM_TRY(cbm_xum_identify(bus, number, out, &present, err));
        if (present)
            return CBM_OK;
    }
    if (cbm_xum_is_ieee(bus->xum))
        return cbm_fail(err, CBM_ERR_NO_DEVICE,
                        "no drive answers on the ZoomFloppy's IEEE-488 bus; switch it on and check "
                        "its cable. For a serial drive, plug the adapter in again");
    return cbm_fail(
        err, CBM_ERR_NO_DEVICE,
        "no drive answers on the ZoomFloppy's serial bus; switch it on and check its "
        "cable. For an IEEE-488 drive, switch it on and then plug the adapter in again");
}

enum cbm_status cbm_xum_alone(struct cbm_xum_bus *bus, int number, bool *alone,
                              struct cbm_error *err)
{
    bool present = false;
    for (int other = FIRST_PRINTER; other <= LAST_BUS_NUMBER && !present; other++)
        if (other != number)
            CBM_TRY(cbm_xum_bus_probe(bus, other, &present, err));
    *alone = !present;
    return CBM_OK;
}

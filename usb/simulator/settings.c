#include "usb/simulator/settings.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"

enum key {
    RPM,
    TPI,
    INDEX,
    WEAR,
    SEED,
    PROTECT,
    REALTIME
};

static const struct {
    const char *name, *expected;
    double least, most;
    bool whole;
} keys[] = {
    [RPM] = {"rpm", "a speed from 240 to 420", 240, 420, false},
    [TPI] = {"tpi", "48, 96 or 100", 48, 100, true},
    [INDEX] = {"index", "0 or 1", 0, 1, true},
    [WEAR] = {"wear", "a number from 0 to 1", 0, 1, false},
    [SEED] = {"seed", "a whole number from 0 up", 0, 0x1p53, true},
    [PROTECT] = {"protect", "0 or 1", 0, 1, true},
    [REALTIME] = {"realtime", "0 or 1", 0, 1, true},
};

struct cbm_sim_settings cbm_sim_defaults(void)
{
    return (struct cbm_sim_settings){.rpm = 300, .wear = -1, .seed = 1, .index = true};
}

static bool parse_value(enum key key, const char *text, size_t size, double *out)
{
    char copy[32], *end;
    if (size == 0 || size >= sizeof copy)
        return false;
    snprintf(copy, sizeof copy, "%.*s", (int)size, text);
    *out = strtod(copy, &end);
    if (*end || !(*out >= keys[key].least && *out <= keys[key].most))
        return false;
    if (key == TPI)
        return *out == 48 || *out == 96 || *out == 100;
    return !keys[key].whole || *out == floor(*out);
}

static void store(struct cbm_sim_settings *settings, enum key key, double value)
{
    switch (key) {
    case RPM:
        settings->rpm = value;
        break;
    case TPI:
        settings->tpi = (int)value;
        break;
    case INDEX:
        settings->index = value != 0;
        break;
    case WEAR:
        settings->wear = value;
        break;
    case SEED:
        settings->seed = (uint64_t)value;
        break;
    case PROTECT:
        settings->protect = value != 0;
        break;
    case REALTIME:
        settings->realtime = value != 0;
        break;
    }
}

enum cbm_status cbm_sim_set(struct cbm_sim_settings *settings, const char *text, size_t size,
                            struct cbm_error *err)
{
    for (size_t key = 0; key < CBM_COUNT(keys); key++) {
        size_t length = strlen(keys[key].name);
        double value;
        if (size <= length || strncmp(text, keys[key].name, length) != 0 || text[length] != '=')
            continue;
        if (!parse_value(key, text + length + 1, size - length - 1, &value))
            return cbm_fail(err, CBM_ERR_ARGUMENT, "%.*s: the simulated drive's %s is %s",
                            (int)size, text, keys[key].name, keys[key].expected);
        store(settings, key, value);
        return CBM_OK;
    }
    return cbm_fail(
        err, CBM_ERR_ARGUMENT,
        "%.*s: the simulated drive takes KEY=VALUE with the keys rpm, tpi, index, wear, "
        "seed, protect and realtime",
        (int)size, text);
}

#include "dos/model.h"

#include <strings.h>

#include "formats/bytes.h"

static const struct cbm_dos_board one_processor = {
    .buffers = 4,
    .buffer_address = {0x0300, 0x0400, 0x0500, 0x0600},
    .user_jumps = 0x0500,
    .rom_start = 0x8000,
    .command_size = 41,
    .version_address = {0x0101, 0x0102},
    .no_auto_initialise = 0x0068,
};

static const struct cbm_dos_board two_processors = {
    .buffers = 12,
    .buffer_address = {0x1100, 0x1200, 0x1300, 0x2000, 0x2100, 0x2200, 0x2300, 0x3000, 0x3100,
                       0x3200, 0x3300, 0x4000},
    .user_jumps = 0x1300,
    .rom_start = 0xC000,
    .command_size = 58,
    .version_address = {0x4102, 0x4202},
    .no_auto_initialise = 0x10F3,
};

static const struct cbm_dos_model models[] = {
    {"1541", "CBM DOS V2.6 1541", &cbm_geometry_1541, 1, &one_processor, false},
    {"1571", "CBM DOS V3.0 1571", &cbm_geometry_1571, 1, &one_processor, false},
    {"2031", "CBM DOS V2.6 2031", &cbm_geometry_1541, 1, &one_processor, false},
    {"2040", NULL, &cbm_geometry_2040, 2, &two_processors, false},
    {"4040", "CBM DOS V2", &cbm_geometry_4040, 2, &two_processors, false},
    {"8050", "CBM DOS V2.5", &cbm_geometry_8050, 2, &two_processors, false},
    {"8250", "CBM DOS V2.7", &cbm_geometry_8250, 2, &two_processors, true},
    {"sfd1001", "CBM DOS V2.7", &cbm_geometry_8250, 1, &two_processors, true},
    {"d9060", "CBM DOS V3.0", &cbm_geometry_d9060, 1, &two_processors, true},
    {"d9090", "CBM DOS V3.0", &cbm_geometry_d9090, 1, &two_processors, true},
};

const struct cbm_dos_model *cbm_dos_model_at(size_t index)
{
    return index < CBM_COUNT(models) ? &models[index] : NULL;
}

const struct cbm_dos_model *cbm_dos_model_named(const char *name)
{
    for (size_t i = 0; i < CBM_COUNT(models); i++)
        if (strcasecmp(models[i].name, name) == 0)
            return &models[i];
    return NULL;
}

const struct cbm_dos_model *cbm_dos_model_for(const struct cbm_geometry *geometry)
{
    for (size_t i = 0; i < CBM_COUNT(models); i++)
        if (models[i].geometry == geometry)
            return &models[i];
    return NULL;
}

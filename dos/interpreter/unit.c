/* The unit as a whole: power, memory and status. */
#include <stdlib.h>

#include "dos/interpreter/state.h"

static void start(struct cbm_dos *dos, bool cold)
{
    for (size_t i = 0; i < CBM_COUNT(dos->channels); i++)
        cbm_dos_drop(&dos->channels[i]);
    for (size_t i = 0; i < CBM_COUNT(dos->drives); i++) {
        struct dos_drive *drive = &dos->drives[i];
        drive->initialised = drive->sides_differed = drive->one_sided = false;
    }
    if (cold)
        dos->sides = dos->model.geometry->sides;
    dos->last_drive = 0;
    cbm_dos_set_status(dos, CBM_DOS_OK, 0, 0);
    if (dos->model.identity)
        dos->status = cbm_dos_status_make(CBM_DOS_VERSION, dos->model.identity, 0, 0);
}

struct cbm_dos *cbm_dos_new(const struct cbm_dos_model *model, const struct cbm_dos_hooks *hooks)
{
    struct cbm_dos *dos = calloc(1, sizeof *dos);
    if (!dos)
        return NULL;
    dos->bus.ops = &cbm_dos_bus_ops;
    dos->model = *model;
    if (hooks)
        dos->hooks = *hooks;
    for (size_t i = 0; i < CBM_COUNT(dos->drives); i++)
        dos->drives[i].dos = dos;
    start(dos, true);
    return dos;
}

void cbm_dos_free(struct cbm_dos *dos)
{
    for (size_t i = 0; dos && i < CBM_COUNT(dos->channels); i++)
        cbm_dos_drop(&dos->channels[i]);
    free(dos);
}

struct cbm_bus *cbm_dos_bus(struct cbm_dos *dos)
{
    return &dos->bus;
}

void cbm_dos_restart(struct cbm_dos *dos, bool cold)
{
    const struct cbm_dos_board *board = dos->model.board;
    start(dos, cold);
    if (cold) {
        cbm_dos_poke(dos, board->no_auto_initialise, 0);
        for (int drive = 0; drive < dos->model.drives; drive++)
            cbm_dos_poke(dos, board->version_address[drive], 0);
    }
    if (dos->hooks.reset)
        dos->hooks.reset(dos->hooks.context, cold);
}

void cbm_dos_reset(struct cbm_dos *dos)
{
    cbm_dos_restart(dos, true);
}

void cbm_dos_set_sides(struct cbm_dos *dos, int sides)
{
    if (sides >= 1 && sides <= dos->model.geometry->sides)
        dos->sides = sides;
}

int cbm_dos_sides(const struct cbm_dos *dos)
{
    return dos->sides;
}

void cbm_dos_set_extension(struct cbm_dos *dos, const struct cbm_bam_extension *extension)
{
    const struct cbm_geometry *geometry = dos->model.geometry;
    if (geometry->max_side_tracks >= geometry->side_tracks + CBM_EXTENSION_TRACKS)
        dos->extension = extension;
}

void cbm_dos_set_status(struct cbm_dos *dos, int code, int track, int sector)
{
    const char *text = code == CBM_DOS_VERSION ? dos->model.identity : NULL;
    dos->status = cbm_dos_status_make(code, text, track, sector);
    dos->reply_size = dos->reply_at = 0;
}

uint8_t cbm_dos_peek(struct cbm_dos *dos, unsigned address)
{
    if (dos->hooks.peek)
        return dos->hooks.peek(dos->hooks.context, (uint16_t)address);
    return dos->memory[(uint16_t)address];
}

void cbm_dos_poke(struct cbm_dos *dos, unsigned address, uint8_t value)
{
    if (dos->hooks.poke)
        dos->hooks.poke(dos->hooks.context, (uint16_t)address, value);
    else if ((uint16_t)address < dos->model.board->rom_start)
        dos->memory[(uint16_t)address] = value;
}

/* An emulated drive's memory map. Of the ROM it has only the bytes by which programs know it. */
#include <string.h>

#include "tests/rig/zoomfloppy/dos_state.h"

#define SIGNATURE 0xFF40
#define IRQ_VECTOR 0xFFFE
#define IRQ_OF_1541 0xFE67
#define LISTEN_ADDRESS 0x77
#define MODE_PORT 0x180F
#define MODE_2_MHZ 0x20
#define DISK_PORT 0x1C00
#define NOT_PROTECTED 0x10

/* With two processors. */
#define ZERO_PAGE_SIZE 0x100
#define SHARED_BLOCK_SIZE 0x400
#define PROTECT_SENSORS 0x10A8
#define PROTECTED_SENSOR 0x08
#define SIDES 0x10AC
#define HARD_DISK_LAST_TRACK 0x109A
#define HARD_DISK_HEADS 0x109D
#define HARD_DISK_SECTORS 0x109E
#define SECTORS_PER_HEAD 32

#define ONE_PROCESSOR                                                                              \
    .one_processor = true, .retries = 0x6A, .usual_retries = 5, .can_spare_bump = true,            \
    .changed = 0x1C
#define DOS_2_7 .retries = 0x10F5, .usual_retries = 5, .changed = 0x10A6, .dos_2_7 = true

static const struct rig_variant variants[] = {
    {"1541", .serial = true, .signature = 0xAAAA, .format_seconds = 80, ONE_PROCESSOR},
    {"1571", .serial = true, .signature = 0x02AC, .format_seconds = 45, ONE_PROCESSOR},
    {"2031", .signature = 0xFEB6, .format_seconds = 80, ONE_PROCESSOR},
    {"2040", .signature = 0x20F0, .usual_retries = 10, .format_seconds = 30},
    {"4040", .signature = 0xC320, .retries = 0x435C, .usual_retries = 10, .can_spare_bump = true,
     .format_seconds = 30},
    {"8050", .signature = 0xF2E9, .usual_retries = 5, .format_seconds = 120},
    {"8250", .signature = 0xC611, .format_seconds = 120, DOS_2_7},
    {"sfd1001", .signature = 0xC611, .format_seconds = 120, DOS_2_7},
    {"d9060", .signature = 0xCAD5, .usual_retries = 5, .format_seconds = 900},
    {"d9090", .signature = 0xCAD5, .usual_retries = 5, .format_seconds = 1350},
};

const struct rig_variant *rig_variant_named(const char *model)
{
    for (size_t i = 0; i < CBM_COUNT(variants); i++)
        if (strcmp(variants[i].model, model) == 0)
            return &variants[i];
    return NULL;
}

static bool is_ram(const struct rig_drive *drive, unsigned address)
{
    if (drive->variant->one_processor)
        return address < RIG_BOARD_RAM_SIZE;
    return address < ZERO_PAGE_SIZE ||
           (address >= 0x1000 && address < 0x5000 && address % 0x1000 < SHARED_BLOCK_SIZE);
}

uint8_t *rig_memory_at(struct rig_drive *drive, unsigned address)
{
    if (!is_ram(drive, address))
        return &drive->memory[RIG_BOARD_ROM_START - 1];
    return drive->variant->one_processor ? &drive->chassis.ram[address] : &drive->memory[address];
}

void rig_drive_set_signature(struct rig_drive *drive, uint16_t signature)
{
    cbm_set_le16(drive->memory + SIGNATURE, signature);
}

static void start_cold(struct rig_drive *drive)
{
    const struct rig_variant *variant = drive->variant;
    const struct cbm_geometry *geometry = drive->model->geometry;
    memset(drive->chassis.ram, 0, sizeof drive->chassis.ram);
    memset(drive->memory, 0, RIG_BOARD_ROM_START);
    if (variant->one_processor) {
        cbm_set_le16(drive->memory + IRQ_VECTOR, IRQ_OF_1541);
        cbm_dos_set_sides(drive->dos, 1); /* a 1571 starts as a 1541 */
    }
    for (int i = 0; i < drive->model->drives; i++) {
        *rig_known_track(drive, i) = 0;
        if (variant->changed)
            *rig_memory_at(drive, variant->changed + (unsigned)i) = 1;
    }
    if (variant->dos_2_7)
        drive->memory[SIDES] = (uint8_t)geometry->sides;
    if (!geometry->framing) {
        drive->memory[HARD_DISK_LAST_TRACK] = (uint8_t)cbm_geometry_last_track(geometry);
        drive->memory[HARD_DISK_HEADS] =
            (uint8_t)(cbm_geometry_sectors(geometry, 0) / SECTORS_PER_HEAD);
        drive->memory[HARD_DISK_SECTORS] = SECTORS_PER_HEAD;
    }
    drive->pending = 0;
}

void rig_memory_start(struct rig_drive *drive, bool cold)
{
    const struct rig_variant *variant = drive->variant;
    if (cold)
        start_cold(drive);
    if (variant->retries)
        *rig_memory_at(drive, variant->retries) = variant->usual_retries;
    if (variant->dos_2_7)
        cbm_dos_set_sides(drive->dos, drive->memory[SIDES] >= 2 ? 2 : 1);
    if (variant->one_processor) {
        drive->chassis.ram[LISTEN_ADDRESS] = (uint8_t)(XUM_LISTEN + drive->chassis.unit);
        drive->chassis.ram[LISTEN_ADDRESS + 1] = (uint8_t)(XUM_TALK + drive->chassis.unit);
    }
}

static uint8_t peek_chips(struct rig_drive *drive, uint16_t address)
{
    if (!drive->board)
        return address == DISK_PORT && !drive->chassis.write_protected ? NOT_PROTECTED : 0;
    uint8_t value = rig_board_peek(drive->board, address);
    if (address == MODE_PORT && drive->chassis.is_1571)
        value = (value & ~MODE_2_MHZ) | (drive->chassis.native_mode ? MODE_2_MHZ : 0);
    return value;
}

uint8_t rig_memory_peek(void *context, uint16_t address)
{
    struct rig_drive *drive = context;
    const struct rig_variant *variant = drive->variant;
    /* The interpreter knows only this way of being told that the disk has not been changed. */
    if (drive->opening && address == drive->model->board->no_auto_initialise && variant->changed &&
        !*rig_memory_at(drive, variant->changed))
        return 1;
    if (variant->dos_2_7 && (address & ~1u) == PROTECT_SENSORS)
        return drive->mechanisms[address & 1].write_protected ? PROTECTED_SENSOR : 0;
    if (is_ram(drive, address))
        return *rig_memory_at(drive, address);
    if (address >= RIG_BOARD_ROM_START)
        return drive->memory[address];
    return variant->one_processor ? peek_chips(drive, address) : (uint8_t)(address >> 8);
}

void rig_memory_poke(void *context, uint16_t address, uint8_t value)
{
    struct rig_drive *drive = context;
    if (is_ram(drive, address))
        *rig_memory_at(drive, address) = value;
    else if (drive->board && address < RIG_BOARD_ROM_START)
        rig_board_poke(drive->board, address, value);
    int job = rig_job_at(drive, address);
    if (job >= 0)
        rig_job_posted(drive, job);
}

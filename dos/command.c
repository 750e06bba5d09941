#include "dos/command.h"

#include <string.h>

#include "formats/bytes.h"

#define CURSOR_RIGHT 0x1D /* BASIC puts it after each number */

struct letter {
    uint8_t letter;
    enum cbm_dos_verb verb;
};

static const struct letter plain_verbs[] = {
    {'N', CBM_VERB_NEW},       {'I', CBM_VERB_INITIALISE},
    {'V', CBM_VERB_VALIDATE},  {'S', CBM_VERB_SCRATCH},
    {'R', CBM_VERB_RENAME},    {'C', CBM_VERB_COPY},
    {'D', CBM_VERB_DUPLICATE}, {'P', CBM_VERB_POSITION},
    {'&', CBM_VERB_UTILITY},   {0},
};
static const struct letter block_verbs[] = {
    {'A', CBM_VERB_ALLOCATE},
    {'F', CBM_VERB_FREE},
    {'P', CBM_VERB_POINTER},
    {'R', CBM_VERB_BLOCK_READ},
    {'W', CBM_VERB_BLOCK_WRITE},
    {'E', CBM_VERB_BLOCK_EXECUTE},
    {0},
};
static const struct letter memory_verbs[] = {
    {'R', CBM_VERB_MEMORY_READ},
    {'W', CBM_VERB_MEMORY_WRITE},
    {'E', CBM_VERB_MEMORY_EXECUTE},
    {0},
};
static const enum cbm_dos_verb user_verbs[16] = {
    CBM_VERB_SECTOR_READ, CBM_VERB_SECTOR_WRITE, CBM_VERB_USER_JUMP, CBM_VERB_USER_JUMP,
    CBM_VERB_USER_JUMP,   CBM_VERB_USER_JUMP,    CBM_VERB_USER_JUMP, CBM_VERB_USER_JUMP,
    CBM_VERB_RESTART,     CBM_VERB_RESET,
};

static enum cbm_dos_verb look_up(const struct letter *table, uint8_t letter)
{
    while (table->letter && table->letter != letter)
        table++;
    return table->verb;
}

int cbm_dos_user_index(const uint8_t *command)
{
    return (command[1] - 1) & 0x0F;
}

static enum cbm_dos_verb user_verb(const uint8_t *command, size_t size)
{
    enum cbm_dos_verb verb = user_verbs[cbm_dos_user_index(command)];
    bool sets_speed =
        verb == CBM_VERB_RESTART && size > 2 && (command[2] == '+' || command[2] == '-');
    return command[1] == '0' || sets_speed ? CBM_VERB_SETTING : verb;
}

enum cbm_dos_verb cbm_dos_verb_of(const uint8_t *command, size_t size)
{
    if (size == 0)
        return CBM_VERB_UNKNOWN;
    const uint8_t *dash = memchr(command, '-', size - 1);
    if (command[0] == 'B' && dash)
        return look_up(block_verbs, dash[1]);
    if (command[0] == 'M' && dash == command + 1)
        return look_up(memory_verbs, dash[1]);
    if (command[0] == 'U' && size > 1)
        return user_verb(command, size);
    return look_up(plain_verbs, command[0]);
}

static bool is_digit(uint8_t byte)
{
    return byte >= '0' && byte <= '9';
}

size_t cbm_dos_numbers(const uint8_t *command, size_t size, int numbers[CBM_COMMAND_NUMBERS])
{
    const uint8_t *colon = memchr(command, ':', size);
    size_t count = 0;
    memset(numbers, 0, CBM_COMMAND_NUMBERS * sizeof *numbers);
    for (size_t at = colon ? (size_t)(colon - command) + 1 : 3; at < size; at++) {
        if (command[at] == ' ' || command[at] == ',' || command[at] == CURSOR_RIGHT)
            continue;
        int value = 0;
        for (; at < size && is_digit(command[at]); at++)
            value = (value * 10 + command[at] - '0') % 1000; /* it keeps the last three digits */
        if (count < CBM_COMMAND_NUMBERS)
            numbers[count] = value & 0xFF;
        count++;
    }
    return count;
}

static int drive_before(const uint8_t *start, const uint8_t *end)
{
    return end > start && is_digit(end[-1]) ? end[-1] - '0' : -1;
}

struct cbm_dos_name cbm_dos_name(const uint8_t *bytes, size_t size)
{
    const uint8_t *colon = memchr(bytes, ':', size), *name = colon ? colon + 1 : bytes;
    return (struct cbm_dos_name){colon ? drive_before(bytes, colon) : -1,
                                 cbm_pattern_make(name, size - (size_t)(name - bytes))};
}

bool cbm_dos_names(const uint8_t *command, size_t size, struct cbm_dos_names *out)
{
    const uint8_t *colon = memchr(command, ':', size), *end = command + size;
    *out = (struct cbm_dos_names){.has_colon = colon != NULL};
    for (const uint8_t *start = command, *at = colon ? colon : command;; at++) {
        if (at < end && *at != ',' && *at != '=')
            continue;
        if (out->count == CBM_COMMAND_NAMES)
            return false;
        /* "I1" and "D1=0" have only drives. */
        out->list[out->count++] = colon ? cbm_dos_name(start, (size_t)(at - start))
                                        : (struct cbm_dos_name){.drive = drive_before(start, at)};
        if (at == end)
            return true;
        if (*at == '=' && out->targets)
            return false;
        if (*at == '=')
            out->targets = out->count;
        start = at + 1;
    }
}

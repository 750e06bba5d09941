/* Channel 15: passes each command on, and runs those that concern only the processor. */
#include <string.h>

#include "dos/interpreter/state.h"

#define MAX_LINE 64
#define FIRST_USER_JUMP 2
#define MEMORY_ADDRESS 3
#define MEMORY_COUNT 5
#define MEMORY_DATA 6

static void memory_read(struct cbm_dos *dos, const struct dos_command *command)
{
    unsigned address = cbm_le16(command->bytes + MEMORY_ADDRESS);
    size_t count = 1;
    if (command->size > MEMORY_COUNT && dos->model.identity) /* DOS 1 has no count */
        count = (uint8_t)(command->bytes[MEMORY_COUNT] - 1) + 1u;
    for (size_t i = 0; i < count; i++) /* it wraps within the page */
        dos->reply[i] = cbm_dos_peek(dos, (address & 0xFF00) | (uint8_t)(address + i));
    dos->reply[count] = '\r';
    dos->reply_size = count + 1;
    dos->reply_at = 0;
}

static void memory_write(struct cbm_dos *dos, const struct dos_command *command)
{
    unsigned address = cbm_le16(command->bytes + MEMORY_ADDRESS);
    unsigned count = CBM_MAX(command->bytes[MEMORY_COUNT], 1);
    for (unsigned i = 0; i < count && MEMORY_DATA + i < MAX_LINE; i++)
        cbm_dos_poke(dos, address + i, command->bytes[MEMORY_DATA + i]);
}

static void change_setting(struct cbm_dos *dos, const struct dos_command *command)
{
    const uint8_t *text = command->bytes + 1;
    if (cbm_dos_layout_of(dos->model.geometry)->bam == CBM_BAM_IN_HEADER && !memcmp(text, "0>M", 3))
        cbm_dos_set_sides(dos, text[3] - '0' + 1);
}

static enum cbm_status initialise(struct cbm_dos *dos, const struct cbm_dos_names *names)
{
    int drive = names->list[0].drive;
    CBM_TRY(cbm_dos_select(dos, &drive));
    return cbm_dos_initialise(dos, drive);
}

static enum cbm_status run_with_names(struct cbm_dos *dos, const struct dos_command *command)
{
    struct cbm_dos_names names;
    if (!cbm_dos_names(command->bytes, command->size, &names))
        return dos_fail(dos, CBM_DOS_SYNTAX);
    switch (command->verb) {
    case CBM_VERB_INITIALISE:
        return initialise(dos, &names);
    case CBM_VERB_VALIDATE:
        return cbm_dos_validate(dos, &names);
    case CBM_VERB_SCRATCH:
        return cbm_dos_scratch(dos, &names);
    case CBM_VERB_RENAME:
        return cbm_dos_rename(dos, &names);
    case CBM_VERB_COPY:
        return cbm_dos_copy(dos, &names);
    default:
        return cbm_dos_duplicate(dos, &names);
    }
}

static enum cbm_status run_command(struct cbm_dos *dos, const struct dos_command *command)
{
    switch (command->verb) {
    case CBM_VERB_UNKNOWN:
    case CBM_VERB_UTILITY:
        return dos_fail(dos, CBM_DOS_BAD_COMMAND);
    case CBM_VERB_NEW:
        return cbm_dos_new_disk(dos, command);
    case CBM_VERB_INITIALISE:
    case CBM_VERB_VALIDATE:
    case CBM_VERB_SCRATCH:
    case CBM_VERB_RENAME:
    case CBM_VERB_COPY:
    case CBM_VERB_DUPLICATE:
        return run_with_names(dos, command);
    case CBM_VERB_POSITION:
        return cbm_dos_position(dos, command);
    case CBM_VERB_MEMORY_READ:
        memory_read(dos, command);
        return CBM_OK;
    case CBM_VERB_MEMORY_WRITE:
        memory_write(dos, command);
        return CBM_OK;
    case CBM_VERB_MEMORY_EXECUTE:
        dos->hooks.execute(dos->hooks.context, (uint16_t)cbm_le16(command->bytes + MEMORY_ADDRESS));
        return CBM_OK;
    case CBM_VERB_USER_JUMP:
        dos->hooks.execute(dos->hooks.context,
                           (uint16_t)(dos->model.board->user_jumps +
                                      3 * (cbm_dos_user_index(command->bytes) - FIRST_USER_JUMP)));
        return CBM_OK;
    case CBM_VERB_SETTING:
        change_setting(dos, command);
        return CBM_OK;
    case CBM_VERB_RESTART:
    case CBM_VERB_RESET:
        cbm_dos_restart(dos, command->verb == CBM_VERB_RESET);
        return CBM_OK;
    default:
        return cbm_dos_block_command(dos, command);
    }
}

static bool runs_code(enum cbm_dos_verb verb)
{
    return verb == CBM_VERB_MEMORY_EXECUTE || verb == CBM_VERB_BLOCK_EXECUTE ||
           verb == CBM_VERB_USER_JUMP || verb == CBM_VERB_UTILITY;
}

enum cbm_status cbm_dos_run(struct cbm_dos *dos, const uint8_t *bytes, size_t size,
                            struct cbm_error *err)
{
    if (size == 0)
        return CBM_OK;
    /* A dropped CR stays in the drive's buffer, where M-W still finds it. */
    uint8_t line[MAX_LINE] = {0};
    memcpy(line, bytes, CBM_MIN(size, sizeof line));
    if (size > 1 && bytes[size - 1] == '\r')
        size--;
    else if (size > 2 && bytes[size - 2] == '\r')
        size -= 2;
    if (size > dos->model.board->command_size)
        return dos_fail(dos, CBM_DOS_LONG_LINE);

    cbm_dos_set_status(dos, CBM_DOS_OK, 0, 0);
    if (dos->hooks.command && dos->hooks.command(dos->hooks.context, line, size))
        return CBM_OK;
    struct dos_command command = {cbm_dos_verb_of(line, size), line, size};
    if (runs_code(command.verb) && !dos->hooks.execute)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "this command runs 6502 code, and an image has no processor; send it to a "
                        "real drive or an emulator");
    return run_command(dos, &command);
}

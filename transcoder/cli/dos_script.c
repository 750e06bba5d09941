/* From operands to the bytes of DOS commands. */
#include "transcoder/cli/dos_script.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "transcoder/cli/guard.h"

#define MAX_BUFFER_FILE ((size_t)16 << 20)
#define FIRST_BUFFER_CHANNEL 2
#define LAST_BUFFER_CHANNEL 14

/* -1 for a mistake. */
static int take_byte(const char **text)
{
    if (**text != '\\')
        return cbm_petscii_take(text);
    char escape = (*text)[1];
    *text += escape ? 2 : 1;
    if (escape == 'x')
        return cbm_take_hex(text);
    return escape == 'r' ? '\r' : escape == '\\' ? '\\' : -1;
}

static bool uses_buffer(enum cbm_dos_verb verb)
{
    return verb == CBM_VERB_POINTER || verb == CBM_VERB_BLOCK_READ ||
           verb == CBM_VERB_BLOCK_WRITE || verb == CBM_VERB_BLOCK_EXECUTE ||
           verb == CBM_VERB_SECTOR_READ || verb == CBM_VERB_SECTOR_WRITE;
}

static enum cbm_status parse_bytes(const char *text, struct cli_step *step, struct cbm_error *err)
{
    while (*text) {
        int byte = take_byte(&text);
        if (byte < 0)
            return cbm_fail(err, CBM_ERR_ARGUMENT,
                            "a character is not in PETSCII, or an escape is none of \\xNN, \\r "
                            "and \\\\");
        if (step->size == sizeof step->bytes)
            return cbm_fail(err, CBM_ERR_ARGUMENT, "it has over %d bytes", CLI_STEP_SIZE);
        step->bytes[step->size++] = (uint8_t)byte;
    }
    return step->size ? CBM_OK : cbm_fail(err, CBM_ERR_ARGUMENT, "it is empty");
}

static enum cbm_status parse_step(const char *text, struct cli_step *step, struct cbm_error *err)
{
    if (*text != '#') {
        int numbers[CBM_COMMAND_NUMBERS];
        CBM_TRY(parse_bytes(text, step, err));
        step->verb = cbm_dos_verb_of(step->bytes, step->size);
        if (step->verb == CBM_VERB_MEMORY_READ && (step->size < 5 || step->size > 7))
            return cbm_fail(err, CBM_ERR_ARGUMENT,
                            "M-R takes bytes: the address, low first, and a count, as in "
                            "'M-R\\x00\\x05\\x10'");
        cbm_dos_numbers(step->bytes, step->size, numbers);
        bool valid = numbers[0] >= FIRST_BUFFER_CHANNEL && numbers[0] <= LAST_BUFFER_CHANNEL;
        step->channel = uses_buffer(step->verb) && valid ? numbers[0] : -1;
        /* A real drive keeps these in its memory until a buffer is closed. */
        if (step->verb == CBM_VERB_ALLOCATE || step->verb == CBM_VERB_FREE)
            step->channel = FIRST_BUFFER_CHANNEL;
        return CBM_OK;
    }
    char *end;
    long channel = strtol(text + 1, &end, 10);
    if (channel < FIRST_BUFFER_CHANNEL || channel > LAST_BUFFER_CHANNEL || (*end && *end != '='))
        return cbm_fail(err, CBM_ERR_ARGUMENT,
                        "a buffer is #2 to #14, and #2=BYTES puts bytes in it");
    step->channel = (int)channel;
    step->kind = *end ? CLI_STEP_PUT : CLI_STEP_GET;
    return *end ? parse_bytes(end + 1, step, err) : CBM_OK;
}

static enum cbm_status guard_buffer_out(const struct cli_args *args, struct cbm_error *err)
{
    const char *others[] = {args->image, args->second_image, args->buffer_in, args->trace};
    for (size_t i = 0; i < CBM_COUNT(others); i++) {
        if (others[i] && strcmp(others[i], args->buffer_out) == 0)
            return cbm_fail(err, CBM_ERR_ARGUMENT, "give --buffer-out a file of its own");
        if (others[i])
            CBM_TRY(cli_guard_input(args->buffer_out, others[i], err));
    }
    return cbm_file_check_output(args->buffer_out, args->force, err);
}

enum cbm_status cli_script_parse(const struct cli_args *args, struct cli_script *out,
                                 struct cbm_error *err)
{
    *out = (struct cli_script){.args = args, .count = args->operand_count};
    out->steps = calloc(out->count + 1, sizeof *out->steps);
    if (!out->steps)
        return cbm_fail_nomem(err);
    for (size_t i = 0; i < out->count; i++) {
        if (parse_step(args->operands[i], &out->steps[i], err) != CBM_OK) {
            cbm_error_prefix(err, "the command '%.60s'", args->operands[i]);
            return CBM_ERR_ARGUMENT;
        }
    }
    if (args->buffer_out)
        CBM_TRY(guard_buffer_out(args, err));
    if (args->buffer_in && args->trace)
        CBM_TRY(cli_guard_input(args->trace, args->buffer_in, err));
    return args->buffer_in ? cbm_file_open(args->buffer_in, MAX_BUFFER_FILE, &out->in, err)
                           : CBM_OK;
}

void cli_script_free(struct cli_script *script)
{
    free(script->steps);
    cbm_file_close(&script->in);
    cbm_buffer_free(&script->out);
}

int cli_step_formats(const struct cli_step *step)
{
    struct cbm_dos_names names;
    if (step->verb != CBM_VERB_NEW && step->verb != CBM_VERB_DUPLICATE)
        return -1;
    cbm_dos_names(step->bytes, step->size, &names);
    return CBM_MAX(names.list[0].drive, 0);
}

void cli_script_name_drive(struct cli_script *script, int drive)
{
    for (struct cli_step *step = script->steps; step < script->steps + script->count; step++) {
        uint8_t *colon = memchr(step->bytes, ':', step->size);
        size_t at = colon ? (size_t)(colon - step->bytes) : step->size;
        if (step->verb < CBM_VERB_NEW || step->verb > CBM_VERB_COPY ||
            step->size == sizeof step->bytes || isdigit(step->bytes[at - 1]))
            continue;
        memmove(step->bytes + at + 1, step->bytes + at, step->size++ - at);
        step->bytes[at] = (uint8_t)('0' + drive);
    }
}

#include "transcoder/cli/message.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define LINE_SIZE 8192

/* The length of the well-formed UTF-8 character at `at`, or 0. */
static size_t decode(const unsigned char *at, uint32_t *code)
{
    static const uint32_t lowest[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = *at < 0x80 ? 1 : *at < 0xC0 ? 0 : *at < 0xE0 ? 2 : *at < 0xF0 ? 3 : 4;
    *code = length == 1 ? *at : *at & (0xFFu >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xC0) != 0x80)
            return 0;
        *code = *code << 6 | (at[i] & 0x3F);
    }
    bool surrogate = *code >= 0xD800 && *code <= 0xDFFF;
    return *code < lowest[length] || *code > 0x10FFFF || surrogate ? 0 : length;
}

static bool is_control(uint32_t code)
{
    bool reorders = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
    bool not_in_xml = code == 0xFFFE || code == 0xFFFF;
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || reorders || not_in_xml;
}

char *cli_make_printable(char *text)
{
    char *to = text;
    for (const char *from = text; *from;) {
        uint32_t code;
        size_t length = decode((const unsigned char *)from, &code);
        if (!length || is_control(code)) {
            *to++ = '?';
            from += length ? length : 1;
            continue;
        }
        while (length--)
            *to++ = *from++;
    }
    *to = '\0';
    return text;
}

CBM_PRINTF(3, 0)
static void print_line(FILE *stream, const char *prefix, const char *format, va_list args)
{
    char line[LINE_SIZE];
    vsnprintf(line, sizeof line, format, args);
    /* Keeps the order where both streams lead to one file. */
    if (stream == stderr)
        fflush(stdout);
    fprintf(stream, "%s%s\n", prefix, cli_make_printable(line));
}

void cli_line(FILE *stream, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_line(stream, "", format, args);
    va_end(args);
}

void cli_say(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_line(stderr, "cbmflux: ", format, args);
    va_end(args);
}

void cli_put(struct cbm_buffer *buffer, const char *format, ...)
{
    char text[LINE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    cbm_buffer_put(buffer, text, strlen(text));
}

void cli_flush_notes(struct cbm_notes *notes)
{
    for (size_t i = 0; i < notes->count; i++)
        cli_say("%s", notes->lines[i]);
    cbm_notes_free(notes);
}

enum cli_exit cli_fail(const struct cbm_error *err)
{
    cli_say("%s", err->message);
    return err->status == CBM_ERR_ARGUMENT ? CLI_USAGE : CLI_FAILED;
}

enum cbm_status cli_fail_no_sectors(const char *source, struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_FORMAT,
                    "%s holds no Commodore sectors: it is unformatted, or from another system. If "
                    "it is a badly damaged Commodore disk, name its type with --disk",
                    source);
}

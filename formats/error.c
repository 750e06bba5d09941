#include "formats/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void cbm_error_set(struct cbm_error *err, enum cbm_status status, const char *format, ...)
{
    if (!err)
        return;
    /* Built aside, because an argument may be the old message. */
    struct cbm_error fresh = {.status = status};
    va_list args;
    va_start(args, format);
    vsnprintf(fresh.message, sizeof fresh.message, format, args);
    va_end(args);
    *err = fresh;
}

void cbm_error_prefix(struct cbm_error *err, const char *format, ...)
{
    if (!err)
        return;
    char context[sizeof err->message / 2];
    va_list args;
    va_start(args, format);
    vsnprintf(context, sizeof context, format, args);
    va_end(args);
    cbm_error_set(err, err->status, "%s: %s", context, err->message);
}

void cbm_note(struct cbm_notes *notes, const char *format, ...)
{
    if (!notes)
        return;
    char line[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(line, sizeof line, format, args);
    va_end(args);

    for (size_t i = 0; i < notes->count; i++)
        if (strcmp(notes->lines[i], line) == 0)
            return;
    char **lines = realloc(notes->lines, (notes->count + 1) * sizeof *lines);
    if (!lines)
        return;
    notes->lines = lines;
    lines[notes->count] = strdup(line);
    if (lines[notes->count])
        notes->count++;
}

void cbm_notes_append(struct cbm_notes *notes, const struct cbm_notes *more)
{
    for (size_t i = 0; i < more->count; i++)
        cbm_note(notes, "%s", more->lines[i]);
}

void cbm_notes_free(struct cbm_notes *notes)
{
    for (size_t i = 0; i < notes->count; i++)
        free(notes->lines[i]);
    free(notes->lines);
    *notes = (struct cbm_notes){0};
}

#include "usb/trace.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/bytes.h"
#include "usb/clock.h"

#define BYTES_PER_LINE 512

struct cbm_trace {
    FILE *file;
    double start;
    const double *simulated_seconds;
    int lost; /* errno of the first line that was not written */
};

static void flush(struct cbm_trace *trace)
{
    if ((fflush(trace->file) != 0 || ferror(trace->file)) && !trace->lost)
        trace->lost = errno ? errno : EIO;
}

enum cbm_status cbm_trace_open(const char *path, struct cbm_trace **out, struct cbm_error *err)
{
    *out = NULL;
    if (!path)
        return CBM_OK;
    FILE *file = fopen(path, "w");
    if (!file)
        return cbm_fail(err, CBM_ERR_IO, "%s: cannot write the trace: %s", path, strerror(errno));
    struct cbm_trace *trace = malloc(sizeof *trace);
    if (!trace) {
        fclose(file);
        return cbm_fail_nomem(err);
    }
    *trace = (struct cbm_trace){.file = file, .start = cbm_clock_seconds()};
    fputs("cbmflux-trace 1\n", file);
    flush(trace);
    *out = trace;
    return CBM_OK;
}

void cbm_trace_use_clock(struct cbm_trace *trace, const double *seconds)
{
    if (trace)
        trace->simulated_seconds = seconds;
}

static double now(const struct cbm_trace *trace)
{
    return trace->simulated_seconds ? *trace->simulated_seconds
                                    : cbm_clock_seconds() - trace->start;
}

void cbm_trace_bytes(struct cbm_trace *trace, const char *kind, int endpoint, const uint8_t *bytes,
                     size_t size)
{
    static const char digits[] = "0123456789abcdef";
    if (!trace)
        return;
    double seconds = now(trace);
    size_t at = 0;
    do {
        char hex[2 * BYTES_PER_LINE + 1], *next = hex;
        for (size_t end = CBM_MIN(size, at + BYTES_PER_LINE); at < end; at++) {
            *next++ = digits[bytes[at] >> 4];
            *next++ = digits[bytes[at] & 15];
        }
        *next = '\0';
        fprintf(trace->file, "%.6f %s %02x %s\n", seconds, kind, (unsigned)endpoint, hex);
    } while (at < size);
    flush(trace);
}

void cbm_trace_note(struct cbm_trace *trace, const char *format, ...)
{
    if (!trace)
        return;
    va_list args;
    va_start(args, format);
    fprintf(trace->file, "%.6f note ", now(trace));
    vfprintf(trace->file, format, args);
    fputc('\n', trace->file);
    va_end(args);
    flush(trace);
}

enum cbm_status cbm_trace_close(struct cbm_trace *trace, struct cbm_error *err)
{
    if (!trace)
        return CBM_OK;
    int lost = trace->lost;
    if (fclose(trace->file) != 0 && !lost)
        lost = errno;
    free(trace);
    return lost ? cbm_fail(err, CBM_ERR_IO, "the trace is incomplete: %s", strerror(lost)) : CBM_OK;
}

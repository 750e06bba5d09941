/* --trace: a text record of the exchange with a device. One thread uses a trace at a time.
 *
 * The first line is "cbmflux-trace 1". Each other line is "SECONDS KIND DETAIL":
 *
 *     out EP HEX     bytes sent to an endpoint (00 on a serial port); long runs take several lines
 *     in EP HEX      bytes received
 *     setup 00 HEX   the 8 bytes that open a control transfer; its data follows as out or in
 *     note TEXT      anything else: the device's name, a timeout, a stall
 */
#ifndef CBM_USB_TRACE_H
#define CBM_USB_TRACE_H

#include <stdint.h>

#include "formats/error.h"

struct cbm_trace;

/* A NULL `path` gives a NULL trace, on which the other calls do nothing. Lines reach the file as
 * they are made, so that a run that is killed leaves its trace. It replaces what is there. */
enum cbm_status cbm_trace_open(const char *path, struct cbm_trace **out, struct cbm_error *err);
/* Times lines by `*seconds`, a simulated clock, instead of the host's. */
void cbm_trace_use_clock(struct cbm_trace *trace, const double *seconds);
void cbm_trace_bytes(struct cbm_trace *trace, const char *kind, int endpoint, const uint8_t *bytes,
                     size_t size);
CBM_PRINTF(2, 3) void cbm_trace_note(struct cbm_trace *trace, const char *format, ...);
/* Frees it, and fails if any line was lost. */
enum cbm_status cbm_trace_close(struct cbm_trace *trace, struct cbm_error *err);

#endif

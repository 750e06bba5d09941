/* What the loaders and writers of flux files share. Safe from any thread. */
#ifndef CBM_FORMATS_PACKING_H
#define CBM_FORMATS_PACKING_H

#include <string.h>

#include "formats/image.h"
#include "formats/limits.h"

static inline bool cbm_starts_with(const uint8_t *bytes, size_t size, const char *magic)
{
    return size >= strlen(magic) && memcmp(bytes, magic, strlen(magic)) == 0;
}

static inline uint32_t cbm_clamp_ticks(uint64_t ticks)
{
    return (uint32_t)CBM_MIN(ticks, UINT32_MAX);
}

/* CBM_ERR_LIMIT, naming the place, if one more such read would take the capture past a limit. */
enum cbm_status cbm_check_read(const struct cbm_capture *capture, uint64_t cylinder, uint64_t head,
                               size_t pulses, size_t index_marks, struct cbm_error *err);

/* CBM_ERR_LIMIT if tracks that refer to `used` bytes in all make too much work of a small file. */
enum cbm_status cbm_check_reuse(size_t used, size_t file_size, struct cbm_error *err);
/* For a file that is cut short or damaged: a note if `image` holds something, else an error. */
enum cbm_status cbm_report_harm(struct cbm_image *image, const char *format_name,
                                struct cbm_error *err);

/* Makes room for `pulses` intervals in all, for a loop that stores them itself. */
enum cbm_status cbm_flux_reserve(struct cbm_flux *flux, size_t pulses, struct cbm_error *err);

/* A read in another clock's ticks. Rounding does not add up, and no interval becomes 0. */
enum cbm_status cbm_capture_load_as(const struct cbm_capture *capture, size_t read, double tick_ns,
                                    struct cbm_flux *out, struct cbm_error *err);

#endif

#include "formats/packing.h"

#include <inttypes.h>

enum cbm_status cbm_check_read(const struct cbm_capture *capture, uint64_t cylinder, uint64_t head,
                               size_t pulses, size_t index_marks, struct cbm_error *err)
{
    if (cylinder > CBM_MAX_CYLINDER || head > 1)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "no floppy drive has a cylinder %" PRIu64 " with head %" PRIu64
                        "; the file is damaged",
                        cylinder, head);
    if (capture->count >= CBM_MAX_READS)
        return cbm_fail(err, CBM_ERR_LIMIT, "it holds more reads than the limit of %d",
                        CBM_MAX_READS);
    if (pulses > CBM_MAX_READ_PULSES)
        return cbm_fail(err, CBM_ERR_LIMIT,
                        "a read of cylinder %d, head %d has more pulses than the limit of %zu",
                        (int)cylinder, (int)head, CBM_MAX_READ_PULSES);
    if (index_marks > CBM_MAX_READ_TURNS + 1)
        return cbm_fail(err, CBM_ERR_LIMIT,
                        "a read of cylinder %d, head %d has more turns than the limit of %d",
                        (int)cylinder, (int)head, CBM_MAX_READ_TURNS);
    return CBM_OK;
}

enum cbm_status cbm_check_reuse(size_t used, size_t file_size, struct cbm_error *err)
{
    if (used / CBM_MAX_REUSE <= file_size)
        return CBM_OK;
    return cbm_fail(err, CBM_ERR_LIMIT,
                    "its tracks use the same bytes more than the limit of %d times; the file is "
                    "damaged",
                    CBM_MAX_REUSE);
}

enum cbm_status cbm_report_harm(struct cbm_image *image, const char *format_name,
                                struct cbm_error *err)
{
    if (image->capture.count == 0 && image->surface.count == 0)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "the %s file is cut short or damaged, and no track is left; copy it again",
                        format_name);
    cbm_note(&image->notes,
             "the %s file is cut short or damaged; what it holds is used, but copy it again if you "
             "can",
             format_name);
    return CBM_OK;
}

enum cbm_status cbm_flux_reserve(struct cbm_flux *flux, size_t pulses, struct cbm_error *err)
{
    if (!cbm_grow(&flux->intervals, &flux->capacity, CBM_MAX(pulses, 1), sizeof *flux->intervals))
        return cbm_fail_nomem(err);
    return CBM_OK;
}

enum cbm_status cbm_capture_load_as(const struct cbm_capture *capture, size_t read, double tick_ns,
                                    struct cbm_flux *out, struct cbm_error *err)
{
    CBM_TRY(cbm_capture_load(capture, read, out, err));
    double scale = out->tick_ns / tick_ns;
    int64_t before = 0, after = 0;
    for (size_t i = 0; i < out->count; i++) {
        before += out->intervals[i];
        int64_t ticks = (int64_t)((double)before * scale + 0.5) - after;
        out->intervals[i] = cbm_clamp_ticks((uint64_t)CBM_MAX(ticks, 1));
        after += CBM_MAX(ticks, 1);
    }
    for (size_t i = 0; i < out->index_count; i++)
        out->index[i] = (uint64_t)((double)out->index[i] * scale + 0.5);
    out->tick_ns = tick_ns;
    return CBM_OK;
}

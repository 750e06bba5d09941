#include "formats/flux.h"

#include <stdlib.h>
#include <string.h>

#include "formats/backing.h"
#include "formats/bytes.h"

void cbm_flux_add(struct cbm_flux *flux, uint32_t ticks)
{
    if (flux->count == flux->capacity &&
        !cbm_grow(&flux->intervals, &flux->capacity, flux->count + 1, sizeof *flux->intervals))
        flux->failed = true;
    if (!flux->failed)
        flux->intervals[flux->count++] = ticks;
}

void cbm_flux_add_index(struct cbm_flux *flux, uint64_t ticks_from_start)
{
    if (!cbm_grow(&flux->index, &flux->index_capacity, flux->index_count + 1, sizeof *flux->index))
        flux->failed = true;
    if (!flux->failed)
        flux->index[flux->index_count++] = ticks_from_start;
}

uint64_t cbm_flux_ticks(const struct cbm_flux *flux)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < flux->count; i++)
        sum += flux->intervals[i];
    return sum;
}

void cbm_flux_reverse(struct cbm_flux *flux)
{
    uint64_t end = cbm_flux_ticks(flux);
    for (size_t i = 0; i < flux->count / 2; i++) {
        uint32_t ticks = flux->intervals[i];
        flux->intervals[i] = flux->intervals[flux->count - 1 - i];
        flux->intervals[flux->count - 1 - i] = ticks;
    }
    if (flux->index_count)
        end = CBM_MAX(end, flux->index[flux->index_count - 1]);
    for (size_t i = 0; i < (flux->index_count + 1) / 2; i++) {
        uint64_t early = flux->index[i], late = flux->index[flux->index_count - 1 - i];
        flux->index[i] = end - late;
        flux->index[flux->index_count - 1 - i] = end - early;
    }
}

void cbm_flux_clear(struct cbm_flux *flux)
{
    flux->count = flux->index_count = 0;
    flux->failed = false;
}

enum cbm_status cbm_flux_copy(const struct cbm_flux *flux, struct cbm_flux *out,
                              struct cbm_error *err)
{
    cbm_flux_clear(out);
    if (!cbm_grow(&out->intervals, &out->capacity, flux->count, sizeof *out->intervals))
        return cbm_fail_nomem(err);
    if (flux->count)
        memcpy(out->intervals, flux->intervals, flux->count * sizeof *out->intervals);
    out->count = flux->count;
    out->tick_ns = flux->tick_ns;
    for (size_t i = 0; i < flux->index_count; i++)
        cbm_flux_add_index(out, flux->index[i]);
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

void cbm_flux_free(struct cbm_flux *flux)
{
    free(flux->intervals);
    free(flux->index);
    *flux = (struct cbm_flux){0};
}

static enum cbm_status add_read(struct cbm_capture *capture, struct cbm_capture_read read,
                                struct cbm_error *err)
{
    if (read.flux.failed ||
        !cbm_grow(&capture->reads, &capture->capacity, capture->count + 1, sizeof read)) {
        cbm_flux_free(&read.flux);
        return cbm_fail_nomem(err);
    }
    capture->reads[capture->count++] = read;
    return CBM_OK;
}

enum cbm_status cbm_capture_add(struct cbm_capture *capture, int cylinder, int head,
                                struct cbm_flux *flux, struct cbm_error *err)
{
    struct cbm_capture_read read = {.cylinder = cylinder, .head = head, .flux = *flux};
    *flux = (struct cbm_flux){0};
    return add_read(capture, read, err);
}

enum cbm_status cbm_capture_add_packed(struct cbm_capture *capture, int cylinder, int head,
                                       const uint8_t *packed, size_t size, struct cbm_error *err)
{
    struct cbm_capture_read read = {
        .cylinder = cylinder, .head = head, .packed = packed, .packed_size = size};
    return add_read(capture, read, err);
}

enum cbm_status cbm_capture_load(const struct cbm_capture *capture, size_t read,
                                 struct cbm_flux *out, struct cbm_error *err)
{
    if (!capture->unpack)
        return cbm_flux_copy(&capture->reads[read].flux, out, err);
    cbm_flux_clear(out);
    CBM_TRY(capture->unpack(capture, &capture->reads[read], out, err));
    cbm_backing_trim(capture->backing, capture->reads[read].packed);
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

void cbm_capture_free(struct cbm_capture *capture)
{
    for (size_t i = 0; i < capture->count; i++)
        cbm_flux_free(&capture->reads[i].flux);
    free(capture->reads);
    free(capture->context);
    *capture = (struct cbm_capture){0};
}

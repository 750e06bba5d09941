#include "transcoder/flux_writer/encode.h"

#include "formats/bytes.h"
#include "transcoder/codec/modulate.h"

/* Shares of a turn. The write must overlap itself even if the disk has slowed a little. */
#define LEAST_OVERLAP 0.001
#define FREE_OVERLAP 0.02

static double angle_of(const struct cbm_bits *turn, const struct cbm_geometry *geometry,
                       size_t cell)
{
    return cbm_bits_duration_ns(turn, cell, geometry) /
           cbm_bits_duration_ns(turn, turn->count, geometry);
}

enum cbm_status cbm_encode_write(const struct cbm_bits *turn, const struct cbm_geometry *geometry,
                                 struct cbm_span gap, size_t first, struct cbm_flux *out,
                                 struct cbm_error *err)
{
    struct cbm_flux loop = {0};
    enum cbm_status status = cbm_modulate(turn, geometry, CBM_TURN_NS, &loop, err);
    cbm_flux_clear(out);
    out->tick_ns = loop.tick_ns;
    if (status == CBM_OK) {
        double splice = angle_of(turn, geometry, cbm_span_middle(gap, turn->count));
        double start =
            first == SIZE_MAX ? splice + 1 - FREE_OVERLAP : angle_of(turn, geometry, first);
        while (splice < start + LEAST_OVERLAP)
            splice++;
        uint64_t length = loop.index[1], previous = (uint64_t)(start * (double)length);
        uint64_t end = (uint64_t)((splice + 1) * (double)length);
        for (uint64_t base = 0; base < end; base += length) {
            uint64_t now = base;
            for (size_t i = 0; i < loop.count && (now += loop.intervals[i]) <= end; i++)
                if (now > previous) {
                    cbm_flux_add(out, (uint32_t)(now - previous));
                    previous = now;
                }
        }
    }
    cbm_flux_free(&loop);
    return out->failed ? cbm_fail_nomem(err) : status;
}

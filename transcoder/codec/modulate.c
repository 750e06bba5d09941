#include "transcoder/codec/modulate.h"

#include <math.h>

/* A track of zone 0 that claims zone 3 needs a stretch of 1.23. */
#define MOST_STRETCH 1.3

static void zone_cells(const struct cbm_geometry *geometry, double scale, double cell[CBM_ZONES])
{
    for (int zone = 0; zone < CBM_ZONES; zone++)
        cell[zone] = scale * cbm_geometry_cell_ns(geometry, zone);
}

double cbm_modulate_span_ns(const struct cbm_bits *bits, const struct cbm_geometry *geometry)
{
    double natural_ns = cbm_bits_duration_ns(bits, bits->count, geometry);
    return natural_ns * MOST_STRETCH < CBM_TURN_NS ? CBM_TURN_NS : natural_ns;
}

enum cbm_status cbm_modulate(const struct cbm_bits *bits, const struct cbm_geometry *geometry,
                             double turn_ns, struct cbm_flux *out, struct cbm_error *err)
{
    double natural_ns = cbm_modulate_span_ns(bits, geometry);
    double turn = round(turn_ns / CBM_MODULATE_TICK_NS), cell[CBM_ZONES], start = 0;
    zone_cells(geometry, turn / natural_ns, cell);

    cbm_flux_clear(out);
    out->tick_ns = CBM_MODULATE_TICK_NS;
    uint64_t previous = 0;
    for (size_t at = 0; bits->count; at = at + 1 < bits->count ? at + 1 : 0) {
        double length = cell[cbm_bits_zone_at(bits, at)], middle = start + length / 2;
        if (middle >= turn)
            break;
        start += length;
        if (cbm_bit(bits, at)) {
            uint64_t now = (uint64_t)(middle + 0.5);
            cbm_flux_add(out, (uint32_t)(now - previous));
            previous = now;
        }
    }
    cbm_flux_add_index(out, 0);
    cbm_flux_add_index(out, (uint64_t)turn);
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

enum cbm_status cbm_flux_repeat(const struct cbm_flux *turn, int turns, struct cbm_flux *out,
                                struct cbm_error *err)
{
    uint64_t length = turn->index[1], used = cbm_flux_ticks(turn);
    uint32_t tail = used < length ? (uint32_t)(length - used) : 0;
    cbm_flux_clear(out);
    out->tick_ns = turn->tick_ns;
    cbm_flux_add_index(out, 0);
    for (int n = 0; n < turns; n++) {
        for (size_t i = 0; i < turn->count; i++)
            cbm_flux_add(out, turn->intervals[i] + (n > 0 && i == 0 ? tail : 0));
        cbm_flux_add_index(out, (uint64_t)(n + 1) * length);
    }
    return out->failed ? cbm_fail_nomem(err) : CBM_OK;
}

#include "transcoder/pipeline/spins.h"

#include <math.h>

#define ROUGH_DOUBT 0.04
#define MEASURED_DOUBT 0.01 /* a motor drifts, and a disk may drag on some tracks */
#define MOST_TRIED 12
#define ENOUGH 3

/* A turn by the read's headers, else by its marks, else that of the usual drive. */
static double rough_turn_ns(const struct cbm_read *read, const struct cbm_flux *flux)
{
    double marked =
        flux->index_count < 2 ? 0 : (double)(flux->index[1] - flux->index[0]) * flux->tick_ns;
    if (read->capture->whole_turns && marked > 0)
        return marked;
    if (read->turn_ns > 0)
        return read->turn_ns;
    return fabs(marked / CBM_TURN_NS - 1) < 0.3 ? marked : CBM_TURN_NS;
}

static double median_of_three(const double x[ENOUGH])
{
    return CBM_MAX(CBM_MIN(x[0], x[1]), CBM_MIN(CBM_MAX(x[0], x[1]), x[2]));
}

enum cbm_status cbm_measure_spin(const struct cbm_reading *reading, int input,
                                 const struct cbm_geometry *geometry, struct cbm_spin *out,
                                 struct cbm_error *err)
{
    *out = (struct cbm_spin){.doubt = ROUGH_DOUBT};
    struct cbm_flux flux = {0};
    enum cbm_status status = CBM_OK;
    double turns[ENOUGH];
    int tried = 0, found = 0, misled = 0;
    for (size_t i = 0; i < reading->read_count && status == CBM_OK; i++) {
        const struct cbm_read *read = &reading->reads[i];
        if (read->input != input || !read->capture || read->half_track < 0 || read->half_track % 2)
            continue;
        status = cbm_read_load(read, &flux, err);
        if (status != CBM_OK || !flux.count)
            continue;
        if (tried++ == 0)
            out->turn_ns = rough_turn_ns(read, &flux);
        struct cbm_cut cut = {0};
        status = cbm_cut_flux(&flux, *out, 1.25, geometry, &cut, err);
        if (cut.basis == CBM_CUT_PROVEN)
            turns[found++] = cbm_cut_turn_ns(&cut, *out);
        misled += cut.basis == CBM_CUT_PROVEN && flux.index_count > 1 && !cut.has_index;
        cbm_cells_free(&cut.cells);
        if (found == ENOUGH || tried == MOST_TRIED || read->capture->whole_turns)
            break;
    }
    cbm_flux_free(&flux);
    if (found == ENOUGH)
        *out = (struct cbm_spin){median_of_three(turns), MEASURED_DOUBT, misled == found};
    else if (out->turn_ns == 0)
        out->turn_ns = CBM_TURN_NS;
    return status;
}

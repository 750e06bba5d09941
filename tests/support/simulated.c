#include "tests/support/simulated.h"

#include <stdlib.h>
#include <string.h>

#include "tests/support/unit.h"
#include "usb/greaseweazle/drive.h"
#include "usb/simulator/link.h"

struct cbm_sim *simulated_new(const char *text)
{
    struct cbm_sim_settings settings = cbm_sim_defaults();
    settings.tpi = 96;
    settings.wear = 0;
    for (size_t size; *(text += strspn(text, " ")); text += size) {
        size = strcspn(text, " ");
        assert_ok(cbm_sim_set(&settings, text, size, NULL));
    }
    struct cbm_sim *sim = cbm_sim_new(&settings);
    assert_non_null(sim);
    return sim;
}

void simulated_lay_tone(struct cbm_sim *sim, int tpi, int cylinder, uint32_t interval_ns)
{
    size_t count = SIM_TURN / interval_ns;
    uint32_t *offsets = malloc(count * sizeof *offsets);
    assert_non_null(offsets);
    for (size_t i = 0; i < count; i++)
        offsets[i] = (uint32_t)i * interval_ns;
    struct sim_place place = {0, cylinder * sim_track_pitch(tpi), tpi};
    bool written = sim_medium_write(&sim->floppy.medium, place, 0, SIM_TURN, offsets, count);
    free(offsets);
    assert_true(written);
}

struct cbm_drive *simulated_drive(struct cbm_sim *sim, const struct cbm_drive_options *options)
{
    static const struct cbm_drive_options defaults;
    struct gw_link *link = NULL;
    struct cbm_drive *drive = NULL;
    options = options ? options : &defaults;
    assert_ok(cbm_sim_link_open(sim, (struct cbm_sim_owner){0}, options, &link, NULL));
    assert_ok(cbm_greaseweazle_attach(link, options, &drive, NULL));
    return drive;
}

double share_of_tone(const struct cbm_flux *flux, double ns)
{
    uint64_t ticks = 0;
    for (size_t i = 0; i < flux->count; i++)
        if (fabs(flux->intervals[i] * flux->tick_ns - ns) < 0.05 * ns)
            ticks += flux->intervals[i];
    return ticks ? (double)ticks / (double)cbm_flux_ticks(flux) : 0;
}

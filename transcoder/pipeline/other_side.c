#include "transcoder/pipeline/other_side.h"

#include "transcoder/pipeline/render.h"

#define FLIPPY_OFFSET 8 /* half-tracks by which head 1 lies further in than head 0 */

/* Each reversal goes to the same distance before the index as it had after it. */
static void mirror_turn(struct cbm_flux *turn)
{
    uint64_t length = turn->index[turn->index_count - 1], ticks = cbm_flux_ticks(turn);
    bool ends_silent = length > ticks;
    if (ends_silent)
        cbm_flux_add(turn, (uint32_t)(length - ticks));
    cbm_flux_reverse(turn);
    turn->count -= ends_silent;
}

static bool runs_backwards(const struct cbm_reading *reading)
{
    for (size_t i = 0; i < reading->read_count; i++)
        if (reading->reads[i].half_track >= 0)
            return reading->reads[i].backwards;
    return false;
}

enum cbm_status cbm_add_other_side(const char *path, const atomic_bool *cancel,
                                   struct cbm_capture *turns, struct cbm_error *err)
{
    struct cbm_read_options options = {.side = 2, .level = CBM_LEVEL_FLUX, .cancel = cancel};
    struct cbm_reading reading = {0};
    struct cbm_capture other = {0};
    enum cbm_status status = cbm_read_files(&path, 1, &options, &reading, err);
    if (status == CBM_OK)
        status = cbm_render_turns(&reading, 0, &other, NULL, err);
    bool flipped = runs_backwards(&reading);
    for (size_t i = 0; i < other.count && status == CBM_OK; i++) {
        struct cbm_capture_read *read = &other.reads[i];
        int cylinder = read->cylinder - (flipped ? FLIPPY_OFFSET : 0);
        if (cylinder < 0 || !read->flux.index_count)
            continue;
        if (flipped)
            mirror_turn(&read->flux);
        status = cbm_capture_add(turns, cylinder, 1, &read->flux, err);
    }
    cbm_capture_free(&other);
    cbm_reading_free(&reading);
    return status;
}

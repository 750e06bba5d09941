#include "transcoder/pipeline/simulation.h"

#include <stdlib.h>
#include <string.h>

#include "formats/file.h"
#include "formats/formats.h"
#include "transcoder/pipeline/demo_disk.h"
#include "transcoder/pipeline/other_side.h"
#include "transcoder/pipeline/render.h"

#define DEMO_WEAR 0.15
#define SAVED_TURNS 2 /* so that other programs find a sector that lies across the index */
#define SHORTEST_TURN_NS 140e6
#define LONGEST_TURN_NS 260e6

size_t cbm_simulation_path_size(const char *spec)
{
    struct cbm_sim_settings unused = cbm_sim_defaults();
    size_t size = strlen(spec);
    /* Settings come off the end, because a file's name may have commas and equals signs too. */
    while (size) {
        char *path = strndup(spec, size);
        bool exists = path && cbm_file_exists(path);
        free(path);
        size_t start = size;
        while (start && spec[start - 1] != ',')
            start--;
        if (exists || !memchr(spec + start, '=', size - start))
            break;
        if (!start)
            return cbm_sim_set(&unused, spec, size, NULL) == CBM_OK ? 0 : size;
        size = start - 1;
    }
    return size;
}

static enum cbm_status parse_settings(const char *text, struct cbm_sim_settings *settings,
                                      struct cbm_error *err)
{
    for (size_t size; *(text += *text == ','); text += size) {
        size = strcspn(text, ",");
        CBM_TRY(cbm_sim_set(settings, text, size, err));
    }
    return CBM_OK;
}

static bool repeats_exactly(const struct cbm_flux *flux)
{
    size_t turn = flux->count / SAVED_TURNS;
    if (flux->index_count != SAVED_TURNS + 1 || flux->index[0] != 0 || !turn ||
        (double)flux->index[1] * flux->tick_ns != CBM_TURN_NS || flux->count % SAVED_TURNS)
        return false;
    /* The first interval of each turn has the end of the one before it. */
    return !memcmp(flux->intervals + 1, flux->intervals + turn + 1,
                   (turn - 1) * sizeof *flux->intervals);
}

/* A surface as the simulator saves it is put back as it lay, whatever its tracks hold or claim. */
static bool is_saved_surface(const struct cbm_reading *reading)
{
    struct cbm_flux flux = {0};
    bool saved = reading->inputs[0].format == &cbm_format_scp;
    for (size_t i = 0; i < reading->read_count && saved; i++) {
        const struct cbm_read *read = &reading->reads[i];
        saved = (read->half_track < 0 || read->side == read->capture->reads[read->index].head) &&
                cbm_capture_load(read->capture, read->index, &flux, NULL) == CBM_OK &&
                repeats_exactly(&flux);
    }
    cbm_flux_free(&flux);
    return saved;
}

/* Marks one turn of a read that cannot be judged by its content. */
static void mark_first_turn(struct cbm_flux *flux)
{
    if (flux->index_count >= 2) {
        double turn_ns = (double)(flux->index[1] - flux->index[0]) * flux->tick_ns;
        if (turn_ns >= SHORTEST_TURN_NS && turn_ns <= LONGEST_TURN_NS)
            return;
    }
    flux->index_count = 0;
    cbm_flux_add_index(flux, 0);
    cbm_flux_add_index(flux, (uint64_t)(CBM_TURN_NS / flux->tick_ns));
}

static enum cbm_status take_turns_as_numbered(const struct cbm_capture *capture,
                                              struct cbm_capture *out, struct cbm_error *err)
{
    struct cbm_flux flux = {0};
    enum cbm_status status = CBM_OK;
    for (size_t i = 0; i < capture->count && status == CBM_OK; i++) {
        const struct cbm_capture_read *read = &capture->reads[i];
        if (i && read->cylinder == read[-1].cylinder && read->head == read[-1].head)
            continue;
        status = cbm_capture_load(capture, i, &flux, err);
        if (status == CBM_OK && flux.count) {
            mark_first_turn(&flux);
            status = cbm_capture_add(out, read->cylinder, read->head, &flux, err);
        }
    }
    cbm_flux_free(&flux);
    return status;
}

/* `reading` is empty for a blank disk. */
static enum cbm_status insert(struct cbm_simulation *simulation, const struct cbm_reading *reading,
                              const struct cbm_simulation_plan *plan, struct cbm_error *err)
{
    const struct cbm_geometry *geometry = reading->disk ? reading->disk->geometry : plan->geometry;
    if (geometry && !geometry->tpi)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "a %s is a hard disk, and the simulated drive takes only floppies",
                        geometry->name);
    struct cbm_sim_settings settings = plan->settings;
    if (!settings.tpi)
        settings.tpi = geometry && geometry->tpi == 100 ? 100 : 96;
    if (settings.wear < 0)
        settings.wear = simulation->path || plan->for_writing ? 0 : DEMO_WEAR;
    simulation->sim = cbm_sim_new(&settings);
    if (!simulation->sim)
        return cbm_fail_nomem(err);
    if (!reading->input_count)
        return CBM_OK;

    struct cbm_capture turns = {0};
    bool is_flux = reading->level == CBM_LEVEL_FLUX;
    enum cbm_status status;
    if (is_flux && (!reading->disk || is_saved_surface(reading))) {
        turns.tpi = reading->disk && reading->tpi ? reading->tpi : settings.tpi;
        status = take_turns_as_numbered(&reading->inputs[0].capture, &turns, err);
    } else {
        status = cbm_render_turns(reading, 0, &turns, NULL, err);
        if (status == CBM_OK && reading->separate_sides)
            status = cbm_add_other_side(simulation->path, plan->cancel, &turns, err);
    }
    if (status == CBM_OK)
        status =
            sim_medium_load(&simulation->sim->floppy.medium, &turns, settings.tpi, is_flux, err);
    cbm_capture_free(&turns);
    return status;
}

static bool named_as_scp(const char *path)
{
    const struct cbm_format *format = NULL;
    return cbm_format_for_output(path, &format, NULL) == CBM_OK && format == &cbm_format_scp;
}

static enum cbm_status read_disk(struct cbm_simulation *simulation,
                                 const struct cbm_simulation_plan *plan, struct cbm_reading *out,
                                 struct cbm_error *err)
{
    const char *path = simulation->path;
    struct cbm_read_options options = {.level = CBM_LEVEL_FLUX, .cancel = plan->cancel};
    if (!path) {
        struct cbm_image image = {.level = CBM_LEVEL_SECTORS};
        if (plan->for_writing)
            cbm_note(plan->notes, "the simulated drive forgets what is written to its demo disk; "
                                  "--device sim:FILE.scp keeps it");
        CBM_TRY(cbm_demo_disk(&image.disk, err));
        return cbm_read_image(&image, &options, out, err);
    }
    simulation->saves = named_as_scp(path);
    bool may_be_absent = plan->for_writing || (plan->may_be_blank && simulation->saves);
    if (!may_be_absent || cbm_file_exists(path)) {
        CBM_TRY(cbm_read_files(&path, 1, &options, out, err));
        simulation->saves &= out->inputs[0].format == &cbm_format_scp && !out->inputs[0].gzipped;
    }
    if (!plan->for_writing)
        return CBM_OK;
    if (!simulation->saves)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED,
                        "%s: the simulated drive can keep what is written only in an SCP file; "
                        "name one, which need not exist yet",
                        path);
    return cbm_file_check_output(path, true, err);
}

static void release(struct cbm_simulation *simulation)
{
    cbm_sim_free(simulation->sim);
    free(simulation->path);
    free(simulation);
}

enum cbm_status cbm_simulation_begin(const char *spec, const struct cbm_simulation_plan *plan,
                                     struct cbm_simulation **out, struct cbm_error *err)
{
    struct cbm_simulation_plan full = *plan;
    size_t path_size = cbm_simulation_path_size(spec);
    CBM_TRY(parse_settings(spec + path_size, &full.settings, err));
    struct cbm_simulation *simulation = calloc(1, sizeof *simulation);
    if (!simulation || (path_size && !(simulation->path = strndup(spec, path_size)))) {
        free(simulation);
        return cbm_fail_nomem(err);
    }
    struct cbm_reading reading = {0};
    enum cbm_status status = read_disk(simulation, &full, &reading, err);
    if (status == CBM_OK)
        status = insert(simulation, &reading, &full, err);
    cbm_reading_free(&reading);
    if (status == CBM_OK)
        *out = simulation;
    else
        release(simulation);
    return status;
}

static enum cbm_status save(const struct cbm_simulation *simulation, struct cbm_error *err)
{
    const struct sim_floppy *floppy = &simulation->sim->floppy;
    struct cbm_image image = {.level = CBM_LEVEL_FLUX};
    if (floppy->out_of_memory)
        return cbm_fail_nomem(err);
    enum cbm_status status =
        sim_medium_save(&floppy->medium, floppy->settings.tpi, sim_floppy_cylinders(floppy),
                        SAVED_TURNS, &image.capture, err);
    if (status == CBM_OK)
        status = cbm_image_save(simulation->path, &cbm_format_scp, &image,
                                &(struct cbm_save_options){.replace = true}, err);
    cbm_image_free(&image);
    return status;
}

enum cbm_status cbm_simulation_end(struct cbm_simulation *simulation, struct cbm_error *err)
{
    /* The power goes off, which ends a write that was left running. */
    cbm_sim_reset(simulation->sim);
    bool changed = simulation->sim->floppy.writes > 0;
    enum cbm_status status = changed && simulation->saves ? save(simulation, err) : CBM_OK;
    release(simulation);
    return status;
}

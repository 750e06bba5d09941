/* wear: turns a sector image into the capture that a worn disk would give, for the benchmark. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/image.h"
#include "tests/wear/channel.h"
#include "transcoder/codec/master.h"
#include "transcoder/pipeline/parallel.h"

#define KEY(name) #name, offsetof(struct wear, name)

static const struct key {
    const char *name;
    size_t field;
    double usual, min, max;
    const char *meaning;
} keys[] = {
    {KEY(seed), 1, 0, 1e9, "chooses the defects and the noise"},
    {KEY(revs), 5, 1, 100, "turns of each track"},
    {KEY(rpm), 300, 100, 600, "speed of the reading drive"},
    {KEY(step), 1, 1, 2, "cylinders for each track"},
    {KEY(noise), 0.02, 0, 10, "read noise, rms, as a share of a healthy pulse"},
    {KEY(width), 1, 0.1, 10, "pulse width in cells of the fastest zone; wider gives peak shift"},
    {KEY(media), 0.02, 0, 1, "fixed displacement of each reversal, rms, in cells"},
    {KEY(wow), 0.004, 0, 0.4, "speed change once or twice a turn, as a share"},
    {KEY(flutter), 0.001, 0, 0.5, "speed change at 100 to 600 Hz (a sticking disk), as a share"},
    {KEY(spots), 0, 0, 256, "dropouts on each track"},
    {KEY(depth), 0.8, 0, 1, "largest share of the signal that a dropout takes"},
    {KEY(span), 400, 1, 1e5, "typical length of a dropout, in microseconds"},
    {KEY(glitches), 0, 0, 1e4, "lone pulses lost or gained on each turn"},
};

struct work {
    struct wear wear;
    struct cbm_surface surface;
    struct cbm_image out;
};

static double *field_of(struct wear *wear, const struct key *key)
{
    return (double *)((char *)wear + key->field);
}

static bool set_key(struct wear *wear, const char *word)
{
    for (const struct key *key = keys; key < keys + CBM_COUNT(keys); key++) {
        size_t length = strlen(key->name);
        if (strncmp(word, key->name, length) != 0 || word[length] != '=')
            continue;
        char *end;
        double value = *field_of(wear, key) = strtod(word + length + 1, &end);
        return !*end && value >= key->min && value <= key->max;
    }
    return false;
}

static enum cbm_status read_track(void *context, size_t index, struct cbm_error *err)
{
    struct work *work = context;
    return wear_read(&work->wear, work->surface.geometry, &work->surface.tracks[index],
                     &work->out.capture.reads[index].flux, err);
}

static enum cbm_status capture(struct work *work, const struct cbm_disk *disk, const char *path,
                               struct cbm_error *err)
{
    if (!disk || !disk->geometry->framing)
        return cbm_fail(err, CBM_ERR_FORMAT, "the input is no sector image of a floppy");
    const struct cbm_format *format;
    CBM_TRY(cbm_format_for_output(path, &format, err));
    CBM_TRY(cbm_master_disk(disk, &work->surface, NULL, err));
    int step = (int)work->wear.step;
    work->out.level = CBM_LEVEL_FLUX;
    work->out.capture.tpi = disk->geometry->tpi * step;
    work->out.capture.turn_ns = 60e9 / work->wear.rpm;
    for (size_t i = 0; i < work->surface.count; i++) {
        const struct cbm_bit_track *track = &work->surface.tracks[i];
        CBM_TRY(cbm_capture_add(&work->out.capture, track->half_track / 2 * step, track->side,
                                &(struct cbm_flux){0}, err));
    }
    CBM_TRY(cbm_parallel_for(work->surface.count, 0, read_track, work, err));
    return cbm_image_save(path, format, &work->out, &(struct cbm_save_options){.replace = true},
                          err);
}

int main(int argc, char **argv)
{
    struct work work = {0};
    bool understood = argc >= 3;
    for (size_t i = 0; i < CBM_COUNT(keys); i++)
        *field_of(&work.wear, &keys[i]) = keys[i].usual;
    for (int i = 3; i < argc && understood; i++)
        understood = set_key(&work.wear, argv[i]);
    if (!understood) {
        fputs("usage: wear IMAGE OUT.scp [KEY=VALUE...]\n", stderr);
        for (size_t i = 0; i < CBM_COUNT(keys); i++)
            fprintf(stderr, "  %-9s%-7g%s\n", keys[i].name, keys[i].usual, keys[i].meaning);
        return 2;
    }

    struct cbm_image in = {0};
    struct cbm_error err;
    bool done = cbm_image_open(argv[1], &in, &err) == CBM_OK &&
                capture(&work, in.disk, argv[2], &err) == CBM_OK;
    if (!done)
        fprintf(stderr, "wear: %s\n", err.message);
    cbm_image_free(&in);
    cbm_image_free(&work.out);
    cbm_surface_free(&work.surface);
    return !done;
}

/* Tells the user what was unusual about where the disk's tracks were found. */
#include "transcoder/assembler/assembler.h"

#include <stdlib.h>

#define LIST_SIZE 256

static void explain_sides(const struct cbm_assembler *assembler, const struct cbm_source *source)
{
    struct cbm_notes *notes = &assembler->reading->notes;
    const struct cbm_layout *layout = &source->layout;
    const struct cbm_face *face = &layout->sides[0];
    if (layout->two_disks)
        cbm_note(notes,
                 "%s holds two separate disks, one on each side; this is side %d, and --side %d "
                 "gives the other",
                 source->name, face->head + 1, 2 - face->head);
    if (layout->stale_side)
        cbm_note(notes,
                 "side 2 has another ID, so it is left from an earlier format and was left out; "
                 "--disk %s takes it in",
                 cbm_geometry_with_sides(assembler->geometry, 2)->name);
    if (layout->sides[1].found && assembler->geometry->sides == 1 && !assembler->mending)
        cbm_note(notes, "%s has a second side, which a %s disk leaves out", source->name,
                 assembler->geometry->name);
    if (face->found && face->backwards)
        cbm_note(notes, "the flux runs backwards: this is the back of a flippy disk");
    else if (face->found && abs(face->offset) >= 2 && !layout->out_of_step)
        cbm_note(notes,
                 "the tracks of %s lie %g off their usual place; their headers were followed",
                 source->name, abs(face->offset) / 2.0);
}

static void explain_flux(const struct cbm_assembler *assembler, const struct cbm_source *source)
{
    struct cbm_notes *notes = &assembler->reading->notes;
    const struct cbm_geometry *geometry = assembler->geometry;
    if (source->layout.out_of_step)
        cbm_note(notes,
                 "this %s disk has %d tpi and the drive %d tpi, so the head drifts off its tracks "
                 "and only some can be read; for the rest use a %s tpi drive, or a Commodore drive "
                 "on a ZoomFloppy",
                 geometry->name, geometry->tpi, source->layout.sides[0].tpi,
                 geometry->tpi == 100 ? "100" : "48 or 96");
    for (size_t i = source->first; i < source->first + source->count; i++)
        if (assembler->evidence[i].false_pairs.limit > 0 && assembler->evidence[i].scan.votes)
            cbm_note(notes, "the drive made false pairs of pulses in long intervals; they were "
                            "ignored, as a Commodore drive would");
}

/* Whether the head could not have gone that far out. */
static bool is_out_of_reach(const struct cbm_assembler *assembler, int track)
{
    int side = cbm_geometry_side(assembler->geometry, track);
    for (size_t i = 0; i < assembler->reading->input_count; i++) {
        const struct cbm_face *face = &assembler->sources[i].layout.sides[side];
        if (!face->found || cbm_geometry_half_track(assembler->geometry, track) >= face->offset)
            return false;
    }
    return true;
}

static void explain_gaps(const struct cbm_assembler *assembler)
{
    const struct cbm_reading *reading = assembler->reading;
    const struct cbm_disk *disk = reading->disk;
    struct cbm_track_set out_of_reach = {0}, absent = {0};
    for (int track = disk->geometry->first_track; track <= disk->last_track; track++)
        if (cbm_track_set_has(assembler->options->tracks, track) &&
            !cbm_disk_sector(disk, track, 0)->visited)
            cbm_track_set_add(is_out_of_reach(assembler, track) ? &out_of_reach : &absent, track);

    struct cbm_track_set beyond = {0};
    for (int track = disk->last_track + 1; assembler->options->tracks && track <= CBM_MAX_TRACK;
         track++)
        if (cbm_track_set_has(assembler->options->tracks, track))
            cbm_track_set_add(&beyond, track);

    char list[LIST_SIZE];
    if (!cbm_track_set_empty(&beyond))
        cbm_note(&assembler->reading->notes,
                 "no sectors were found or could be reached past track %d, so none are kept of "
                 "track %s",
                 disk->last_track, cbm_track_set_format(&beyond, list, sizeof list));
    if (!cbm_track_set_empty(&out_of_reach))
        cbm_note(&assembler->reading->notes,
                 "out of the head's reach: track %s; a Commodore drive reads those, or a PC drive "
                 "that was altered to step below cylinder 0",
                 cbm_track_set_format(&out_of_reach, list, sizeof list));
    if (!cbm_track_set_empty(&absent))
        cbm_note(&assembler->reading->notes, "%s: track %s",
                 assembler->sources[reading->input_count - 1].from_drive ? "not read"
                                                                         : "not in the input",
                 cbm_track_set_format(&absent, list, sizeof list));
}

/* A file's own checksum costs a pass over it, and matters only where something is amiss. */
static bool is_whole(const struct cbm_disk *disk)
{
    size_t counts[CBM_STATES] = {0};
    if (disk)
        cbm_disk_count_states(disk, counts);
    return disk && counts[CBM_CLEAN] + counts[CBM_RECOVERED] == disk->count;
}

void cbm_assembler_explain(const struct cbm_assembler *assembler)
{
    struct cbm_reading *reading = assembler->reading;
    for (size_t i = 0; i < reading->input_count; i++) {
        const struct cbm_source *source = &assembler->sources[i];
        const struct cbm_notes *own = &reading->inputs[i].notes;
        for (size_t n = 0; n < own->count; n++)
            cbm_note(&reading->notes, "%s%s%s", reading->input_count > 1 ? source->name : "",
                     reading->input_count > 1 ? ": " : "", own->lines[n]);
        if (!is_whole(reading->disk))
            cbm_image_verify(&reading->inputs[i], &reading->notes);
        if (!reading->disk || reading->inputs[i].level == CBM_LEVEL_SECTORS || source->on_probation)
            continue;
        explain_sides(assembler, source);
        explain_flux(assembler, source);
    }
    if (assembler->overruled)
        cbm_note(&reading->notes,
                 "%zu good %s of the image read differently now, and stayed unchanged; a fresh "
                 "image merged with this one would flag them",
                 assembler->overruled, assembler->overruled == 1 ? "sector" : "sectors");
    if (reading->disk)
        explain_gaps(assembler);
}

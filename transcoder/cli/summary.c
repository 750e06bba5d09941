#include "transcoder/cli/summary.h"

#include <string.h>

#include "transcoder/cli/damage.h"
#include "transcoder/cli/paths.h"

#define MAX_DAMAGE_LINES 40

FILE *cli_result_stream(const struct cli_args *args)
{
    return cli_path_is_stdout(args->report) ? stderr : stdout;
}

const char *cli_disk_phrase(const struct cbm_disk *disk, char text[CLI_PHRASE_SIZE])
{
    char title[CBM_DISK_TITLE_SIZE];
    cbm_disk_title(disk, title);
    snprintf(text, CLI_PHRASE_SIZE, "%s disk%s%s%s, %d tracks", disk->geometry->name,
             *title ? " \"" : "", title, *title ? "\"" : "",
             disk->last_track - disk->geometry->first_track + 1);
    return text;
}

const char *cli_states_phrase(const struct cbm_disk *disk, char text[CLI_PHRASE_SIZE])
{
    size_t counts[CBM_STATES];
    cbm_disk_count_states(disk, counts);
    int length = snprintf(text, CLI_PHRASE_SIZE, "%zu sectors", disk->count);
    char separator = ':';
    for (int state = CBM_CLEAN; state >= CBM_MISSING; state--) {
        if (!counts[state])
            continue;
        length += snprintf(text + length, CLI_PHRASE_SIZE - (size_t)length, "%c %zu %s", separator,
                           counts[state], cbm_state_name(state));
        separator = ',';
    }
    return text;
}

/* Bad sectors in a row that mean the same. */
struct run {
    struct cli_damage first, last;
    char meaning[CLI_MEANING_SIZE];
};

static void print_run(FILE *out, const struct run *run)
{
    const struct cli_damage *first = &run->first, *last = &run->last;
    int on_last_track = cbm_geometry_sectors(last->disk->geometry, last->track);
    bool whole_tracks = first->number == 0 && last->number == on_last_track - 1;
    if (whole_tracks && first->track == last->track)
        cli_line(out, "  track %d: %s", first->track, run->meaning);
    else if (whole_tracks)
        cli_line(out, "  tracks %d-%d: %s", first->track, last->track, run->meaning);
    else if (first->track != last->track)
        cli_line(out, "  track %d sector %d to track %d sector %d: %s", first->track, first->number,
                 last->track, last->number, run->meaning);
    else if (first->number != last->number)
        cli_line(out, "  track %d sectors %d-%d: %s", first->track, first->number, last->number,
                 run->meaning);
    else
        cli_line(out, "  track %d sector %d: %s", first->track, first->number, run->meaning);
}

void cli_print_damage(FILE *out, const struct cbm_disk *disk)
{
    struct cli_damage damage = {.disk = disk};
    struct cbm_notes files = {0};
    struct run run = {0};
    size_t runs = 0, unlisted = 0;
    while (cli_damage_next(&damage)) {
        char meaning[CLI_MEANING_SIZE];
        cli_damage_meaning(&damage, meaning);
        if (damage.file)
            cbm_note(&files, "%s", damage.file);
        if (runs && damage.sector == run.last.sector + 1 && strcmp(meaning, run.meaning) == 0) {
            run.last = damage;
        } else if (runs == MAX_DAMAGE_LINES) {
            unlisted++;
        } else {
            if (runs++)
                print_run(out, &run);
            run.first = run.last = damage;
            memcpy(run.meaning, meaning, sizeof meaning);
        }
    }
    if (runs)
        print_run(out, &run);
    if (unlisted)
        cli_line(out, "  and %zu more, which --report lists", unlisted);
    for (size_t i = 0; unlisted && i < files.count; i++)
        cli_line(out, "Damaged file: \"%s\"", files.lines[i]);
    cbm_notes_free(&files);
    cli_damage_end(&damage);
}

void cli_print_summary(FILE *out, const struct cli_job *job)
{
    const struct cbm_reading *reading = &job->reading;
    char text[CLI_PHRASE_SIZE];
    if (reading->disk) {
        cli_line(out, "%s", cli_disk_phrase(reading->disk, text));
        cli_line(out, "%s", cli_states_phrase(reading->disk, text));
        cli_print_damage(out, reading->disk);
    }
    if (reading->disk && reading->drive_seconds > 0 && reading->turns > 0)
        cli_line(out, "%.1f turns in %.1f s of drive time", reading->turns, reading->drive_seconds);
    else if (reading->disk && reading->drive_seconds > 0)
        cli_line(out, "%.1f s of drive time", reading->drive_seconds);
    for (size_t i = 0; i < job->output_count; i++)
        if (job->outputs[i].saved)
            cli_line(out, "Saved %s", job->outputs[i].path);
}

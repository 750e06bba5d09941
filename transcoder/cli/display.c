#include "transcoder/cli/display.h"

#include <math.h>
#include <stdlib.h>

#include "transcoder/cli/message.h"
#include "transcoder/cli/sector_map.h"
#include "transcoder/cli/terminal.h"
#include "usb/clock.h"

#define FRAME_SECONDS 0.05
#define SLOW_SECONDS 0.5 /* work on files that takes less shows nothing */
#define ROWS_KEPT 3      /* for the status line, the cursor and the command */

static const struct {
    const char *doing, *done;
} phases[] = {
    [CBM_PHASE_FIND] = {"Looking at the disk", "probed"},
    [CBM_PHASE_SWEEP] = {"Reading", "read"},
    [CBM_PHASE_RETRY] = {"Reading again", "read again"},
    [CBM_PHASE_WRITE] = {"Writing", "written"},
    [CBM_PHASE_VERIFY] = {"Verifying", "verified"},
};

struct display {
    bool live;
    bool was_shown;
    int lines; /* of the frame on the screen */
    double next_frame;
    /* When each phase was first heard of, and how far it had come; writing and verifying may take
     * turns. */
    struct {
        double seconds;
        size_t done;
    } starts[CBM_COUNT(phases)];
};

static void describe(struct display *display, const struct cbm_progress *progress, double now,
                     char *text, size_t size)
{
    char track[24] = "", share[24] = "", left[48] = "";
    size_t done = progress->done, first = display->starts[progress->phase].done;
    if (progress->track >= 0)
        snprintf(track, sizeof track, ", track %d", progress->track);
    if (progress->total && done <= progress->total)
        snprintf(share, sizeof share, ": %zu%%", 100 * done / progress->total);
    if (done > first && done <= progress->total) {
        double pace = (now - display->starts[progress->phase].seconds) / (double)(done - first);
        long seconds = lround(ceil(pace * (double)(progress->total - done)));
        snprintf(left, sizeof left, ", %ld:%02ld left", seconds / 60, seconds % 60);
    }
    snprintf(text, size, "%s%s%s%s", phases[progress->phase].doing, track, share, left);
}

/* Replaces the frame on the screen, in one write so that it does not flicker. */
static void draw(struct display *display, const struct cbm_disk *disk, int track,
                 const char *status)
{
    struct cli_window window = cli_window_of(stderr);
    struct cli_map_style style = {window.columns - 1, window.rows - ROWS_KEPT,
                                  cli_can_colour(stderr), cli_can_unicode()};
    struct cbm_buffer frame = {0};
    if (display->lines)
        cli_put(&frame, "\r\033[%dA", display->lines);
    int lines = disk ? cli_draw_map(disk, track, &style, &frame) : 0;
    if (status)
        cli_put(&frame, "%.*s" CLI_END_LINE, style.columns, status);
    cli_put(&frame, "\033[J");
    if (!frame.failed) {
        fwrite(frame.data, 1, frame.size, stderr);
        display->lines = lines + (status != NULL);
    }
    cbm_buffer_free(&frame);
}

static void print_plain(const struct cbm_progress *progress)
{
    const struct cbm_disk *disk = progress->disk;
    int track = progress->track;
    if (track < 0 || progress->phase == CBM_PHASE_FIND)
        return;
    const struct cbm_sector *sectors = disk ? cbm_disk_sector(disk, track, 0) : NULL;
    if (!sectors || progress->phase >= CBM_PHASE_WRITE) {
        cli_line(stderr, "Track %d %s", track, phases[progress->phase].done);
        return;
    }
    int count = cbm_geometry_sectors(disk->geometry, track), good = 0;
    for (int i = 0; i < count; i++)
        good += cbm_sector_good(&sectors[i]);
    cli_line(stderr, "Track %d %s: %d of %d sectors good", track, phases[progress->phase].done,
             good, count);
}

static void update(void *context, const struct cbm_progress *progress)
{
    struct display *display = context;
    double now = cbm_clock_seconds();
    if (display->starts[progress->phase].seconds == 0 ||
        progress->done < display->starts[progress->phase].done) {
        display->starts[progress->phase].seconds = now;
        display->starts[progress->phase].done = progress->done;
    }
    if (now < display->next_frame)
        return;
    if (!display->live) {
        print_plain(progress);
        return;
    }
    char status[128];
    describe(display, progress, now, status, sizeof status);
    draw(display, progress->disk, progress->track, status);
    display->was_shown = true;
    /* A drive's every step is worth a frame, since the next may be long in coming. */
    display->next_frame = display->next_frame > 0 ? now + FRAME_SECONDS : 0;
}

struct cbm_observer cli_display_open(const struct cli_args *args, const struct cbm_drive *drive)
{
    struct display *display = args->quiet ? NULL : calloc(1, sizeof *display);
    if (!display)
        return (struct cbm_observer){0};
    fflush(stdout);
    display->live = cli_can_redraw(stderr);
    display->next_frame = drive ? 0 : cbm_clock_seconds() + SLOW_SECONDS;
    return (struct cbm_observer){update, display};
}

void cli_display_pause(const struct cbm_observer *observer)
{
    struct display *display = observer->context;
    if (display && display->lines)
        draw(display, NULL, -1, NULL);
}

void cli_display_close(struct cbm_observer *observer, const struct cbm_disk *disk)
{
    struct display *display = observer->context;
    if (display && display->was_shown)
        draw(display, disk, -1, NULL);
    free(display);
    *observer = (struct cbm_observer){0};
}

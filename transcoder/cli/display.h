/* Progress on standard error: a live map of the sectors on a terminal, plain lines elsewhere,
 * nothing with --quiet. For the main thread, which prints nothing else while a display is open. */
#ifndef CBM_CLI_DISPLAY_H
#define CBM_CLI_DISPLAY_H

#include "transcoder/cli/options.h"
#include "transcoder/pipeline/reading.h"

/* `drive` is NULL for work on files, which is shown only once it proves slow. The observer does
 * nothing if there is no memory for it. */
struct cbm_observer cli_display_open(const struct cli_args *args, const struct cbm_drive *drive);
/* Takes the map off the screen until the next update, so that a question can be asked. */
void cli_display_pause(const struct cbm_observer *observer);
/* Leaves the map of `disk`, which may be NULL, on a terminal, and empties the observer. */
void cli_display_close(struct cbm_observer *observer, const struct cbm_disk *disk);

#endif

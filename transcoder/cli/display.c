#include "transcoder/cli/display.h"

#include "transcoder/cli/message.h"

static void update(void *context, const struct cbm_progress *progress)
{
    static const char *const verbs[] = {"looking at", "read", "read again", "wrote", "verified"};
    (void)context;
    if (progress->track >= 0)
        cli_line(stderr, "%s track %d", verbs[progress->phase], progress->track);
}

struct cbm_observer cli_display_open(const struct cli_args *args, const struct cbm_drive *drive)
{
    return (struct cbm_observer){.update = drive && !args->quiet ? update : NULL};
}

void cli_display_close(struct cbm_observer *observer, const struct cbm_disk *disk)
{
    (void)disk;
    *observer = (struct cbm_observer){0};
}

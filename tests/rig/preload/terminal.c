/* A pseudo-terminal does not pass its speed on, as a USB serial port does. This does it instead. */
#include "tests/rig/preload/preload.h"

#include <asm/termbits.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

bool rig_sets_terminal(unsigned long request)
{
    return request == TCSETS2 || request == TCSETSW2 || request == TCSETSF2;
}

void rig_terminal_changed(int fd)
{
    const char *path = getenv(RIG_PTY_VARIABLE);
    struct stat ours, changed;
    struct termios2 settings;
    if (path && stat(path, &ours) == 0 && fstat(fd, &changed) == 0 &&
        ours.st_rdev == changed.st_rdev && ioctl(fd, TCGETS2, &settings) == 0)
        rig_ask(RIG_LINE_SPEED, settings.c_ospeed, NULL, 0);
}

/* <termios.h> clashes with the kernel's header. */
RIG_EXPORT int tcsetattr(int fd, int when, const void *settings);

int tcsetattr(int fd, int when, const void *settings)
{
    int result = RIG_NEXT(tcsetattr)(fd, when, settings);
    if (result == 0)
        rig_terminal_changed(fd);
    return result;
}

/* A file of its own, because Linux's header for this clashes with <termios.h>. */
#include "usb/serial_speed.h"

#include <sys/ioctl.h>

#if defined(__linux__)
#include <asm/termbits.h>

bool cbm_terminal_set_speed(int fd, unsigned baud)
{
    struct termios2 settings;
    if (ioctl(fd, TCGETS2, &settings) != 0)
        return false;
    settings.c_cflag = (settings.c_cflag & ~(tcflag_t)(CBAUD | CIBAUD)) | BOTHER;
    settings.c_ispeed = settings.c_ospeed = baud;
    return ioctl(fd, TCSETS2, &settings) == 0;
}

#elif defined(__APPLE__)
#include <IOKit/serial/ioss.h>

bool cbm_terminal_set_speed(int fd, unsigned baud)
{
    speed_t speed = baud;
    return ioctl(fd, IOSSIOSPEED, &speed) == 0;
}

#else
#include <termios.h>

/* On the BSDs a speed_t is the rate itself. */
bool cbm_terminal_set_speed(int fd, unsigned baud)
{
    struct termios settings;
    return tcgetattr(fd, &settings) == 0 && cfsetspeed(&settings, baud) == 0 &&
           tcsetattr(fd, TCSANOW, &settings) == 0;
}
#endif

/* The virtual clock. Only threads that use the device sleep on it: a display's thread would
 * otherwise spend the drive's time at the speed of the processor. */
#include "tests/rig/preload/preload.h"

#include <errno.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#define NS_PER_SECOND 1000000000
/* libusb takes a time of 0 for "none". */
#define EPOCH_SECONDS 1

static _Thread_local bool adopted;

void rig_adopt_thread(void)
{
    adopted = true;
}

static bool sleeps_virtually(void)
{
    uint64_t ns;
    return rig_now(&ns) && adopted;
}

RIG_EXPORT int clock_gettime(clockid_t clock, struct timespec *out)
{
    uint64_t ns;
    if (clock != CLOCK_MONOTONIC || !rig_now(&ns))
        return RIG_NEXT(clock_gettime)(clock, out);
    out->tv_sec = (time_t)(ns / NS_PER_SECOND + EPOCH_SECONDS);
    out->tv_nsec = (long)(ns % NS_PER_SECOND);
    return 0;
}

RIG_EXPORT int nanosleep(const struct timespec *span, struct timespec *left)
{
    if (!sleeps_virtually() || span->tv_sec < 0 || span->tv_nsec < 0 ||
        span->tv_nsec >= NS_PER_SECOND)
        return RIG_NEXT(nanosleep)(span, left);
    rig_ask(RIG_SLEEP, (int64_t)span->tv_sec * NS_PER_SECOND + span->tv_nsec, NULL, 0);
    if (!rig_deliver_interrupt())
        return 0;
    if (left)
        *left = (struct timespec){0};
    errno = EINTR;
    return -1;
}

RIG_EXPORT int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time,
                               struct timespec *left)
{
    bool absolute = flags & TIMER_ABSTIME;
    uint64_t now;
    if (absolute ? clock != CLOCK_MONOTONIC || !rig_now(&now) : !sleeps_virtually())
        return RIG_NEXT(clock_nanosleep)(clock, flags, time, left);
    struct timespec span = *time;
    if (absolute) {
        int64_t ns = ((int64_t)time->tv_sec - EPOCH_SECONDS) * NS_PER_SECOND + time->tv_nsec;
        ns = ns > (int64_t)now ? ns - (int64_t)now : 0;
        span = (struct timespec){.tv_sec = ns / NS_PER_SECOND, .tv_nsec = ns % NS_PER_SECOND};
    }
    return nanosleep(&span, absolute ? NULL : left) == 0 ? 0 : errno;
}

RIG_EXPORT int usleep(useconds_t us)
{
    struct timespec span = {.tv_sec = us / 1000000, .tv_nsec = us % 1000000 * 1000L};
    return nanosleep(&span, NULL);
}

RIG_EXPORT unsigned sleep(unsigned seconds)
{
    struct timespec left = {0};
    nanosleep(&(struct timespec){.tv_sec = seconds}, &left);
    return (unsigned)left.tv_sec;
}

/* The kernel's timers run in real time. Without one, libusb passes its timeouts to poll. */
RIG_EXPORT int timerfd_create(clockid_t clock, int flags)
{
    if (clock != CLOCK_MONOTONIC)
        return RIG_NEXT(timerfd_create)(clock, flags);
    errno = ENOSYS;
    return -1;
}

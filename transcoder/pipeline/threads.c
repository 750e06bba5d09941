#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for the affinity calls */
#include "transcoder/pipeline/threads.h"

#include <sched.h>
#include <unistd.h>

#if defined(__linux__) && defined(__GLIBC__)

static bool allowed_processors(cpu_set_t *set)
{
    return sched_getaffinity(getpid(), sizeof *set, set) == 0;
}

long cbm_processor_count(void)
{
    cpu_set_t set;
    return allowed_processors(&set) ? CPU_COUNT(&set) : sysconf(_SC_NPROCESSORS_ONLN);
}

/* Linux may leave a new thread on its creator's processor for longer than a clean disk takes. */
static void start_elsewhere(pthread_attr_t *attributes)
{
    cpu_set_t set;
    int here = sched_getcpu();
    if (here < 0 || !allowed_processors(&set))
        return;
    CPU_CLR(here, &set);
    if (CPU_COUNT(&set))
        pthread_attr_setaffinity_np(attributes, sizeof set, &set);
}

static void run_anywhere(void)
{
    cpu_set_t set;
    if (allowed_processors(&set))
        sched_setaffinity(0, sizeof set, &set);
}

#else

long cbm_processor_count(void)
{
    return sysconf(_SC_NPROCESSORS_ONLN);
}

static void start_elsewhere(pthread_attr_t *attributes)
{
    (void)attributes;
}

static void run_anywhere(void)
{
}

#endif

static void *begin(void *argument)
{
    struct cbm_worker *worker = argument;
    run_anywhere();
    worker->run(worker->context);
    return NULL;
}

bool cbm_worker_start(struct cbm_worker *worker)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes))
        return false;
    start_elsewhere(&attributes);
    bool started = pthread_create(&worker->thread, &attributes, begin, worker) == 0 ||
                   pthread_create(&worker->thread, NULL, begin, worker) == 0;
    pthread_attr_destroy(&attributes);
    return started;
}

void cbm_worker_join(struct cbm_worker *worker)
{
    pthread_join(worker->thread, NULL);
}

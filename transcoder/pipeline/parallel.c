#include "transcoder/pipeline/parallel.h"

#include <pthread.h>
#include <stdbool.h>

#include "formats/bytes.h"
#include "transcoder/pipeline/threads.h"

struct loop {
    cbm_parallel_task *task;
    void *context;
    size_t count;
    pthread_mutex_t lock; /* guards the fields below */
    size_t next, failed_at;
    struct cbm_error failure;
};

int cbm_thread_count(int requested)
{
    long count = requested > 0 ? requested : cbm_processor_count();
    return (int)CBM_MAX(1, CBM_MIN(count, CBM_MAX_THREADS));
}

static void run_tasks(void *argument)
{
    struct loop *loop = argument;
    pthread_mutex_lock(&loop->lock);
    while (loop->next < loop->count && loop->failed_at == loop->count) {
        size_t index = loop->next++;
        pthread_mutex_unlock(&loop->lock);
        struct cbm_error err = {0};
        err.status = loop->task(loop->context, index, &err);
        pthread_mutex_lock(&loop->lock);
        if (err.status != CBM_OK && index < loop->failed_at) {
            loop->failed_at = index;
            loop->failure = err;
        }
    }
    pthread_mutex_unlock(&loop->lock);
}

enum cbm_status cbm_parallel_for(size_t count, int threads, cbm_parallel_task *task, void *context,
                                 struct cbm_error *err)
{
    struct loop loop = {.task = task,
                        .context = context,
                        .count = count,
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .failed_at = count};
    struct cbm_worker helpers[CBM_MAX_THREADS];
    size_t wanted = CBM_MIN((size_t)cbm_thread_count(threads), count), started = 0;
    for (; started + 1 < wanted; started++) {
        helpers[started] = (struct cbm_worker){.run = run_tasks, .context = &loop};
        if (!cbm_worker_start(&helpers[started]))
            break;
    }
    run_tasks(&loop);
    while (started)
        cbm_worker_join(&helpers[--started]);
    pthread_mutex_destroy(&loop.lock);
    if (loop.failure.status != CBM_OK && err)
        *err = loop.failure;
    return loop.failure.status;
}

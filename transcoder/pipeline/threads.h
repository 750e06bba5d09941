/* Worker threads, and all that they need of the operating system. Safe from any thread. */
#ifndef CBM_PIPELINE_THREADS_H
#define CBM_PIPELINE_THREADS_H

#include <pthread.h>
#include <stdbool.h>

/* How many processors this process may run on. */
long cbm_processor_count(void);

/* Must stay in place from its start until it is joined. */
struct cbm_worker {
    pthread_t thread;
    void (*run)(void *context);
    void *context;
};

/* Starts `worker->run` beside the caller. False if there is no thread to be had. */
bool cbm_worker_start(struct cbm_worker *worker);
void cbm_worker_join(struct cbm_worker *worker);

#endif

/* Spreads independent pieces of work over threads. */
#ifndef CBM_PIPELINE_PARALLEL_H
#define CBM_PIPELINE_PARALLEL_H

#include "formats/error.h"

#define CBM_MAX_THREADS 64

/* `requested`, or the number of cores for 0; 1 to CBM_MAX_THREADS. */
int cbm_thread_count(int requested);

typedef enum cbm_status cbm_parallel_task(void *context, size_t index, struct cbm_error *err);

/* Runs `task` for 0 to count - 1 on up to `threads` threads, the caller's among them. A failure
 * stops new tasks from starting; the one with the lowest index is returned. */
enum cbm_status cbm_parallel_for(size_t count, int threads, cbm_parallel_task *task, void *context,
                                 struct cbm_error *err);

#endif

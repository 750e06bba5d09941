/* A function that runs on a stack of its own, on the caller's thread, and takes turns with it. */
#ifndef CBM_RIG_ZOOMFLOPPY_COROUTINE_H
#define CBM_RIG_ZOOMFLOPPY_COROUTINE_H

struct rig_coroutine;

/* `body` starts at the first resume, and never returns. NULL without memory. */
struct rig_coroutine *rig_coroutine_new(void (*body)(void *argument), void *argument);
/* From outside it: drops it wherever it is. NULL is harmless. */
void rig_coroutine_free(struct rig_coroutine *coroutine);
void rig_coroutine_resume(struct rig_coroutine *coroutine);
void rig_coroutine_yield(struct rig_coroutine *coroutine);

#endif

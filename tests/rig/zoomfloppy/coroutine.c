#undef _FORTIFY_SOURCE /* its longjmp refuses to change stacks */
#include "tests/rig/zoomfloppy/coroutine.h"

#include <setjmp.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <ucontext.h>

#define STACK_SIZE ((size_t)1 << 20)

/* The sanitizers have to be told of each change of stack. These are null without them. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*,readability-identifier-naming) */
#define WEAK __attribute__((weak))
WEAK void __sanitizer_start_switch_fiber(void **fake_stack, const void *bottom, size_t size);
WEAK void __sanitizer_finish_switch_fiber(void *fake_stack, const void **bottom, size_t *size);
WEAK void *__tsan_get_current_fiber(void);
WEAK void *__tsan_create_fiber(unsigned flags);
WEAK void __tsan_destroy_fiber(void *fiber);
WEAK void __tsan_switch_to_fiber(void *fiber, unsigned flags);
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*,readability-identifier-naming) */

struct side {
    ucontext_t context;
    sigjmp_buf jump;
    bool can_jump;
    const void *bottom;
    size_t size;
    void *fiber;
};

struct rig_coroutine {
    struct side inside, outside;
    void (*body)(void *argument);
    void *argument;
    char stack[STACK_SIZE];
};

/* The signal mask is the thread's, and must not go back to what the context remembers. */
static void go_to(struct side *to)
{
    sigprocmask(SIG_SETMASK, NULL, &to->context.uc_sigmask);
    setcontext(&to->context);
}

/* Not swapcontext, at which AddressSanitizer prints a warning. */
static void change_openly(struct side *from, struct side *to)
{
    void *fake_stack = NULL;
    volatile bool back = false;
    getcontext(&from->context);
    if (back) {
        if (__sanitizer_finish_switch_fiber)
            __sanitizer_finish_switch_fiber(fake_stack, &to->bottom, &to->size);
        return;
    }
    back = true;
    if (__sanitizer_start_switch_fiber)
        __sanitizer_start_switch_fiber(&fake_stack, to->bottom, to->size);
    if (__tsan_switch_to_fiber)
        __tsan_switch_to_fiber(to->fiber, 0);
    go_to(to);
}

/* A jump saves the system calls for the signal mask, but would mislead a sanitizer. */
static void change(struct side *from, struct side *to)
{
    if (__sanitizer_start_switch_fiber || __tsan_switch_to_fiber) {
        change_openly(from, to);
    } else if (sigsetjmp(from->jump, 0) == 0) {
        from->can_jump = true;
        if (to->can_jump)
            siglongjmp(to->jump, 1);
        go_to(to);
    }
}

/* makecontext passes only ints. */
static void enter(unsigned high, unsigned low)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    struct rig_coroutine *coroutine = (void *)(uintptr_t)((uint64_t)high << 32 | low);
    if (__sanitizer_finish_switch_fiber)
        __sanitizer_finish_switch_fiber(NULL, &coroutine->outside.bottom, &coroutine->outside.size);
    coroutine->body(coroutine->argument);
    abort();
}

static void prepare_context(struct rig_coroutine *coroutine)
{
    uint64_t address = (uintptr_t)coroutine;
    ucontext_t *context = &coroutine->inside.context;
    getcontext(context);
    context->uc_stack = (stack_t){.ss_sp = coroutine->stack, .ss_size = STACK_SIZE};
    makecontext(context, (void (*)(void))enter, 2, (unsigned)(address >> 32), (unsigned)address);
}

struct rig_coroutine *rig_coroutine_new(void (*body)(void *argument), void *argument)
{
    struct rig_coroutine *coroutine = calloc(1, sizeof *coroutine);
    if (!coroutine)
        return NULL;
    coroutine->body = body;
    coroutine->argument = argument;
    coroutine->inside.bottom = coroutine->stack;
    coroutine->inside.size = STACK_SIZE;
    if (__tsan_create_fiber) {
        coroutine->outside.fiber = __tsan_get_current_fiber();
        coroutine->inside.fiber = __tsan_create_fiber(0);
    }
    prepare_context(coroutine);
    return coroutine;
}

void rig_coroutine_free(struct rig_coroutine *coroutine)
{
    if (coroutine && __tsan_destroy_fiber)
        __tsan_destroy_fiber(coroutine->inside.fiber);
    free(coroutine);
}

void rig_coroutine_resume(struct rig_coroutine *coroutine)
{
    change(&coroutine->outside, &coroutine->inside);
}

void rig_coroutine_yield(struct rig_coroutine *coroutine)
{
    change(&coroutine->inside, &coroutine->outside);
}

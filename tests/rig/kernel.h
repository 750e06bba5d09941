/* The kernel's usbfs, as COMMAND's processes reach it through the preloaded library: who has the
 * device open, who holds its interfaces, and whose transfers are whose. */
#ifndef CBM_RIG_KERNEL_H
#define CBM_RIG_KERNEL_H

#include "tests/rig/controller.h"
#include "tests/rig/wire.h"

#define RIG_MAX_HANDLES 64
#define RIG_MAX_INTERFACES 8

struct rig_process {
    struct rig_reader reader;
    int pid;
};

struct rig_handle {
    const struct rig_process *process; /* NULL for a free entry */
    int address;
};

/* Zero, with a started controller, is a fresh one. */
struct rig_kernel {
    struct rig_controller controller;
    struct rig_pty *pty; /* NULL without --pty */
    int address;         /* at which `holders` were set */
    struct rig_handle handles[RIG_MAX_HANDLES];
    int holders[RIG_MAX_INTERFACES]; /* a handle, or see kernel.c */
    struct cbm_buffer reply;
};

/* Answers the requests that have arrived. False once the process has gone, or must be killed
 * because it `*hangs`, waiting without end for a device that has nothing to say. */
bool rig_serve(struct rig_kernel *kernel, struct rig_process *process, bool *hangs);
/* Closes what a process left open. */
void rig_forget(struct rig_kernel *kernel, const struct rig_process *process);

#endif

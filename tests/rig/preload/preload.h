/* The library that the rig preloads into COMMAND. It stands in for the parts of libc and libudev
 * through which libusb reaches the kernel, so it follows libusb's imports (`nm -D`). Its state is
 * global because those interfaces carry no context. */
#ifndef CBM_RIG_PRELOAD_H
#define CBM_RIG_PRELOAD_H

/* These would rename the very functions that are defined here. */
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#undef _FORTIFY_SOURCE

#include <dlfcn.h>
#include <linux/usbdevice_fs.h>
#include <stdatomic.h>
#include <stdio.h>

#include "tests/rig/wire.h"

#define RIG_EXPORT __attribute__((visibility("default")))
#define RIG_SYSFS_NAME "1-1"
#define RIG_NODE_FOLDER "/dev/bus/usb/001/"

/* The definition that ours hides. */
#define RIG_NEXT(name)                                                                             \
    __extension__({                                                                                \
        static void *_Atomic next;                                                                 \
        if (!next)                                                                                 \
            next = dlsym(RTLD_NEXT, #name);                                                        \
        (__typeof__(&(name)))next;                                                                 \
    })

/* client.c. The lock guards the connection and the open handles. */
void rig_lock(void);
void rig_unlock(void);
/* With the lock held. A posted request goes out with the next call. A call returns the result and
 * stores up to `capacity` bytes of the answer. */
void rig_post(const struct rig_request *request, const void *bytes);
int rig_call(const struct rig_request *request, void *answer, size_t capacity);
int rig_address(void);
/* Without the lock. */
int rig_ask(enum rig_call call, int64_t value, void *answer, size_t capacity);
/* Raises the SIGINT that the rig has ordered, if any. */
bool rig_deliver_interrupt(void);
/* The virtual clock; false before the process has started libusb. */
bool rig_now(uint64_t *ns);

/* time.c: from now on this thread's sleeps are virtual. */
void rig_adopt_thread(void);

/* usbfs.c */
int rig_open_node(int address);
/* With the lock held: takes an ended transfer's data. */
bool rig_end_transfer(const struct rig_ended *ended, struct rig_reader *reader);
void rig_forget_handles(void);

/* terminal.c: after a terminal's settings have changed. */
void rig_terminal_changed(int fd);
bool rig_sets_terminal(unsigned long request);

#endif

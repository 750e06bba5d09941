/* Running COMMAND over the emulated device. */
#ifndef CBM_RIG_COMMAND_H
#define CBM_RIG_COMMAND_H

#include "tests/rig/kernel.h"

/* Serves the command and its children until it ends. `*exit_status` is as a shell would give it. */
enum cbm_status rig_run_command(struct rig_kernel *kernel, char **command, int *exit_status,
                                struct cbm_error *err);

#endif

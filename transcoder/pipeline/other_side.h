/* The second of two separate disks in one file, as the head behind the first would see it. Safe
 * from any thread. */
#ifndef CBM_PIPELINE_OTHER_SIDE_H
#define CBM_PIPELINE_OTHER_SIDE_H

#include "transcoder/pipeline/reading.h"

/* Adds its turns, on head 1, to those that cbm_render_turns made of the first. */
enum cbm_status cbm_add_other_side(const char *path, const atomic_bool *cancel,
                                   struct cbm_capture *turns, struct cbm_error *err);

#endif

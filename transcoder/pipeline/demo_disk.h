/* The disk that the simulated drive holds when it is given none. */
#ifndef CBM_PIPELINE_DEMO_DISK_H
#define CBM_PIPELINE_DEMO_DISK_H

#include "formats/sectors.h"

/* A 1541 disk with a few files, always the same. The caller frees it. */
enum cbm_status cbm_demo_disk(struct cbm_disk **out, struct cbm_error *err);

#endif

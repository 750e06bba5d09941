/* From --device to an open drive, for every kind of interface and the simulator. */
#ifndef CBM_PIPELINE_DEVICES_H
#define CBM_PIPELINE_DEVICES_H

#include "usb/drive.h"

/* The caller ends with `(*out)->ops->close`. `options->cancel` must outlive the drive. */
enum cbm_status cbm_drive_open(const struct cbm_drive_options *options, struct cbm_drive **out,
                               struct cbm_error *err);

#endif

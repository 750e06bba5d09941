/* From --device to an open drive, for every kind of interface and the simulator. */
#ifndef CBM_PIPELINE_DEVICES_H
#define CBM_PIPELINE_DEVICES_H

#include "usb/drive.h"

/* The caller ends with `(*out)->ops->close`. `options->cancel` must outlive the drive. */
enum cbm_status cbm_drive_open(const struct cbm_drive_options *options, struct cbm_drive **out,
                               struct cbm_error *err);

/* Whether `device` is "NAME" or "NAME:...", in any letter case. */
bool cbm_device_is(const char *device, const char *name);
/* The FILE of "sim:FILE,KEY=VALUE", which the caller frees. NULL for any other `device`, or none.
 */
char *cbm_device_file(const char *device);
/* The failure where no interface of any kind is attached, with what to check. */
enum cbm_status cbm_fail_no_interface(struct cbm_error *err);

#endif

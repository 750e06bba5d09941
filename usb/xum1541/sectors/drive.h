/* A Commodore drive as a source and sink of sectors, with no code of ours in it. */
#ifndef CBM_XUM1541_SECTORS_DRIVE_H
#define CBM_XUM1541_SECTORS_DRIVE_H

#include "usb/xum1541/unit.h"

/* On success the drive has a copy of `bus` and owns its adapter. A unit without a `model` has a
 * bus, and refuses all else. */
enum cbm_status cbm_xum_sector_drive_new(const struct cbm_xum_bus *bus,
                                         const struct cbm_xum_unit *unit, int mechanism,
                                         const struct cbm_drive_options *options,
                                         struct cbm_drive **out, struct cbm_error *err);

/* Whether a drive that formats `native` can read such a disk, and whether it can make one. */
bool cbm_xum_reads(const struct cbm_geometry *native, const struct cbm_geometry *disk);
bool cbm_xum_formats(const struct cbm_geometry *native, const struct cbm_geometry *disk);

#endif

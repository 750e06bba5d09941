/* --map: the disk's surface as a picture. Safe from any thread. */
#ifndef CBM_CLI_SVG_H
#define CBM_CLI_SVG_H

#include "formats/sectors.h"

enum cbm_status cli_svg_save(const char *path, const struct cbm_disk *disk, bool replace,
                             struct cbm_error *err);

#endif

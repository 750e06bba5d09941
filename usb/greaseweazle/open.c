#include "usb/greaseweazle/open.h"

#include <glob.h>
#include <string.h>

#include "usb/greaseweazle/drive.h"

/* Where the system shows its serial port, under a name that holds the serial number. */
#ifdef __APPLE__
#define PORT_PATTERN "/dev/cu.usbmodemGW*"
#else
#define PORT_PATTERN "/dev/serial/by-id/usb-*Greaseweazle*"
#endif

static bool open_its_port(const char *serial, const struct cbm_drive_options *options,
                          struct gw_link **out)
{
    glob_t ports = {0};
    const char *path = NULL;
    size_t matches = 0;
    glob(PORT_PATTERN, 0, NULL, &ports);
    for (size_t i = 0; i < ports.gl_pathc; i++) {
        if (!serial || strstr(ports.gl_pathv[i], serial)) {
            path = ports.gl_pathv[i];
            matches++;
        }
    }
    bool opened = matches == 1 && gw_link_open_port(path, options, out, NULL) == CBM_OK;
    globfree(&ports);
    return opened;
}

enum cbm_status cbm_greaseweazle_open(const char *serial, const struct cbm_drive_options *options,
                                      struct cbm_drive **out, struct cbm_error *err)
{
    struct gw_link *link = NULL;
    CBM_TRY(cbm_greaseweazle_check(options, err));
    enum cbm_status status = gw_link_open_usb(serial, options, &link, err);
    if (status == CBM_OK || (status == CBM_ERR_PERMISSION && open_its_port(serial, options, &link)))
        return cbm_greaseweazle_attach(link, options, out, err);
    return status;
}

enum cbm_status cbm_greaseweazle_open_port(const char *path,
                                           const struct cbm_drive_options *options,
                                           struct cbm_drive **out, struct cbm_error *err)
{
    struct gw_link *link = NULL;
    CBM_TRY(cbm_greaseweazle_check(options, err));
    CBM_TRY(gw_link_open_port(path, options, &link, err));
    return cbm_greaseweazle_attach(link, options, out, err);
}

/* What the user may say about the simulated drive: the KEY=VALUE of --device sim. Plain data. */
#ifndef CBM_SIMULATOR_SETTINGS_H
#define CBM_SIMULATOR_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

#include "formats/error.h"

struct cbm_sim_settings {
    double rpm;
    int tpi;     /* 0 until it is chosen to suit the disk */
    double wear; /* 0 to 1; negative until it is chosen likewise */
    uint64_t seed;
    bool index, protect, realtime;
};

struct cbm_sim_settings cbm_sim_defaults(void);
/* Takes the first `size` characters of `text` as KEY=VALUE. CBM_ERR_ARGUMENT says what is valid. */
enum cbm_status cbm_sim_set(struct cbm_sim_settings *settings, const char *text, size_t size,
                            struct cbm_error *err);

#endif

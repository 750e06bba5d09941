/* The simulated drive with a disk in it: from a file, and back to the file if it is written. One
 * thread uses a simulation at a time. */
#ifndef CBM_PIPELINE_SIMULATION_H
#define CBM_PIPELINE_SIMULATION_H

#include <stdatomic.h>

#include "formats/geometry.h"
#include "usb/simulator/firmware.h"

struct cbm_simulation_plan {
    struct cbm_sim_settings settings;    /* the spec's own are put on top */
    bool for_writing;                    /* the file must be an SCP, and is blank if absent */
    bool may_be_blank;                   /* an absent SCP is a blank disk in any case */
    const struct cbm_geometry *geometry; /* what a blank disk is to become; may be NULL */
    const atomic_bool *cancel;
    struct cbm_notes *notes;
};

struct cbm_simulation {
    struct cbm_sim *sim;
    char *path; /* NULL for the demo disk */
    bool saves; /* what is written goes to `path` */
};

/* A spec is "[FILE][,KEY=VALUE...]". Without a file it is the demo disk. */
size_t cbm_simulation_path_size(const char *spec);
enum cbm_status cbm_simulation_begin(const char *spec, const struct cbm_simulation_plan *plan,
                                     struct cbm_simulation **out, struct cbm_error *err);
/* Saves the disk if it was written, and frees the simulation whatever the result. */
enum cbm_status cbm_simulation_end(struct cbm_simulation *simulation, struct cbm_error *err);

#endif

/* The simulated PC drive at the end of the cable: spindle, stepper and sensors. One thread uses it
 * at a time. Times are in nanoseconds on the simulator's clock. */
#ifndef CBM_SIMULATOR_FLOPPY_H
#define CBM_SIMULATOR_FLOPPY_H

#include "usb/simulator/channel.h"
#include "usb/simulator/settings.h"

#define SIM_NEVER UINT64_MAX

struct sim_floppy {
    struct cbm_sim_settings settings; /* with `tpi` and `wear` chosen */
    struct sim_medium medium;
    bool powered, has_disk;
    bool selected, motor;
    int head; /* the side */
    int cylinder;
    double rest_offset;
    uint64_t ready_ns; /* when the spindle is at speed */

    /* What has been done to it. */
    int innermost, knocks; /* steps against the inner stop */
    size_t writes;
    bool out_of_memory; /* a write was lost */

    /* The read in progress. */
    struct sim_channel channel;
    struct sim_pulses pulses;
    size_t next_pulse;
    uint64_t arc;
};

/* A powered drive that holds a blank disk. The caller frees `medium`. */
void sim_floppy_init(struct sim_floppy *floppy, const struct cbm_sim_settings *settings);
int sim_floppy_cylinders(const struct sim_floppy *floppy);

/* Like a real drive, it heeds its inputs and drives its outputs only while it is selected. */
void sim_floppy_set_motor(struct sim_floppy *floppy, bool on, uint64_t now_ns);
void sim_floppy_step(struct sim_floppy *floppy, int direction, uint64_t now_ns);
bool sim_floppy_at_track_0(const struct sim_floppy *floppy);
bool sim_floppy_protected(const struct sim_floppy *floppy);
/* The first index pulse after that time, or SIM_NEVER. */
uint64_t sim_floppy_next_index(const struct sim_floppy *floppy, uint64_t after_ns);

void sim_floppy_start_read(struct sim_floppy *floppy, uint64_t now_ns);
/* Gives the next pulse, unless it comes after `until_ns`. Jitter may put it before the last. */
bool sim_floppy_next_pulse(struct sim_floppy *floppy, uint64_t until_ns, double *pulse_ns);
/* The write gate was open between those times. `flux` counts from the first, and may run past the
 * second. */
void sim_floppy_write(struct sim_floppy *floppy, uint64_t start_ns, uint64_t end_ns,
                      const struct cbm_flux *flux);

#endif

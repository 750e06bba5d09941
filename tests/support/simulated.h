/* A simulated Greaseweazle for unit tests, with the real driver on top where that is wanted. */
#ifndef CBM_TESTS_SIMULATED_H
#define CBM_TESTS_SIMULATED_H

#include "usb/drive.h"
#include "usb/simulator/firmware.h"

/* With a blank disk, at 96 tpi and without wear unless `text` (KEY=VALUE, separated by spaces)
 * says otherwise. The caller frees it. */
struct cbm_sim *simulated_new(const char *text);
/* Lays a track of evenly spaced reversals, as a drive of that pitch would have written it. */
void simulated_lay_tone(struct cbm_sim *sim, int tpi, int cylinder, uint32_t interval_ns);
/* `options` may be NULL. Closing the drive leaves the simulator to the caller. */
struct cbm_drive *simulated_drive(struct cbm_sim *sim, const struct cbm_drive_options *options);

/* The share of a read's time that is taken up by intervals within 5% of `ns`. */
double share_of_tone(const struct cbm_flux *flux, double ns);

#endif

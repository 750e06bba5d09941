/* The host's monotonic clock, which paces and times all that a device does. Safe from any thread.
 */
#ifndef CBM_USB_CLOCK_H
#define CBM_USB_CLOCK_H

/* Seconds from some fixed moment. */
double cbm_clock_seconds(void);
/* A signal may cut it short. */
void cbm_clock_sleep(double seconds);

#endif

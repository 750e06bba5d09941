/* Between the simulated firmware's own files. */
#ifndef CBM_SIMULATOR_FIRMWARE_PARTS_H
#define CBM_SIMULATOR_FIRMWARE_PARTS_H

#include "usb/simulator/firmware.h"

static inline uint64_t sim_delay(const struct cbm_sim *sim, enum gw_delay which)
{
    return cbm_le16(sim->delays + 2 * (size_t)which);
}

static inline size_t sim_buffered(const struct cbm_sim *sim)
{
    return sim->buffer.size - sim->consumed;
}

/* firmware.c */
void sim_push(struct sim_endpoint *endpoint, const uint8_t *bytes, size_t size);
/* Moves a packet from the host into the buffer, if there is one and it fits. */
bool sim_take_packet(struct cbm_sim *sim);
/* Empties the buffer, sends `reply` once the device is no longer busy, and kicks the watchdog. */
void sim_answer(struct cbm_sim *sim, const uint8_t *reply, size_t size);
void sim_kick_watchdog(struct cbm_sim *sim);

/* commands.c */
void sim_execute(struct cbm_sim *sim);
void sim_power_on(struct cbm_sim *sim);
void sim_stop_drives(struct cbm_sim *sim);

/* operations.c. `arguments` are the command's, padded with zeros; `size` is without the padding. */
enum gw_ack sim_start_read(struct cbm_sim *sim, const uint8_t *arguments, size_t size);
enum gw_ack sim_start_write(struct cbm_sim *sim, const uint8_t *arguments);
enum gw_ack sim_start_erase(struct cbm_sim *sim, const uint8_t *arguments);
/* Brings the operation up to now, and returns when it next needs to be looked at. */
uint64_t sim_continue(struct cbm_sim *sim);
/* Closes the write gate, if it is open. */
void sim_close_gate(struct cbm_sim *sim, uint64_t at_ns);

#endif

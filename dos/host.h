/* The computer's side of a conversation with a DOS, over any bus. These fail only when the bus
 * does; cbm_dos_status_check turns a DOS error into a failure. */
#ifndef CBM_DOS_HOST_H
#define CBM_DOS_HOST_H

#include "dos/bus.h"
#include "dos/status.h"
#include "formats/bytes.h"

/* Reads the status line, which clears it. CBM_ERR_NO_DEVICE if the unit says nothing, and
 * CBM_ERR_DEVICE if it says something else. */
enum cbm_status cbm_bus_status(struct cbm_bus *bus, int unit, struct cbm_dos_status *out,
                               struct cbm_error *err);
/* Sends one command, keeping a CR among its last bytes from being taken as its end. */
enum cbm_status cbm_bus_send(struct cbm_bus *bus, int unit, const uint8_t *command, size_t size,
                             struct cbm_error *err);
/* Sends a command made of text, then reads the status unless `status` is NULL. */
CBM_PRINTF(5, 6)
enum cbm_status cbm_bus_command(struct cbm_bus *bus, int unit, struct cbm_dos_status *status,
                                struct cbm_error *err, const char *format, ...);

/* M-R and M-W of any size, in pieces that DOS 2 and later take. DOS 1 reads one byte at a time. */
enum cbm_status cbm_bus_memory_read(struct cbm_bus *bus, int unit, unsigned address, uint8_t *bytes,
                                    size_t size, struct cbm_error *err);
enum cbm_status cbm_bus_memory_write(struct cbm_bus *bus, int unit, unsigned address,
                                     const uint8_t *bytes, size_t size, struct cbm_error *err);

/* Appends what a channel gives up to EOI. CBM_ERR_LIMIT if that is more than `limit` bytes. */
enum cbm_status cbm_bus_read_all(struct cbm_bus *bus, int unit, int channel, size_t limit,
                                 struct cbm_buffer *out, struct cbm_error *err);

#endif

/* A simulated Greaseweazle V4 with one drive, which is A on a PC cable and 0 on a straight one. It
 * is seen from its USB endpoints, on a virtual clock. One thread uses it at a time.
 *
 * It refuses what the firmware refuses, and also updates, board tests and bandwidth tests. */
#ifndef CBM_SIMULATOR_FIRMWARE_H
#define CBM_SIMULATOR_FIRMWARE_H

#include "formats/bytes.h"
#include "usb/greaseweazle/protocol.h"
#include "usb/simulator/floppy.h"

#define SIM_TICK_HZ 72000000
#define SIM_UNITS 4
/* From the host's asking for a transfer to its first packet. */
#define SIM_TURNAROUND_NS 250000

enum sim_state {
    SIM_IDLE,
    SIM_READING,
    SIM_READ_ENDING, /* the rest of the buffer goes out */
    SIM_WRITE_FILLING,
    SIM_WRITE_CUEING,
    SIM_WRITING,
    SIM_WRITE_ENDING, /* the rest of the stream is thrown away */
    SIM_ERASING,
};

/* An endpoint holds two packets. */
struct sim_endpoint {
    struct {
        uint8_t bytes[GW_PACKET_SIZE];
        size_t size;
    } packets[2];
    size_t count;
};

/* The read, write or erase in progress. */
struct sim_operation {
    uint64_t start_ns, end_ns, index_ns; /* the last two may be SIM_NEVER */
    uint64_t ticks;                      /* read: up to the last code; write: decoded so far */
    unsigned pulses, pulse_limit;        /* read: of the index */
    uint64_t linger_ns;
    bool from_index, to_index, stream_ended;
    uint32_t pending; /* write: ticks since the last reversal */
};

struct cbm_sim {
    struct sim_floppy floppy;
    uint64_t now_ns;
    double real_origin; /* the host's clock when that was 0, for `realtime` */
    /* These may be changed at the start, to make it another device. */
    int version;
    bool in_bootloader;
    size_t buffer_size;

    enum sim_state state;
    struct sim_endpoint in, out;
    struct cbm_buffer buffer; /* a command, or a stream from `consumed` on */
    size_t consumed;
    struct cbm_buffer reply; /* waits for room in `in` */
    uint64_t busy_until_ns;  /* in a command that blocks, such as a seek */
    uint64_t settled_ns, write_over_ns, watchdog_ns;
    unsigned baud;
    uint8_t delays[2 * GW_DELAYS];

    int bus, unit; /* -1 for no unit */
    struct {
        bool homed, motor;
        int cylinder;
    } units[SIM_UNITS];
    bool density_high;

    struct sim_operation operation;
    struct cbm_flux written;
    enum gw_ack flux_status;
};

/* With a blank disk, which sim_medium_load may fill. NULL without memory. */
struct cbm_sim *cbm_sim_new(const struct cbm_sim_settings *settings);
void cbm_sim_free(struct cbm_sim *sim);

/* False, or -1, is a NAK: not yet. A packet has up to GW_PACKET_SIZE bytes. */
bool cbm_sim_packet_out(struct cbm_sim *sim, const uint8_t *bytes, size_t size);
int cbm_sim_packet_in(struct cbm_sim *sim, uint8_t *bytes);
bool cbm_sim_set_speed(struct cbm_sim *sim, unsigned baud);
/* SET_CONFIGURATION, and a reset of its port. */
void cbm_sim_configure(struct cbm_sim *sim);
void cbm_sim_reset(struct cbm_sim *sim);

/* Lets time pass up to `until_ns`, or less once a NAK may have turned into an answer. */
void cbm_sim_run(struct cbm_sim *sim, uint64_t until_ns);
void cbm_sim_let_pass(struct cbm_sim *sim, uint64_t ns);
/* Whether it has work to finish that needs nothing more from the host. */
bool cbm_sim_working(const struct cbm_sim *sim);

#endif

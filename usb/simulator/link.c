#include "usb/simulator/link.h"

#include <stdlib.h>

#define BYTE_NS 667
#define PACKET_OVERHEAD_BYTES 15
#define TRANSFER_SIZE 16384

struct sim_link {
    struct gw_link link;
    struct cbm_sim *sim;
    struct cbm_sim_owner owner;
    double seconds; /* the virtual clock, for the trace */
    uint8_t input[TRANSFER_SIZE];
};

static void pass(struct sim_link *self, uint64_t ns)
{
    cbm_sim_let_pass(self->sim, ns);
    self->seconds = (double)self->sim->now_ns * 1e-9;
}

static void pass_packet(struct sim_link *self, size_t size)
{
    pass(self, (size + PACKET_OVERHEAD_BYTES) * BYTE_NS);
}

static uint64_t deadline_after(const struct sim_link *self, double timeout)
{
    return self->sim->now_ns + (uint64_t)(timeout * 1e9);
}

/* After a NAK. */
static enum cbm_status await(struct sim_link *self, uint64_t deadline_ns, struct cbm_error *err)
{
    const uint64_t slice_ns = 20000000;
    if (cbm_cancelled(self->link.cancel))
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    if (self->sim->now_ns >= deadline_ns)
        return cbm_fail(err, CBM_ERR_TIMEOUT, "the simulated drive stopped answering");
    cbm_sim_run(self->sim, CBM_MIN(deadline_ns, self->sim->now_ns + slice_ns));
    pass(self, 0);
    return CBM_OK;
}

static enum cbm_status send_bytes(struct gw_link *link, const uint8_t *bytes, size_t size,
                                  double timeout, struct cbm_error *err)
{
    struct sim_link *self = (struct sim_link *)link;
    uint64_t deadline_ns = deadline_after(self, timeout);
    cbm_trace_bytes(link->trace, "out", GW_ENDPOINT_OUT, bytes, size);
    pass(self, SIM_TURNAROUND_NS);
    for (size_t at = 0; at < size; at += GW_PACKET_SIZE) {
        size_t part = CBM_MIN(size - at, GW_PACKET_SIZE);
        while (!cbm_sim_packet_out(self->sim, bytes + at, part))
            CBM_TRY(await(self, deadline_ns, err));
        pass_packet(self, part);
    }
    return CBM_OK;
}

static enum cbm_status receive_bytes(struct gw_link *link, const uint8_t **bytes, size_t *size,
                                     double timeout, struct cbm_error *err)
{
    struct sim_link *self = (struct sim_link *)link;
    uint64_t deadline_ns = deadline_after(self, timeout);
    *bytes = self->input;
    *size = 0;
    for (int part = GW_PACKET_SIZE; part == GW_PACKET_SIZE && *size < TRANSFER_SIZE;) {
        while ((part = cbm_sim_packet_in(self->sim, self->input + *size)) < 0)
            CBM_TRY(await(self, deadline_ns, err));
        *size += (size_t)part;
        pass_packet(self, (size_t)part);
    }
    cbm_trace_bytes(link->trace, "in", GW_ENDPOINT_IN, *bytes, *size);
    return CBM_OK;
}

static enum cbm_status set_speed(struct gw_link *link, unsigned baud, double timeout,
                                 struct cbm_error *err)
{
    struct sim_link *self = (struct sim_link *)link;
    uint64_t deadline_ns = deadline_after(self, timeout);
    cbm_trace_note(link->trace, "%u baud", baud);
    pass(self, SIM_TURNAROUND_NS);
    while (!cbm_sim_set_speed(self->sim, baud))
        CBM_TRY(await(self, deadline_ns, err));
    return CBM_OK;
}

static double pass_time(struct gw_link *link, double seconds)
{
    struct sim_link *self = (struct sim_link *)link;
    pass(self, (uint64_t)(seconds * 1e9));
    return self->seconds;
}

static enum cbm_status release(struct cbm_sim_owner owner, struct cbm_error *err)
{
    return owner.release ? owner.release(owner.context, err) : CBM_OK;
}

static enum cbm_status close_link(struct gw_link *link, struct cbm_error *err)
{
    enum cbm_status released = release(((struct sim_link *)link)->owner, err);
    enum cbm_status traced = cbm_trace_close(link->trace, released == CBM_OK ? err : NULL);
    free(link);
    return released != CBM_OK ? released : traced;
}

enum cbm_status cbm_sim_link_open(struct cbm_sim *sim, struct cbm_sim_owner owner,
                                  const struct cbm_drive_options *options, struct gw_link **out,
                                  struct cbm_error *err)
{
    static const struct gw_link_ops ops = {.send = send_bytes,
                                           .receive = receive_bytes,
                                           .set_speed = set_speed,
                                           .close = close_link,
                                           .pass_time = pass_time};
    struct sim_link *self = calloc(1, sizeof *self);
    if (!self) {
        release(owner, NULL);
        return cbm_fail_nomem(err);
    }
    self->link = (struct gw_link){.ops = &ops, .cancel = options->cancel, .where = "simulated"};
    self->sim = sim;
    self->owner = owner;
    enum cbm_status status = cbm_trace_open(options->trace, &self->link.trace, err);
    if (status != CBM_OK) {
        close_link(&self->link, NULL);
        return status;
    }
    cbm_trace_use_clock(self->link.trace, &self->seconds);
    *out = &self->link;
    return CBM_OK;
}

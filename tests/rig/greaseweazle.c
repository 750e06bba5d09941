/* The rig's Greaseweazle: the product's own simulator behind USB descriptors, with faults. */
#include <libusb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/rig/device.h"
#include "transcoder/pipeline/simulation.h"

#define CDC_SET_CONTROL_LINE_STATE 0x22
#define CDC_SEND_BREAK 0x23
#define OVERFLOWING_BUFFER_SIZE 4096

/* clang-format off */
static const uint8_t descriptors[] = {
    18, LIBUSB_DT_DEVICE, 0x00, 0x02, LIBUSB_CLASS_COMM, 0, 0, 64,
    GW_VENDOR & 0xFF, GW_VENDOR >> 8, GW_PRODUCT & 0xFF, GW_PRODUCT >> 8, 0x00, 0x01, 1, 2, 3, 1,
    9, LIBUSB_DT_CONFIG, 48, 0, GW_INTERFACES, 1, 0, 0x80, 250,
    9, LIBUSB_DT_INTERFACE, 0, 0, 1, LIBUSB_CLASS_COMM, 2, 1, 0,
    7, LIBUSB_DT_ENDPOINT, 0x81, LIBUSB_TRANSFER_TYPE_INTERRUPT, 64, 0, 255,
    9, LIBUSB_DT_INTERFACE, 1, 0, 2, LIBUSB_CLASS_DATA, 0, 0, 0,
    7, LIBUSB_DT_ENDPOINT, GW_ENDPOINT_OUT, LIBUSB_TRANSFER_TYPE_BULK, GW_PACKET_SIZE, 0, 0,
    7, LIBUSB_DT_ENDPOINT, GW_ENDPOINT_IN, LIBUSB_TRANSFER_TYPE_BULK, GW_PACKET_SIZE, 0, 0,
};
/* clang-format on */

struct adapter {
    struct rig_device device;
    struct cbm_simulation *simulation;
    struct cbm_sim *sim;
    size_t buffer_size;
    /* How many more times each is to happen. */
    long overflows, underflows, garbled_packets;
};

static struct adapter *adapter_of(struct rig_device *device)
{
    return (struct adapter *)device;
}

static int control(struct rig_device *device, const struct cbm_usb_setup *setup, uint8_t *data)
{
    struct cbm_sim *sim = adapter_of(device)->sim;
    if (setup->type == 0 && setup->request == LIBUSB_REQUEST_SET_CONFIGURATION) {
        cbm_sim_configure(sim);
        return 0;
    }
    if (setup->type != GW_CDC_REQUEST_OUT)
        return RIG_STALL;
    if (setup->request == GW_CDC_SET_LINE_CODING && setup->length == GW_CDC_LINE_CODING_SIZE)
        return cbm_sim_set_speed(sim, cbm_le32(data)) ? setup->length : RIG_NAK;
    bool ignored = setup->request == CDC_SET_CONTROL_LINE_STATE || setup->request == CDC_SEND_BREAK;
    return ignored ? 0 : RIG_STALL;
}

/* Overflow and underflow come about as in life: the host's packets are held up. */

static int packet_out(struct rig_device *device, int endpoint, const uint8_t *data, size_t size)
{
    struct adapter *self = adapter_of(device);
    (void)endpoint;
    if (self->underflows &&
        (self->sim->state == SIM_WRITE_CUEING || self->sim->state == SIM_WRITING))
        return RIG_NAK;
    return cbm_sim_packet_out(self->sim, data, size) ? 0 : RIG_NAK;
}

static int packet_in(struct rig_device *device, int endpoint, uint8_t *data)
{
    struct adapter *self = adapter_of(device);
    (void)endpoint;
    if (self->overflows && self->sim->state == SIM_READING)
        return RIG_NAK;
    int size = cbm_sim_packet_in(self->sim, data);
    if (size > 1 && self->garbled_packets) {
        self->garbled_packets--;
        memset(data, 0xFF, (size_t)size - 1);
    }
    return size < 0 ? RIG_NAK : size;
}

static void run(struct rig_device *device, uint64_t until_ns)
{
    const uint64_t slice_ns = 1000000;
    struct adapter *self = adapter_of(device);
    struct cbm_sim *sim = self->sim;
    enum sim_state before = sim->state;
    bool holding_up = self->overflows || self->underflows;
    sim->buffer_size =
        self->overflows && before == SIM_READING ? OVERFLOWING_BUFFER_SIZE : self->buffer_size;
    cbm_sim_run(sim, holding_up ? CBM_MIN(until_ns, sim->now_ns + slice_ns) : until_ns);
    if (before == SIM_READING && sim->flux_status == GW_OVERFLOW && self->overflows)
        self->overflows--;
    if (before == SIM_WRITING && sim->flux_status == GW_UNDERFLOW && self->underflows)
        self->underflows--;
    device->now_ns = sim->now_ns;
}

/* Plays a program that was killed after it had sent `last`, and never read the answer. */
static void abandon_after(struct cbm_sim *sim, const uint8_t *last, size_t size)
{
    static const uint8_t start[][4] = {
        {GW_SET_BUS, 3, GW_BUS_PC}, {GW_SELECT, 3, 0}, {GW_MOTOR, 4, 0, 1}, {GW_SEEK, 3, 20}};
    uint8_t reply[GW_PACKET_SIZE];
    for (size_t i = 0; i < CBM_COUNT(start); i++) {
        cbm_sim_packet_out(sim, start[i], start[i][1]);
        while (cbm_sim_packet_in(sim, reply) < 0)
            cbm_sim_let_pass(sim, 1000000);
    }
    cbm_sim_packet_out(sim, last, size);
    cbm_sim_let_pass(sim, 50000000);
}

static void abandon(struct cbm_sim *sim, const char *what)
{
    if (strcmp(what, "write") == 0) {
        /* Too little of a stream for the write to start, and more of it waiting in the endpoint. */
        uint8_t stream[GW_PACKET_SIZE];
        memset(stream, 234, sizeof stream);
        abandon_after(sim, (uint8_t[]){GW_WRITE_FLUX, 4, 1, 0}, 4);
        while (cbm_sim_packet_out(sim, stream, sizeof stream))
            continue;
    } else if (strcmp(what, "command") == 0) {
        abandon_after(sim, (uint8_t[]){GW_ERASE_FLUX, 6, 0xFF}, 3);
    } else {
        abandon_after(sim, (uint8_t[]){GW_READ_FLUX, 8, 0, 0, 0, 0, 0, 0}, 8);
    }
}

static void fault(struct rig_device *device, const char *name, const char *value)
{
    struct adapter *self = adapter_of(device);
    long times = *value ? strtol(value, NULL, 10) : 1;
    if (strcmp(name, "overflow") == 0)
        self->overflows = times;
    else if (strcmp(name, "underflow") == 0)
        self->underflows = times;
    else if (strcmp(name, "garble") == 0)
        self->garbled_packets = times;
    else if (strcmp(name, "eject") == 0)
        self->sim->floppy.has_disk = false;
    else if (strcmp(name, "insert") == 0)
        self->sim->floppy.has_disk = true;
    else if (strcmp(name, "protect") == 0)
        self->sim->floppy.settings.protect = true;
    else if (strcmp(name, "power-off") == 0)
        self->sim->floppy.powered = false;
    else if (strcmp(name, "bootloader") == 0)
        self->sim->in_bootloader = true;
    else if (strcmp(name, "abandoned") == 0)
        abandon(self->sim, value);
    device->now_ns = self->sim->now_ns;
}

static void reset(struct rig_device *device)
{
    cbm_sim_reset(adapter_of(device)->sim);
}

static bool working(const struct rig_device *device)
{
    return cbm_sim_working(((const struct adapter *)device)->sim);
}

static enum cbm_status close_adapter(struct rig_device *device, struct cbm_error *err)
{
    struct adapter *self = adapter_of(device);
    const struct sim_floppy *floppy = &self->sim->floppy;
    fprintf(stderr, "rig: motor %s, innermost cylinder %d, %d steps against the stop, %zu writes\n",
            floppy->motor ? "on" : "off", floppy->innermost, floppy->knocks, floppy->writes);
    if (floppy->writes && !self->simulation->saves)
        fputs("rig: what was written is not saved, because the --disk is no SCP file\n", stderr);
    enum cbm_status status = cbm_simulation_end(self->simulation, err);
    free(self);
    return status;
}

static enum cbm_status parse_settings(const struct rig_options *options,
                                      struct cbm_sim_settings *settings, int *version,
                                      struct cbm_error *err)
{
    static const char firmware[] = "firmware=";
    if (options->model || options->cable)
        fputs("rig: --model and --cable mean nothing to a Greaseweazle\n", stderr);
    for (size_t i = 0; i < options->setting_count; i++) {
        const char *text = options->settings[i];
        if (strncmp(text, firmware, strlen(firmware)) != 0) {
            CBM_TRY(cbm_sim_set(settings, text, strlen(text), err));
            continue;
        }
        char *end;
        unsigned long major = strtoul(text + strlen(firmware), &end, 10);
        unsigned long minor = *end == '.' ? strtoul(end + 1, &end, 10) : ULONG_MAX;
        if (*end || major > UINT8_MAX || minor > UINT8_MAX)
            return cbm_fail(err, CBM_ERR_ARGUMENT, "%s: expected a version such as 1.6", text);
        *version = (int)GW_VERSION(major, minor);
    }
    return CBM_OK;
}

static enum cbm_status create(const struct rig_options *options, struct rig_device **out,
                              struct cbm_error *err)
{
    static const struct rig_device_ops ops = {.control = control,
                                              .packet_out = packet_out,
                                              .packet_in = packet_in,
                                              .run = run,
                                              .fault = fault,
                                              .close = close_adapter,
                                              .reset = reset,
                                              .working = working};
    struct cbm_simulation_plan plan = {.settings = cbm_sim_defaults(), .may_be_blank = true};
    struct cbm_simulation *simulation;
    const char *spec = options->disk ? options->disk : "";
    int version = 0;
    CBM_TRY(parse_settings(options, &plan.settings, &version, err));
    CBM_TRY(cbm_simulation_begin(spec, &plan, &simulation, err));
    struct adapter *self = calloc(1, sizeof *self);
    if (!self) {
        cbm_simulation_end(simulation, NULL);
        return cbm_fail_nomem(err);
    }
    self->device = (struct rig_device){
        .ops = &ops,
        .descriptors = descriptors,
        .descriptors_size = sizeof descriptors,
        .strings = {NULL, "cbmflux rig", "Greaseweazle", "GW000000000000000000000001"},
        .kernel_driver = "cdc_acm",
        .turnaround_ns = SIM_TURNAROUND_NS};
    self->simulation = simulation;
    self->sim = simulation->sim;
    self->sim->floppy.has_disk = options->disk != NULL;
    self->sim->version = version ? version : self->sim->version;
    self->buffer_size = self->sim->buffer_size;
    *out = &self->device;
    return CBM_OK;
}

const struct rig_adapter rig_greaseweazle = {
    .name = "greaseweazle",
    .faults = "overflow underflow garble eject insert protect power-off bootloader abandoned",
    .help = "  --disk    any floppy image; an SCP keeps what is written, and is blank if absent\n"
            "  --set     rpm, tpi, index, wear, seed, protect and realtime, as for --device sim;\n"
            "            firmware=MAJOR.MINOR\n"
            "  --fault   overflow[=TIMES], underflow[=TIMES], garble[=PACKETS]; eject, insert and\n"
            "            protect (the disk); power-off (the drive); bootloader;\n"
            "            abandoned=read|write|command (by a program that was killed)\n",
    .create = create,
};

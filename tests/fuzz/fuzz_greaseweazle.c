/* The Greaseweazle driver, against a device that may say anything. The input is a series of
 * transfers, each a length byte and that many bytes; the highest lengths stand for failures. */
#include "tests/fuzz/fuzz.h"
#include "tests/support/simulated.h"
#include "usb/greaseweazle/drive.h"
#include "usb/simulator/link.h"

enum {
    LONGEST_TRANSFER = 252,
    STALL,
    UNPLUG,
    TIMEOUT
};

#define REACH 42

struct script {
    struct gw_link link;
    const uint8_t *next, *end;
    double seconds;
    bool may_write;
    /* While a seed is being made: the simulator, and what it has said. */
    struct gw_link *source;
    struct cbm_buffer said;
};

static enum cbm_status send_bytes(struct gw_link *link, const uint8_t *bytes, size_t size,
                                  double timeout, struct cbm_error *err)
{
    struct script *script = (struct script *)link;
    if (!script->may_write) {
        fuzz_require(size >= 2 && bytes[1] == size);
        fuzz_require(bytes[0] != GW_WRITE_FLUX && bytes[0] != GW_ERASE_FLUX);
        fuzz_require(bytes[0] != GW_SEEK || bytes[2] < REACH);
    }
    fuzz_require(timeout > 0 && timeout < 300);
    return script->source ? script->source->ops->send(script->source, bytes, size, timeout, err)
                          : CBM_OK;
}

static enum cbm_status record(struct script *script, const uint8_t **bytes, size_t *size,
                              double timeout, struct cbm_error *err)
{
    enum cbm_status status =
        script->source->ops->receive(script->source, bytes, size, timeout, err);
    if (status != CBM_OK)
        cbm_buffer_put8(&script->said, TIMEOUT);
    for (size_t at = 0; status == CBM_OK && at < *size; at += LONGEST_TRANSFER) {
        size_t part = CBM_MIN(*size - at, LONGEST_TRANSFER);
        cbm_buffer_put8(&script->said, (unsigned)part);
        cbm_buffer_put(&script->said, *bytes + at, part);
    }
    return status;
}

static enum cbm_status receive_bytes(struct gw_link *link, const uint8_t **bytes, size_t *size,
                                     double timeout, struct cbm_error *err)
{
    struct script *script = (struct script *)link;
    fuzz_require(timeout > 0 && timeout < 300);
    if (script->source)
        return record(script, bytes, size, timeout, err);
    size_t length = script->next < script->end ? *script->next++ : UNPLUG;
    if (length > LONGEST_TRANSFER)
        return cbm_fail(err,
                        length == STALL    ? CBM_ERR_DEVICE
                        : length == UNPLUG ? CBM_ERR_NO_DEVICE
                                           : CBM_ERR_TIMEOUT,
                        "the link failed");
    *bytes = script->next;
    *size = CBM_MIN(length, (size_t)(script->end - script->next));
    script->next += *size;
    return CBM_OK;
}

static enum cbm_status set_speed(struct gw_link *link, unsigned baud, double timeout,
                                 struct cbm_error *err)
{
    struct gw_link *source = ((struct script *)link)->source;
    return source ? source->ops->set_speed(source, baud, timeout, err) : CBM_OK;
}

static enum cbm_status do_nothing(struct gw_link *link, struct cbm_error *err)
{
    (void)link;
    (void)err;
    return CBM_OK;
}

static double pass_time(struct gw_link *link, double seconds)
{
    struct script *script = (struct script *)link;
    if (script->source)
        script->source->ops->pass_time(script->source, seconds);
    return script->seconds += seconds;
}

static void check_read(struct cbm_drive *drive, int cylinder, double duration_ns)
{
    struct cbm_flux flux = {0};
    struct cbm_error err = {0};
    struct cbm_flux_request request = {cylinder, 0, duration_ns, 2};
    if (drive->flux->read(drive, &request, &flux, &err) == CBM_OK) {
        fuzz_require(flux.tick_ns > 0);
        for (size_t i = 1; i < flux.index_count; i++)
            fuzz_require(flux.index[i] > flux.index[i - 1]);
    } else {
        fuzz_require(err.message[0]);
    }
    cbm_flux_free(&flux);
}

static void play(struct script *script)
{
    static const struct gw_link_ops ops = {.send = send_bytes,
                                           .receive = receive_bytes,
                                           .set_speed = set_speed,
                                           .close = do_nothing,
                                           .reset = do_nothing,
                                           .pass_time = pass_time};
    uint32_t intervals[] = {130, 260, 390, 10000, 130};
    struct cbm_flux track = {.tick_ns = 25, .intervals = intervals, .count = CBM_COUNT(intervals)};
    struct cbm_drive *drive;
    script->link.ops = &ops;
    if (cbm_greaseweazle_attach(&script->link, &(struct cbm_drive_options){.cylinders = REACH},
                                &drive, NULL) != CBM_OK)
        return;
    check_read(drive, 0, 1e6);
    check_read(drive, REACH - 1, script->source ? 1e6 : 3e9);
    drive->flux->set_density(drive, true, NULL);
    drive->ops->check_writable(drive, NULL);
    script->may_write = true;
    drive->flux->write(drive, 2, 1, &track, true, NULL);
    drive->flux->erase(drive, 3, 0, 1e6, NULL);
    script->may_write = false;
    drive->ops->rest(drive, NULL);
    drive->ops->close(drive, NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    play(&(struct script){.next = data, .end = data + size});
    return 0;
}

void fuzz_make_seeds(void)
{
    static const char *const settings[] = {"", "index=0", "protect=1"};
    for (size_t i = 0; i < CBM_COUNT(settings); i++) {
        struct cbm_sim *sim = simulated_new(settings[i]);
        struct script script = {0};
        fuzz_require(cbm_sim_link_open(sim, (struct cbm_sim_owner){0},
                                       &(struct cbm_drive_options){0}, &script.source,
                                       NULL) == CBM_OK);
        play(&script);
        fuzz_seed(script.said.data, script.said.size);
        script.source->ops->close(script.source, NULL);
        cbm_buffer_free(&script.said);
        cbm_sim_free(sim);
    }
}

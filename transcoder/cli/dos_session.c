/* Running DOS commands on a bus, and moving their buffers' bytes. */
#include "dos/host.h"
#include "transcoder/cli/dos_script.h"
#include "transcoder/cli/terminal.h"
#include "usb/clock.h"

#define RESET_SECONDS 3.0 /* a drive that tests its memory does not answer the bus */
#define DUMP_WIDTH 16

struct session {
    struct cli_script *script;
    struct cbm_bus *bus;
    int unit;
    bool open[CBM_COMMAND_CHANNEL];
    bool stale[CBM_COMMAND_CHANNEL]; /* its last read failed, or it was closed since */
};

static void print_status(struct session *session, const struct cbm_dos_status *status,
                         bool after_reset)
{
    /* Scripts get the same four fields from every image. */
    int length = 0;
    for (int commas = 0; status->line[length]; length++)
        if (status->line[length] == ',' && ++commas == 4 && session->script->args->image)
            break;
    cli_line(stdout, "%.*s", length, status->line);
    if (status->code >= CBM_DOS_NO_HEADER && !(after_reset && status->code == CBM_DOS_VERSION))
        session->script->dos_error = true;
}

static void deliver(struct session *session, const uint8_t *bytes, size_t size)
{
    if (session->script->args->buffer_out) {
        cbm_buffer_put(&session->script->out, bytes, size);
        return;
    }
    for (size_t start = 0; start < size; start += DUMP_WIDTH) {
        char line[3 * DUMP_WIDTH + 1];
        for (size_t i = 0; i < DUMP_WIDTH && start + i < size; i++)
            snprintf(line + 3 * i, 4, " %02x", bytes[start + i]);
        cli_line(stdout, "%s", line + 1);
    }
}

static enum cbm_status fetch(struct session *session, int channel, struct cbm_error *err)
{
    uint8_t bytes[CBM_SECTOR_SIZE + 1];
    size_t size, capacity = CBM_SECTOR_SIZE + (channel == CBM_COMMAND_CHANNEL);
    bool end;
    CBM_TRY(session->bus->ops->read(session->bus, session->unit, channel, bytes, capacity, &size,
                                    &end, err));
    /* A CR follows memory. */
    if (channel == CBM_COMMAND_CHANNEL && size > 1 && bytes[size - 1] == '\r')
        size--;
    deliver(session, bytes, size);
    return CBM_OK;
}

static enum cbm_status point(struct session *session, int channel, int at, struct cbm_error *err)
{
    return cbm_bus_command(session->bus, session->unit, NULL, err, "B-P:%d %d", channel, at);
}

/* The first try can fail on the disk's BAM, which the drive reads only once. */
static enum cbm_status open_buffer(struct session *session, int channel,
                                   struct cbm_dos_status *status, struct cbm_error *err)
{
    for (int tries = 0; tries < 2 && !session->open[channel]; tries++) {
        CBM_TRY(session->bus->ops->open(session->bus, session->unit, channel, (const uint8_t *)"#",
                                        1, err));
        CBM_TRY(cbm_bus_status(session->bus, session->unit, status, err));
        session->open[channel] = status->code == CBM_DOS_OK;
        if (session->open[channel])
            CBM_TRY(point(session, channel, 0, err));
    }
    return CBM_OK;
}

/* This also makes a real drive write its BAM. */
static enum cbm_status close_buffers(struct session *session, struct cbm_error *err)
{
    for (int channel = 0; channel < CBM_COMMAND_CHANNEL; channel++) {
        if (!session->open[channel])
            continue;
        session->open[channel] = false;
        session->stale[channel] = true;
        CBM_TRY(session->bus->ops->close(session->bus, session->unit, channel, err));
    }
    return CBM_OK;
}

static bool drops_buffers(enum cbm_dos_verb verb)
{
    return verb == CBM_VERB_NEW || verb == CBM_VERB_INITIALISE || verb == CBM_VERB_VALIDATE ||
           verb == CBM_VERB_DUPLICATE || verb == CBM_VERB_RESET || verb == CBM_VERB_RESTART;
}

static enum cbm_status put(struct session *session, int channel, const uint8_t *bytes, size_t size,
                           struct cbm_error *err)
{
    session->stale[channel] = false;
    return session->bus->ops->write(session->bus, session->unit, channel, bytes, size, err);
}

/* B-W keeps byte 0 for the length, which cannot count a full buffer. */
static enum cbm_status prepare_write(struct session *session, const struct cli_step *step,
                                     struct cbm_error *err)
{
    struct cli_script *script = session->script;
    if (!script->args->buffer_in && session->stale[step->channel])
        return cbm_fail(err, CBM_ERR_DOS,
                        "not writing the buffer of channel %d: its last read failed, or a later "
                        "command emptied it",
                        step->channel);
    if (!script->args->buffer_in)
        return CBM_OK;
    bool whole = step->verb == CBM_VERB_SECTOR_WRITE;
    size_t left = script->in.size - script->in_at;
    size_t size = whole ? CBM_SECTOR_SIZE : CBM_MAX(CBM_MIN(left, CBM_BLOCK_BYTES), 1);
    if (size > left)
        return cbm_fail(err, CBM_ERR_FORMAT, "%s has %zu bytes left, and this write takes %zu",
                        script->args->buffer_in, left, size);
    CBM_TRY(point(session, step->channel, whole ? 0 : 1, err));
    script->in_at += size;
    return put(session, step->channel, script->in.bytes + script->in_at - size, size, err);
}

/* A U1 always gives 256 bytes, so that the sectors keep their places in the file. */
static enum cbm_status finish_read(struct session *session, const struct cli_step *step, int code,
                                   struct cbm_error *err)
{
    uint8_t error = cbm_error_byte(code);
    bool whole = step->verb == CBM_VERB_SECTOR_READ;
    bool filled = error == CBM_SECTOR_OK ||
                  (whole && (error == CBM_SECTOR_DATA_CHECKSUM || error == CBM_SECTOR_BAD_GCR));
    session->stale[step->channel] = !filled;
    if (session->script->args->buffer_out && !filled)
        cbm_buffer_fill(&session->script->out, 0, whole ? CBM_SECTOR_SIZE : 0);
    if (!filled)
        return CBM_OK;
    if (code != CBM_DOS_OK)
        CBM_TRY(point(session, step->channel, 0, err));
    if (!session->script->args->buffer_out)
        return CBM_OK;
    CBM_TRY(fetch(session, step->channel, err));
    return point(session, step->channel, whole ? 0 : 1, err);
}

static enum cbm_status run_command(struct session *session, const struct cli_step *step,
                                   struct cbm_error *err)
{
    enum cbm_dos_verb verb = step->verb;
    bool resets = verb == CBM_VERB_RESET || verb == CBM_VERB_RESTART;
    if (step->channel >= 0 && (verb == CBM_VERB_SECTOR_WRITE || verb == CBM_VERB_BLOCK_WRITE))
        CBM_TRY(prepare_write(session, step, err));
    if (drops_buffers(verb))
        CBM_TRY(close_buffers(session, err));
    CBM_TRY(cbm_bus_send(session->bus, session->unit, step->bytes, step->size, err));
    if (resets && !session->script->args->image)
        cbm_clock_sleep(RESET_SECONDS);
    if (verb == CBM_VERB_MEMORY_READ)
        CBM_TRY(fetch(session, CBM_COMMAND_CHANNEL, err));

    struct cbm_dos_status status;
    CBM_TRY(cbm_bus_status(session->bus, session->unit, &status, err));
    print_status(session, &status, resets);
    if (step->channel >= 0 && (verb == CBM_VERB_SECTOR_READ || verb == CBM_VERB_BLOCK_READ))
        return finish_read(session, step, status.code, err);
    return CBM_OK;
}

static enum cbm_status run_step(struct session *session, const struct cli_step *step,
                                struct cbm_error *err)
{
    if (cbm_cancelled(cli_cancel_flag()))
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    if (step->channel >= 0) {
        struct cbm_dos_status status = {0};
        CBM_TRY(open_buffer(session, step->channel, &status, err));
        if (!session->open[step->channel]) {
            print_status(session, &status, false);
            return CBM_OK;
        }
    }
    if (step->kind == CLI_STEP_PUT)
        return put(session, step->channel, step->bytes, step->size, err);
    if (step->kind == CLI_STEP_GET)
        return fetch(session, step->channel, err);
    return run_command(session, step, err);
}

enum cbm_status cli_script_run(struct cli_script *script, struct cbm_bus *bus, int unit,
                               struct cbm_error *err)
{
    struct session session = {.script = script, .bus = bus, .unit = unit};
    if (script->count == 0) {
        struct cbm_dos_status status;
        CBM_TRY(cbm_bus_status(bus, unit, &status, err));
        print_status(&session, &status, true);
    }
    enum cbm_status status = CBM_OK;
    for (size_t i = 0; status == CBM_OK && i < script->count; i++)
        status = run_step(&session, &script->steps[i], err);
    enum cbm_status closed = close_buffers(&session, status == CBM_OK ? err : NULL);
    if (status == CBM_OK)
        status = closed;
    if (status == CBM_OK && script->in_at < script->in.size)
        cli_say("%zu bytes of %s were not written", script->in.size - script->in_at,
                script->args->buffer_in);
    return status == CBM_OK && script->out.failed ? cbm_fail_nomem(err) : status;
}

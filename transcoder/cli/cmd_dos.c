#include <string.h>

#include "dos/interpreter.h"
#include "transcoder/cli/dos_script.h"
#include "transcoder/cli/terminal.h"
#include "transcoder/cli/volume.h"

#define DEFAULT_ID ",00"

/* A disk in one of the interpreter's drives. */
struct bay {
    const char *path; /* NULL if it is empty */
    struct cbm_image image;
    struct cbm_reading reading; /* in place of `image`, for a file that cannot be changed */
    struct cbm_disk *disk;
};

static struct cli_step *first_format(const struct cli_script *script, int drive)
{
    for (size_t i = 0; i < script->count; i++)
        if (cli_step_formats(&script->steps[i]) == drive)
            return &script->steps[i];
    return NULL;
}

/* An unformatted disk of the type that the suffix names. */
static enum cbm_status create(struct bay *bay, struct cli_step *format, struct cbm_error *err)
{
    CBM_TRY(cbm_format_for_output(bay->path, &bay->image.format, err));
    const struct cbm_geometry *geometry = bay->image.format->geometry;
    if (!geometry)
        return cbm_fail(err, CBM_ERR_ARGUMENT,
                        "%s: only a sector image, such as a .d64, can be formatted; convert it "
                        "afterwards",
                        bay->path);
    CBM_TRY(cbm_file_check_output(bay->path, false, err));
    bay->disk = bay->image.disk = cbm_disk_new(geometry, cbm_geometry_last_track(geometry));
    if (format->verb == CBM_VERB_NEW && !memchr(format->bytes, ',', format->size) &&
        format->size + strlen(DEFAULT_ID) <= sizeof format->bytes) {
        memcpy(format->bytes + format->size, DEFAULT_ID, sizeof DEFAULT_ID - 1);
        format->size += strlen(DEFAULT_ID);
    }
    return bay->disk ? CBM_OK : cbm_fail_nomem(err);
}

static enum cbm_status load(struct bay *bay, struct cli_script *script, int drive,
                            struct cbm_error *err)
{
    struct cli_step *format = first_format(script, drive);
    if (format && !cbm_file_exists(bay->path))
        return create(bay, format, err);
    enum cbm_status status = cli_edit_open(bay->path, &bay->image, err);
    bay->disk = bay->image.disk;
    if (status != CBM_ERR_UNSUPPORTED || !bay->image.format)
        return status;
    cli_say("%s. Here it is a write-protected disk", err->message);
    CBM_TRY(cli_load(script->args, bay->path, &bay->reading, err));
    bay->disk = bay->reading.disk;
    return CBM_OK;
}

/* Sets the drive up as the one that formatted the disk. */
static enum cbm_status fit(struct cbm_dos *dos, const struct cli_args *args,
                           const struct cbm_disk *disk, struct cbm_error *err)
{
    const struct cbm_geometry *geometry = disk->geometry;
    if (args->bam && geometry->max_side_tracks < geometry->side_tracks + CBM_EXTENSION_TRACKS)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--bam is for a D64, and %s is a %s disk",
                        args->image, geometry->name);
    struct cbm_volume *volume;
    CBM_TRY(cbm_volume_open(disk, &volume, err));
    const struct cbm_bam_extension *extension =
        disk->last_track > geometry->side_tracks ? volume->bam.extension : NULL;
    cbm_dos_set_extension(dos, args->bam ? cbm_bam_extension_named(args->bam) : extension);
    cbm_volume_free(volume);
    /* Takes the 66 that an 8250 gives once for a one-sided disk. */
    struct cbm_bus *bus = cbm_dos_bus(dos);
    CBM_TRY(bus->ops->write(bus, 0, CBM_COMMAND_CHANNEL, (const uint8_t *)"I0", 2, err));
    cbm_dos_set_status(dos, cbm_dos_model_for(geometry)->identity ? CBM_DOS_VERSION : CBM_DOS_OK, 0,
                       0);
    return CBM_OK;
}

static enum cbm_status save_buffers(const struct cli_script *script, struct cbm_error *err)
{
    const struct cli_args *args = script->args;
    if (!args->buffer_out)
        return CBM_OK;
    return cbm_file_write(args->buffer_out, script->out.data, script->out.size, args->force, err);
}

static enum cbm_status run_in(struct cbm_dos *dos, const struct bay *bays,
                              struct cli_script *script, struct cbm_error *err)
{
    for (int i = 0; i < CBM_DOS_MAX_DRIVES; i++)
        cbm_dos_insert(dos, i, bays[i].disk, bays[i].reading.disk != NULL);
    CBM_TRY(fit(dos, script->args, bays[0].disk, err));
    CBM_TRY(cli_script_run(script, cbm_dos_bus(dos), 0, err));
    for (int i = 0; i < CBM_DOS_MAX_DRIVES; i++)
        if (cbm_dos_changed(dos, i))
            CBM_TRY(cbm_file_check_output(bays[i].path, true, err));
    CBM_TRY(save_buffers(script, err));
    for (int i = 0; i < CBM_DOS_MAX_DRIVES; i++)
        if (cbm_dos_changed(dos, i))
            CBM_TRY(cli_edit_save(bays[i].path, &bays[i].image, err));
    return CBM_OK;
}

static enum cbm_status run_on_bays(struct bay *bays, struct cli_script *script,
                                   struct cbm_error *err)
{
    CBM_TRY(load(&bays[0], script, 0, err));
    struct cbm_dos_model model = *cbm_dos_model_for(bays[0].disk->geometry);
    if (bays[1].path) {
        if (!strcmp(bays[0].path, bays[1].path) || cbm_file_same(bays[0].path, bays[1].path))
            return cbm_fail(err, CBM_ERR_ARGUMENT, "one image cannot be in both drives");
        CBM_TRY(load(&bays[1], script, 1, err));
        if (strcmp(bays[1].disk->geometry->suffix, model.geometry->suffix) != 0)
            return cbm_fail(err, CBM_ERR_MISMATCH, "%s is no %s disk, so it does not fit the drive",
                            bays[1].path, model.geometry->name);
        model.drives = 2;
    } else if (first_format(script, 1)) {
        cli_say("drive 1 is empty; put a disk in it with --second-image");
    }
    struct cbm_dos *dos = cbm_dos_new(&model, NULL);
    if (!dos)
        return cbm_fail_nomem(err);
    enum cbm_status status = run_in(dos, bays, script, err);
    if (status != CBM_OK && cbm_dos_changed(dos, 0) != cbm_dos_changed(dos, 1))
        cbm_error_prefix(err, "nothing was saved");
    cbm_dos_free(dos);
    return status;
}

static enum cbm_status run_on_images(struct cli_script *script, struct cbm_error *err)
{
    const struct cli_args *args = script->args;
    if (args->device || args->drive || args->trace)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "dos takes --image or a drive, not both");
    struct bay bays[CBM_DOS_MAX_DRIVES] = {{.path = args->image}, {.path = args->second_image}};
    enum cbm_status status = run_on_bays(bays, script, err);
    for (int i = 0; i < CBM_DOS_MAX_DRIVES; i++) {
        cbm_image_free(&bays[i].image);
        cbm_reading_free(&bays[i].reading);
    }
    return status;
}

static enum cbm_status run_on_drive(struct cli_script *script, struct cbm_error *err)
{
    const struct cli_args *args = script->args;
    if (args->second_image || args->bam)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--second-image and --bam need --image");
    if ((first_format(script, 0) || first_format(script, 1)) && !args->yes &&
        cli_is_terminal(stdin) && !cli_confirm("This erases a disk in the drive. Go on?"))
        return cbm_fail(err, CBM_ERR_CANCELLED, "nothing was sent");

    struct cbm_drive_options options = cli_drive_options(args, CBM_USE_DOS);
    struct cbm_drive *drive;
    CBM_TRY(cli_drive_open(args, &options, &drive, err));
    /* A dual unit would take whichever drive it used last. */
    if (args->drive && strchr(args->drive, ':'))
        cli_script_name_drive(script, drive->mechanism);
    enum cbm_status status =
        cli_drive_close(drive, cli_script_run(script, drive->bus, drive->unit, err), err);
    if (status == CBM_OK)
        return save_buffers(script, err);
    if (script->out.size) /* what a worn disk gave once, it may not give again */
        save_buffers(script, NULL);
    return status;
}

static enum cli_exit run(const struct cli_args *args)
{
    struct cli_script script;
    struct cbm_error err;
    enum cbm_status status = cli_script_parse(args, &script, &err);
    if (status == CBM_OK)
        status = args->image ? run_on_images(&script, &err) : run_on_drive(&script, &err);
    cli_script_free(&script);
    if (status != CBM_OK)
        return cli_fail(&err);
    return script.dos_error ? CLI_FAULTS : CLI_GOOD;
}

const struct cli_command cli_command_dos = {
    .name = "dos",
    .operands = "[COMMAND...]",
    .summary = "send DOS commands to a drive or an image",
    .details = "Runs each command on the drive on a ZoomFloppy, or on --image, and prints its "
               "status line. A DOS error makes the exit status 3. With no command it prints the "
               "status.\n"
               "An image takes N, I, V, S, R, C, D, B-A, B-F, B-P, B-R, B-W, U1, U2, M-R, M-W, UI "
               "and UJ. N creates it if it is absent, by its suffix.\n"
               "Letters of either case are the same, and \\xNN is any byte. A channel that a block "
               "command names is opened for you: #2 prints its buffer from the pointer on, and "
               "#2=BYTES puts bytes there.",
    .max_operands = CLI_ANY_NUMBER,
    .options = OPT(IMAGE) | OPT(SECOND_IMAGE) | OPT(BAM) | OPT(BUFFER_IN) | OPT(BUFFER_OUT) |
               OPT(DEVICE) | OPT(DRIVE) | OPT(TRACE) | OPT(FORCE) | OPT(YES),
    .examples = {{"dos --image work.d64 N:WORK,01", "Make an empty image."},
                 {"dos --image work.d64 'S:OLD*' V", "Scratch files, then validate."},
                 {"dos --image work.d64 'U1:2 0 18 0' '#2'", "Show a sector."},
                 {"dos --drive 9 I0", "Initialise the disk in unit 9."},
                 {"dos 'M-R\\x40\\xff\\x02'", "Read two bytes of the drive's ROM."}},
    .run = run,
};

#include <stdlib.h>
#include <string.h>

#include "dos/host.h"
#include "dos/host_name.h"
#include "dos/listing.h"
#include "transcoder/cli/report.h"
#include "transcoder/cli/volume.h"

#define LOAD_CHANNEL 0
#define MAX_LISTING (((size_t)CBM_MAX_SLOTS + 2) * 32)

/* The directory on its way out, as lines or as JSON. */
struct output {
    const struct cli_args *args;
    json_t *fields, *files;
};

static enum cbm_charset charset_of(const struct output *out, bool geos)
{
    return geos                   ? CBM_CHARSET_GEOS
           : out->args->lowercase ? CBM_CHARSET_LOWERCASE
                                  : CBM_CHARSET_GRAPHICS;
}

static void print_line(struct cbm_listing_line line, size_t from, enum cbm_charset charset)
{
    char text[CBM_TEXT_SIZE(CBM_LISTING_WIDTH)];
    while (line.size > from && line.text[line.size - 1] == ' ')
        line.size--;
    cbm_petscii_to_text(line.text + from, line.size - from, charset, text);
    cli_line(stdout, "%u %s", line.number, text);
}

static json_t *json_petscii(const uint8_t *bytes, size_t size, enum cbm_charset charset)
{
    char text[CBM_NAME_TEXT_SIZE];
    cbm_petscii_to_text(bytes, cbm_unpadded_size(bytes, size), charset, text);
    return cli_json_text(text);
}

static json_t *json_name(const uint8_t name[CBM_NAME_SIZE], enum cbm_charset charset)
{
    char hex[2 * CBM_NAME_SIZE + 1] = "";
    for (size_t i = 0; i < cbm_unpadded_size(name, CBM_NAME_SIZE); i++)
        snprintf(hex + 2 * i, 3, "%02x", name[i]);
    return json_pack("{so ss}", "name", json_petscii(name, CBM_NAME_SIZE, charset), "name_hex",
                     hex);
}

static void put_header(struct output *out, const uint8_t label[CBM_LABEL_SIZE], int drive,
                       bool geos)
{
    enum cbm_charset charset = charset_of(out, geos);
    if (!out->args->json) {
        print_line(cbm_listing_header(label, drive), 1, charset); /* past the reverse code */
        return;
    }
    out->fields = cli_json_merge(out->fields, json_name(label, charset));
    out->fields = cli_json_merge(
        out->fields, json_pack("{so so}", "id", json_petscii(label + CBM_LABEL_ID, 2, charset),
                               "dos_type", json_petscii(label + CBM_LABEL_TYPE, 2, charset)));
}

static json_t *json_entry(const struct cbm_entry *entry, enum cbm_charset charset)
{
    return cli_json_merge(
        json_name(entry->name, charset),
        json_pack("{ss si sb sb}", "type", cbm_file_type_name(cbm_entry_type(entry)), "blocks",
                  (int)cbm_le16(entry->blocks), "closed", entry->type & CBM_TYPE_CLOSED, "locked",
                  entry->type & CBM_TYPE_LOCKED));
}

static void put_free(struct output *out, unsigned blocks)
{
    if (out->args->json)
        out->fields = cli_json_merge(out->fields, json_pack("{si}", "blocks_free", (int)blocks));
    else
        cli_line(stdout, "%u blocks free.", blocks);
}

static struct output begin(const struct cli_args *args)
{
    return (struct output){args, json_object(), json_array()};
}

static enum cli_exit finish(struct output *out, enum cli_exit status)
{
    struct cbm_error err;
    json_t *report = cli_json_merge(cli_report_new(out->args, status), out->fields);
    report = cli_json_merge(report, json_pack("{so}", "files", out->files));
    if (out->args->json)
        return cli_report_save("-", report, false, &err) == CBM_OK ? status : cli_fail(&err);
    json_decref(report);
    return status;
}

static void put_slot(struct output *out, const struct cbm_volume *volume,
                     const struct cbm_entry *entry, const char *host_name)
{
    struct cbm_dos_file file = cbm_volume_describe(volume, entry);
    enum cbm_charset charset = charset_of(out, file.geos);
    if (!out->args->json) {
        print_line(cbm_listing_file(entry), 0, charset);
        return;
    }
    json_t *more = json_pack("{si si so sb ss?}", "track", entry->first.track, "sector",
                             entry->first.sector, "record_length",
                             file.type == CBM_REL ? json_integer(file.record_length) : json_null(),
                             "geos", file.geos, "host_name", *host_name ? host_name : NULL);
    out->files = cli_json_append(out->files, cli_json_merge(json_entry(entry, charset), more));
}

static enum cli_exit list_image(const struct cli_args *args, const struct cbm_volume *volume)
{
    struct cbm_error err;
    struct cbm_host_name *names = cbm_host_names(volume);
    if (!names) {
        cbm_error_set(&err, CBM_ERR_NOMEM, "out of memory");
        return cli_fail(&err);
    }
    struct output out = begin(args);
    out.fields =
        cli_json_merge(out.fields, json_pack("{ss}", "disk", volume->medium.disk->geometry->name));
    put_header(&out, cbm_volume_label(volume), 0, volume->geos);
    for (size_t i = 0; i < volume->slot_count; i++)
        if (volume->slots[i].entry.type && !volume->slots[i].on_border)
            put_slot(&out, volume, &volume->slots[i].entry, names[i].text);
    put_free(&out, cbm_bam_blocks_free(&volume->bam));
    free(names);

    bool damaged = cli_say_directory_damage(volume);
    if (volume->header.error != CBM_SECTOR_OK || cbm_bam_check(&volume->bam, NULL) != CBM_OK) {
        cli_say("the header or the BAM has a bad sector, so the disk's name or its free count may "
                "be wrong");
        damaged = true;
    }
    return finish(&out, damaged ? CLI_FAULTS : CLI_GOOD);
}

static void put_program(struct output *out, const struct cbm_buffer *program)
{
    struct cbm_listing_line line;
    for (size_t at = 0; cbm_listing_next(program->data, program->size, &at, &line);) {
        enum cbm_listing_kind kind = cbm_listing_kind_of(&line);
        if (kind == CBM_LISTING_HEADER) {
            uint8_t label[CBM_LABEL_SIZE];
            cbm_listing_label(&line, label);
            put_header(out, label, (int)line.number, false);
        } else if (kind == CBM_LISTING_FREE) {
            put_free(out, line.number);
        } else if (out->args->json) {
            struct cbm_entry entry = cbm_listing_entry(&line);
            out->files = cli_json_append(out->files, json_entry(&entry, charset_of(out, false)));
        } else {
            print_line(line, 0, charset_of(out, false));
        }
    }
}

static enum cbm_status load_listing(const struct cbm_drive *drive, struct cbm_buffer *program,
                                    struct cbm_dos_status *status, struct cbm_error *err)
{
    struct cbm_bus *bus = drive->bus;
    const uint8_t name[] = {'$', (uint8_t)('0' + drive->mechanism)};
    CBM_TRY(bus->ops->open(bus, drive->unit, LOAD_CHANNEL, name, sizeof name, err));
    enum cbm_status result =
        cbm_bus_read_all(bus, drive->unit, LOAD_CHANNEL, MAX_LISTING, program, err);
    if (result == CBM_OK)
        result = cbm_bus_status(bus, drive->unit, status, err);
    enum cbm_status closed =
        bus->ops->close(bus, drive->unit, LOAD_CHANNEL, result == CBM_OK ? err : NULL);
    return result == CBM_OK ? closed : result;
}

static enum cli_exit list_drive(const struct cli_args *args)
{
    struct cbm_drive_options options = cli_drive_options(args, CBM_USE_DOS);
    struct cbm_drive *drive;
    struct cbm_buffer program = {0};
    struct cbm_dos_status said = {0};
    struct cbm_error err;
    enum cbm_status status = cli_drive_open(args, &options, &drive, &err);
    if (status == CBM_OK)
        status = load_listing(drive, &program, &said, &err);
    /* An 8250 stumbles once over a one-sided disk. */
    if (status == CBM_OK && said.code == CBM_DOS_ILLEGAL_BLOCK && program.size <= 1) {
        program.size = 0;
        status = load_listing(drive, &program, &said, &err);
    }
    status = cli_drive_close(drive, status, &err);
    if (status == CBM_OK)
        status = cbm_dos_status_check(&said, &err);

    struct cbm_listing_line first;
    bool listed = cbm_listing_next(program.data, program.size, &(size_t){0}, &first);
    if (status == CBM_OK && !listed)
        status = cbm_fail(&err, CBM_ERR_DEVICE, "the drive sent no directory; check its cable");
    enum cli_exit result = status == CBM_OK ? CLI_GOOD : cli_fail(&err);
    if (listed) {
        struct output out = begin(args);
        put_program(&out, &program);
        result = finish(&out, status == CBM_ERR_DOS ? CLI_FAULTS : result);
    }
    cbm_buffer_free(&program);
    return result;
}

static enum cli_exit run(const struct cli_args *args)
{
    if (args->operand_count == 0)
        return list_drive(args);
    if (args->device || args->drive || args->trace) {
        cli_say("ls takes an image or a drive, not both");
        return CLI_USAGE;
    }
    return cli_with_volume(args, list_image);
}

const struct cli_command cli_command_ls = {
    .name = "ls",
    .operands = "[IMAGE]",
    .summary = "list a disk's directory",
    .details = "Prints the directory as a Commodore does, with PETSCII shown in Unicode. IMAGE is "
               "any file that cbmflux reads, a flux capture included. Without one, it lists the "
               "disk in the drive on a ZoomFloppy.\n"
               "The exit status is 3 if the directory itself is damaged.",
    .max_operands = 1,
    .options = OPTS_VOLUME | OPT(JSON) | OPT(LOWERCASE) | OPT(DEVICE) | OPT(DRIVE) | OPT(TRACE),
    .examples = {{"ls game.d64", "List an image."},
                 {"ls game.scp --json", "List a capture, for a script."},
                 {"ls --drive 8:1", "List the disk in a dual unit's second drive."}},
    .run = run,
};

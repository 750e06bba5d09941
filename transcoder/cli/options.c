#include "transcoder/cli/options.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "transcoder/pipeline/parallel.h"

#define FIELD(name) .field = offsetof(struct cli_args, name)

const struct cli_option cli_options[OPT_COUNT] = {
    [OPT_DEVICE] = {"device", "SPEC", VALUE_TEXT, FIELD(device),
                    .help = "greaseweazle[:SERIAL], a serial port's path, zoomfloppy[:SERIAL], or "
                            "sim[:FILE[,KEY=VALUE...]] for the simulated drive. Default: the one "
                            "attached.",
                    .choices = "greaseweazle zoomfloppy sim"},
    [OPT_DRIVE] = {"drive", "N", VALUE_TEXT, FIELD(drive),
                   .help = "A, B or 0-3 on a Greaseweazle; 8, or 8:1 for a dual unit's second "
                           "drive, on a ZoomFloppy.",
                   .choices = "A B 0 1 2 3 8 9 10 11"},
    [OPT_TRANSFER] = {"transfer", "MODE", VALUE_WORD, FIELD(transfer),
                      .help = "How a ZoomFloppy talks to the drive: dos, serial, parallel or srq. "
                              "Default: the fastest that works.",
                      .choices = "dos serial parallel srq"},
    [OPT_TPI] = {"tpi", "N", VALUE_NUMBER, FIELD(tpi),
                 .help = "A PC drive's pitch: 48, 96 or 100. Default: found from the disk.",
                 .choices = "48 96 100"},
    [OPT_CYLINDERS] = {"cylinders", "N", VALUE_NUMBER, FIELD(cylinders),
                       .help = "How many cylinders a PC drive can reach. Default: 84, or 42 at 48 "
                               "tpi.",
                       .min = 1, .max = 100},
    [OPT_TRACE] = {"trace", "FILE", VALUE_FILE, FIELD(trace),
                   .help = "Record the exchange with the device, for a bug report."},
    [OPT_DISK] = {"disk", "TYPE", VALUE_DISK, FIELD(disk),
                  .help = "The drive that formatted the disk, such as 1541, 1571, 4040 or 8250. "
                          "Default: found from the disk."},
    [OPT_TRACKS] = {"tracks", "LIST", VALUE_TRACKS, FIELD(tracks),
                    .help = "Only these tracks, in Commodore numbering, such as 1-35,36.5."},
    [OPT_SIDE] = {"side", "N", VALUE_NUMBER, FIELD(side),
                  .help = "Which side to take, 1 or 2, where each is a disk of its own.",
                  .choices = "1 2"},
    [OPT_REVS] = {"revs", "N", VALUE_NUMBER, FIELD(revs),
                  .help = "Turns to capture of each track. Default: as few as the outputs need.",
                  .min = 1, .max = 50},
    [OPT_RETRIES] = {"retries", "N", VALUE_NUMBER, FIELD(retries),
                     .help = "How often to go back to a bad track, at most. 0 spares a fragile "
                             "disk.",
                     .min = 0, .max = 1000},
    [OPT_ERROR_BYTES] = {"error-bytes", "WHEN", VALUE_ERROR_BYTES, FIELD(error_bytes),
                         .help = "Append error bytes to a sector image: auto (when a sector has "
                                 "an error), always or never.",
                         .choices = "auto always never"},
    [OPT_REPORT] = {"report", "FILE", VALUE_FILE, FIELD(report),
                    .help = "Write the JSON report; - is standard output."},
    [OPT_MAP] = {"map", "FILE.svg", VALUE_FILE, FIELD(map),
                 .help = "Draw the disk, with each sector's state."},
    [OPT_BATCH] = {"batch", NULL, VALUE_NONE, FIELD(batch),
                   .help = "Image one disk after another, naming the files by number and disk "
                           "name."},
    [OPT_TO] = {"to", "FORMAT", VALUE_TEXT, FIELD(to),
                .help = "The suffix of the files that a collection or a batch gets, such as d64 "
                        "or d64,g64."},
    [OPT_DIR] = {"dir", "FOLDER", VALUE_FOLDER, FIELD(dir),
                 .help = "Where the files go; created if absent. Default: here."},
    [OPT_IMAGE] = {"image", "FILE", VALUE_FILE, FIELD(image),
                   .help = "Work on this image in place of a drive."},
    [OPT_SECOND_IMAGE] = {"second-image", "FILE", VALUE_FILE, FIELD(second_image),
                          .help = "The disk in drive 1, beside --image in drive 0, for D and C."},
    [OPT_BAM] = {"bam", "DOS", VALUE_WORD, FIELD(bam),
                 .help =
                     "Format a D64 with 40 tracks, as speeddos, dolphindos or prologicdos does.",
                 .choices = "speeddos dolphindos prologicdos"},
    [OPT_BUFFER_IN] = {"buffer-in", "FILE", VALUE_FILE, FIELD(buffer_in),
                       .help = "Fill the buffer from this file before each U2 and B-W."},
    [OPT_BUFFER_OUT] = {"buffer-out", "FILE", VALUE_FILE, FIELD(buffer_out),
                        .help = "Save what each U1, B-R and M-R reads in this file."},
    [OPT_LOWERCASE] = {"lowercase", NULL, VALUE_NONE, FIELD(lowercase),
                       .help = "Show names in small letters and capitals, not capitals and "
                               "graphics."},
    [OPT_JSON] = {"json", NULL, VALUE_NONE, FIELD(json), .help = "Print the result as JSON."},
    [OPT_NO_VERIFY] = {"no-verify", NULL, VALUE_NONE, FIELD(no_verify),
                       .help = "Do not read back what was written."},
    [OPT_FORCE] = {"force", NULL, VALUE_NONE, FIELD(force), .help = "Replace existing files.",
                   .letter = 'f'},
    [OPT_YES] = {"yes", NULL, VALUE_NONE, FIELD(yes), .help = "Ask no question.", .letter = 'y'},
    [OPT_THREADS] = {"threads", "N", VALUE_NUMBER, FIELD(threads),
                     .help = "Threads that decode. Default: one for each core.", .min = 1,
                     .max = CBM_MAX_THREADS},
    [OPT_QUIET] = {"quiet", NULL, VALUE_NONE, FIELD(quiet), .help = "Show no progress.",
                   .letter = 'q'},
    [OPT_HELP] = {"help", NULL, VALUE_NONE, FIELD(help),
                  .help = "Show help, for the command if one is named.", .letter = 'h'},
    [OPT_VERSION] = {"version", NULL, VALUE_NONE, FIELD(version), .help = "Show the version.",
                     .letter = 'V'},
};

static void add_word(char text[CLI_CHOICES_SIZE], const char *word)
{
    size_t used = strlen(text);
    if (*word)
        snprintf(text + used, CLI_CHOICES_SIZE - used, "%s%s", used ? " " : "", word);
}

const char *cli_option_choices(const struct cli_option *option, char text[CLI_CHOICES_SIZE])
{
    text[0] = '\0';
    if (option->choices)
        add_word(text, option->choices);
    for (size_t i = 0; option->value == VALUE_DISK && cbm_geometry_at(i); i++) {
        add_word(text, cbm_geometry_at(i)->name);
        add_word(text, cbm_geometry_at(i)->aliases);
    }
    return text;
}

/* The place of `word` among the choices, or -1. */
static int choice_index(const char *choices, const char *word)
{
    for (int index = 0; *choices; index++) {
        size_t length = strcspn(choices, " ");
        if (length == strlen(word) && strncmp(choices, word, length) == 0)
            return index;
        choices += length + (choices[length] == ' ');
    }
    return -1;
}

static enum cbm_status refuse_choice(const struct cli_option *option, const char *value,
                                     struct cbm_error *err)
{
    char choices[CLI_CHOICES_SIZE];
    return cbm_fail(err, CBM_ERR_ARGUMENT, "'%s' is not one of: %s", value,
                    cli_option_choices(option, choices));
}

static enum cbm_status parse_number(const struct cli_option *option, const char *value, int *out,
                                    struct cbm_error *err)
{
    char *end;
    long number = strtol(value, &end, 10);
    if (!option->choices &&
        (!isdigit((unsigned char)*value) || *end || number < option->min || number > option->max))
        return cbm_fail(err, CBM_ERR_ARGUMENT, "'%s' is not a whole number from %d to %d", value,
                        option->min, option->max);
    *out = (int)number;
    return CBM_OK;
}

static enum cbm_status store(const struct cli_option *option, const char *value, void *field,
                             struct cbm_error *err)
{
    int choice = option->choices ? choice_index(option->choices, value) : 0;
    if (choice < 0 && option->value != VALUE_TEXT)
        return refuse_choice(option, value, err);

    switch (option->value) {
    case VALUE_NONE:
        *(bool *)field = true;
        return CBM_OK;
    case VALUE_NUMBER:
        return parse_number(option, value, field, err);
    case VALUE_ERROR_BYTES:
        *(enum cbm_error_bytes *)field = (enum cbm_error_bytes)choice;
        return CBM_OK;
    case VALUE_DISK:
        *(const struct cbm_geometry **)field = cbm_geometry_named(value);
        return cbm_geometry_named(value) ? CBM_OK : refuse_choice(option, value, err);
    case VALUE_TRACKS:
        return cbm_track_set_parse(value, field, err);
    default:
        *(const char **)field = value;
        return CBM_OK;
    }
}

enum cbm_status cli_option_set(enum cli_option_id id, const char *value, struct cli_args *args,
                               struct cbm_error *err)
{
    const struct cli_option *option = &cli_options[id];
    args->given |= (uint64_t)1 << id;
    enum cbm_status status = store(option, value ? value : "", (char *)args + option->field, err);
    if (status != CBM_OK)
        cbm_error_prefix(err, "--%s", option->name);
    return status;
}

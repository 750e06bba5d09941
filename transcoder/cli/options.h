/* The table of options, and what a command line said. The parser, the help, the man page and the
 * completions all read this table. To add an option: an id, a field, and a line in options.c. */
#ifndef CBM_CLI_OPTIONS_H
#define CBM_CLI_OPTIONS_H

#include "formats/image.h"
#include "formats/track_set.h"

enum cli_option_id {
    OPT_DEVICE,
    OPT_DRIVE,
    OPT_TRANSFER,
    OPT_TPI,
    OPT_CYLINDERS,
    OPT_TRACE,
    OPT_DISK,
    OPT_TRACKS,
    OPT_SIDE,
    OPT_REVS,
    OPT_RETRIES,
    OPT_ERROR_BYTES,
    OPT_REPORT,
    OPT_MAP,
    OPT_BATCH,
    OPT_TO,
    OPT_DIR,
    OPT_IMAGE,
    OPT_SECOND_IMAGE,
    OPT_BAM,
    OPT_BUFFER_IN,
    OPT_BUFFER_OUT,
    OPT_LOWERCASE,
    OPT_JSON,
    OPT_NO_VERIFY,
    OPT_FORCE,
    OPT_YES,
    OPT_THREADS,
    OPT_QUIET,
    OPT_HELP,
    OPT_VERSION,
    OPT_COUNT,
};

/* Sets of options. */
#define OPT(name) ((uint64_t)1 << OPT_##name)
#define OPTS_DRIVE                                                                                 \
    (OPT(DEVICE) | OPT(DRIVE) | OPT(TRANSFER) | OPT(TPI) | OPT(CYLINDERS) | OPT(TRACE))
#define OPTS_DECODE (OPT(DISK) | OPT(TRACKS) | OPT(SIDE) | OPT(REVS) | OPT(RETRIES))
#define OPTS_RESULT (OPT(ERROR_BYTES) | OPT(REPORT) | OPT(MAP))
/* Every command accepts these, so that a script can pass them throughout. */
#define OPTS_ANYWHERE                                                                              \
    (OPT(REVS) | OPT(RETRIES) | OPT(FORCE) | OPT(YES) | OPT(THREADS) | OPT(QUIET) | OPT(HELP) |    \
     OPT(VERSION))

/* Zero and NULL mean "not given", except for `retries`, which starts at its default. Strings
 * belong to argv. */
struct cli_args {
    const struct cli_command *command;
    const char **operands;
    size_t operand_count;
    uint64_t given;

    const char *device, *drive, *transfer, *trace;
    const char *report, *map, *to, *dir, *image;
    const char *second_image, *bam, *buffer_in, *buffer_out;
    const struct cbm_geometry *disk;
    struct cbm_track_set tracks; /* see cli_tracks */
    enum cbm_error_bytes error_bytes;
    int tpi, cylinders, side, revs, retries, threads;
    bool batch, lowercase, json, no_verify, force, yes, quiet, help, version;
};

enum cli_value {
    VALUE_NONE,   /* bool */
    VALUE_TEXT,   /* const char *; the choices are only hints */
    VALUE_FILE,   /* const char * */
    VALUE_FOLDER, /* const char * */
    VALUE_NUMBER, /* int: one of the choices, or else from `min` to `max` */
    VALUE_WORD,   /* const char *: one of the choices */
    VALUE_ERROR_BYTES,
    VALUE_DISK,
    VALUE_TRACKS,
};

struct cli_option {
    const char *name;
    const char *placeholder; /* for its value; NULL if it takes none */
    enum cli_value value;
    size_t field; /* offset in struct cli_args */
    const char *help;
    const char *choices; /* separated by spaces, or NULL */
    int min, max;
    char letter;
};

extern const struct cli_option cli_options[OPT_COUNT];

#define CLI_CHOICES_SIZE 160
/* The values worth offering, separated by spaces; empty if there are none. Returns `text`. */
const char *cli_option_choices(const struct cli_option *option, char text[CLI_CHOICES_SIZE]);
/* Checks a value (NULL for VALUE_NONE) and stores it. */
enum cbm_status cli_option_set(enum cli_option_id id, const char *value, struct cli_args *args,
                               struct cbm_error *err);

/* --tracks, or NULL for all. */
static inline const struct cbm_track_set *cli_tracks(const struct cli_args *args)
{
    return args->given & OPT(TRACKS) ? &args->tracks : NULL;
}

#endif

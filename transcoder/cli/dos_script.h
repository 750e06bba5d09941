/* The operands of the dos command, run one by one on any bus. */
#ifndef CBM_CLI_DOS_SCRIPT_H
#define CBM_CLI_DOS_SCRIPT_H

#include "dos/bus.h"
#include "dos/command.h"
#include "formats/bytes.h"
#include "formats/file.h"
#include "transcoder/cli/command.h"

#define CLI_STEP_SIZE 256

enum cli_step_kind {
    CLI_STEP_COMMAND,
    CLI_STEP_PUT, /* #2=BYTES */
    CLI_STEP_GET, /* #2 */
};

struct cli_step {
    enum cli_step_kind kind;
    enum cbm_dos_verb verb;
    int channel; /* whose buffer it uses, or -1 */
    uint8_t bytes[CLI_STEP_SIZE];
    size_t size;
};

/* Zero is empty. */
struct cli_script {
    const struct cli_args *args;
    struct cli_step *steps;
    size_t count;
    struct cbm_file in; /* --buffer-in, and how much of it is used */
    size_t in_at;
    struct cbm_buffer out; /* for --buffer-out */
    bool dos_error;
};

/* Parses the operands and opens the buffer files. The caller frees it whatever the result. */
enum cbm_status cli_script_parse(const struct cli_args *args, struct cli_script *out,
                                 struct cbm_error *err);
void cli_script_free(struct cli_script *script);
/* The drive that a step formats, by N or D: 0 if it names none. Otherwise -1. */
int cli_step_formats(const struct cli_step *step);
/* Puts that drive into each file or disk command that names none. */
void cli_script_name_drive(struct cli_script *script, int drive);

/* Prints each status line, or with no step the present one. A DOS error is no failure. */
enum cbm_status cli_script_run(struct cli_script *script, struct cbm_bus *bus, int unit,
                               struct cbm_error *err);

#endif

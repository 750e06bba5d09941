#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "dos/host_name.h"
#include "formats/file.h"
#include "transcoder/cli/guard.h"
#include "transcoder/cli/terminal.h"
#include "transcoder/cli/volume.h"

/* Thousands of entries can lead to the same blocks. */
#define MAX_TOTAL_MB 256

struct extraction {
    const struct cli_args *args;
    const struct cbm_volume *volume;
    struct cbm_host_name *names;
    bool *chosen; /* for each slot */
    size_t bytes;
    bool damaged;
};

static size_t choose_matches(struct extraction *job, const struct cbm_pattern *pattern)
{
    size_t count = 0;
    for (size_t i = 0; i < job->volume->slot_count; i++) {
        if (job->names[i].text[0] && cbm_pattern_matches(pattern, &job->volume->slots[i].entry)) {
            job->chosen[i] = true;
            count++;
        }
    }
    return count;
}

/* As the DOS would take it; else whatever the shift; else as a host name. */
static enum cbm_status choose_named(struct extraction *job, const char *name, struct cbm_error *err)
{
    struct cbm_pattern pattern;
    CBM_TRY(cbm_pattern_parse(name, &pattern, err));
    size_t count = choose_matches(job, &pattern);
    pattern.folded = true;
    if (count == 0 || cbm_pattern_is_wild(&pattern))
        count += choose_matches(job, &pattern);
    for (size_t i = 0; count == 0 && i < job->volume->slot_count; i++) {
        if (*name && strcasecmp(job->names[i].text, name) == 0) {
            job->chosen[i] = true;
            count++;
        }
    }
    if (count == 0)
        return cbm_fail(err, CBM_ERR_DOS, "no file matches '%s'; cbmflux ls shows the names", name);
    return CBM_OK;
}

static enum cbm_status choose(struct extraction *job, struct cbm_error *err)
{
    for (size_t i = 1; i < job->args->operand_count; i++)
        CBM_TRY(choose_named(job, job->args->operands[i], err));
    for (size_t i = 0; job->args->operand_count == 1 && i < job->volume->slot_count; i++)
        job->chosen[i] = job->names[i].text[0];
    return CBM_OK;
}

static enum cbm_status path_of(const struct extraction *job, size_t slot, char path[PATH_MAX],
                               struct cbm_error *err)
{
    const char *folder = job->args->dir ? job->args->dir : "";
    const char *slash = *folder && folder[strlen(folder) - 1] != '/' ? "/" : "";
    if (snprintf(path, PATH_MAX, "%s%s%s", folder, slash, job->names[slot].text) >= PATH_MAX)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "the path of --dir is too long");
    return CBM_OK;
}

static enum cbm_status guard(const struct extraction *job, size_t slot, struct cbm_error *err)
{
    char path[PATH_MAX];
    CBM_TRY(path_of(job, slot, path, err));
    if (!cbm_file_exists(path))
        return CBM_OK;
    CBM_TRY(cli_guard_input(path, job->args->operands[0], err));
    if (cbm_file_check_output(path, job->args->force, err) == CBM_ERR_EXISTS)
        return cbm_fail(err, CBM_ERR_EXISTS,
                        "%s already exists; choose another --dir, or replace it with --force",
                        path);
    return cbm_file_check_output(path, job->args->force, err);
}

/* A wrong link can cut a chain without breaking it, but many disks give false sizes for fun. */
static void remark_on_size(const struct cbm_volume *volume, const struct cbm_entry *entry,
                           const char *name, size_t size)
{
    struct cbm_dos_file file = cbm_volume_describe(volume, entry);
    size_t blocks = CBM_MAX((size + CBM_BLOCK_BYTES - 1) / CBM_BLOCK_BYTES, 1);
    unsigned stated = cbm_le16(entry->blocks);
    if (!file.geos && file.type != CBM_REL && stated && stated != blocks)
        cli_say("\"%s\" fills %zu block%s where the directory says %u; see cbmflux check", name,
                blocks, cli_plural(blocks), stated);
}

static enum cbm_status save(struct extraction *job, size_t slot, const struct cbm_buffer *bytes,
                            const struct cbm_notes *damage, struct cbm_error *err)
{
    char path[PATH_MAX], name[CBM_NAME_TEXT_SIZE];
    CBM_TRY(path_of(job, slot, path, err));
    job->bytes += bytes->size;
    if (job->bytes > (size_t)MAX_TOTAL_MB << 20)
        return cbm_fail(err, CBM_ERR_LIMIT,
                        "stopped at %d MB: the entries lead to the same blocks again and again; "
                        "name the files that you want",
                        MAX_TOTAL_MB);
    CBM_TRY(cbm_file_write(path, bytes->data, bytes->size, job->args->force, err));
    cli_line(stdout, "%s", path);

    const struct cbm_entry *entry = &job->volume->slots[slot].entry;
    cbm_volume_file_name(job->volume, entry, CBM_CHARSET_GRAPHICS, name);
    if (damage->count == 0)
        remark_on_size(job->volume, entry, name, bytes->size);
    for (size_t i = 0; i < damage->count; i++)
        cli_say("\"%s\" is damaged: %s; %s has the %zu bytes that could be saved", name,
                damage->lines[i], path, bytes->size);
    job->damaged = job->damaged || damage->count;
    return CBM_OK;
}

static enum cbm_status extract_one(struct extraction *job, size_t slot, struct cbm_error *err)
{
    if (cbm_cancelled(cli_cancel_flag()))
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted");
    struct cbm_buffer bytes = {0};
    struct cbm_notes damage = {0};
    enum cbm_status status =
        cbm_volume_extract(job->volume, &job->volume->slots[slot].entry, &bytes, &damage, err);
    if (status == CBM_OK)
        status = save(job, slot, &bytes, &damage, err);
    cbm_buffer_free(&bytes);
    cbm_notes_free(&damage);
    return status;
}

static enum cbm_status extract_chosen(struct extraction *job, struct cbm_error *err)
{
    if (!job->names || !job->chosen)
        return cbm_fail_nomem(err);
    CBM_TRY(choose(job, err));
    size_t count = 0;
    for (size_t i = 0; i < job->volume->slot_count; i++) {
        if (job->chosen[i])
            CBM_TRY(guard(job, i, err));
        count += job->chosen[i];
    }
    if (count == 0)
        cli_say("the disk has no files");
    if (job->args->dir)
        CBM_TRY(cbm_folder_create(job->args->dir, err));
    for (size_t i = 0; i < job->volume->slot_count; i++)
        if (job->chosen[i])
            CBM_TRY(extract_one(job, i, err));
    return CBM_OK;
}

static enum cli_exit extract(const struct cli_args *args, const struct cbm_volume *volume)
{
    struct extraction job = {.args = args,
                             .volume = volume,
                             .names = cbm_host_names(volume),
                             .chosen = calloc(volume->slot_count + 1, sizeof *job.chosen),
                             .damaged = cli_say_directory_damage(volume)};
    struct cbm_error err;
    enum cbm_status status = extract_chosen(&job, &err);
    free(job.names);
    free(job.chosen);
    if (status != CBM_OK)
        return cli_fail(&err);
    return job.damaged ? CLI_FAULTS : CLI_GOOD;
}

static enum cli_exit run(const struct cli_args *args)
{
    return cli_with_volume(args, extract);
}

const struct cli_command cli_command_extract = {
    .name = "extract",
    .operands = "IMAGE [NAME...]",
    .summary = "copy files out of an image",
    .details = "Saves every file, or those that match a NAME, and prints their paths. In a NAME, ? "
               "stands for one character, * for the rest, %XX for any byte, and =P at the end for "
               "one type.\n"
               "The names that it gives hold all that insert needs to put a file back: game.prg, "
               "data~r100.rel with its record length, a GEOS file as .cvt.\n"
               "It saves what it can of a damaged file, says so and exits with 3.",
    .min_operands = 1,
    .max_operands = CLI_ANY_NUMBER,
    .options = OPTS_VOLUME | OPT(DIR) | OPT(FORCE),
    .examples = {{"extract game.d64 --dir game", "Save all files in a folder."},
                 {"extract game.g64 'level*' '*=s'", "Save the levels and all SEQ files."}},
    .run = run,
};

#include "transcoder/cli/batch.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "dos/usage.h"
#include "formats/file.h"
#include "transcoder/cli/guard.h"
#include "transcoder/cli/imaging.h"
#include "transcoder/cli/ledger.h"
#include "transcoder/cli/paths.h"
#include "transcoder/cli/terminal.h"

#define LOG_NAME "batch.log"
#define MAX_NUMBER_DIGITS 6

struct batch {
    const struct cli_args *args;
    const char *folder;
    struct cbm_drive *drive;
    enum cbm_level level;
    FILE *log;
    long number;               /* of the last disk */
    struct cbm_disk *previous; /* to notice a disk that was not changed */
    struct cli_entry *entries;
    size_t count, capacity;
};

/* The number that a file's name or a line of the log starts with, or 0. */
static long leading_number(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits <= MAX_NUMBER_DIGITS && !isalpha((unsigned char)text[digits])
               ? strtol(text, NULL, 10)
               : 0;
}

/* The highest number that the folder has seen, so that no name is used twice. */
static long highest_number(const struct batch *batch)
{
    long highest = 0;
    struct cbm_names names;
    cbm_folder_list(batch->folder, &names, NULL);
    for (size_t i = 0; i < names.count; i++)
        highest = CBM_MAX(highest, leading_number(names.names[i]));
    cbm_names_free(&names);

    char *line = NULL;
    size_t size = 0;
    rewind(batch->log);
    while (getline(&line, &size, batch->log) > 0)
        highest = CBM_MAX(highest, leading_number(line));
    free(line);
    return highest;
}

/* "-NAME", from the letters and digits of the disk's name, or nothing. */
static void name_for_file(const struct cbm_disk *disk, char name[CBM_DISK_TITLE_SIZE + 1])
{
    char title[CBM_DISK_TITLE_SIZE] = "";
    if (disk)
        cbm_disk_title(disk, title);
    bool parted = true;
    for (const char *at = title; *at; at++) {
        bool plain = isalnum((unsigned char)*at);
        if (plain && parted)
            *name++ = '-';
        if (plain)
            *name++ = *at;
        parted = !plain;
    }
    *name = '\0';
}

static enum cbm_status name_outputs(const struct batch *batch, struct cli_job *job,
                                    struct cbm_error *err)
{
    const struct cbm_disk *disk = job->reading.disk;
    const char *suffixes = batch->args->to;
    if (!suffixes && !disk)
        return CBM_OK;
    char name[CBM_DISK_TITLE_SIZE + 1], numbered[sizeof name + 24];
    name_for_file(disk, name);
    snprintf(numbered, sizeof numbered, "%03ld%s", batch->number, name);
    char *stem = cli_path_join(batch->args->dir, numbered);
    enum cbm_status status =
        stem ? cli_job_add_outputs(job, stem, suffixes ? suffixes : disk->geometry->suffix, err)
             : cbm_fail_nomem(err);
    free(stem);
    return status;
}

static bool same_content(const struct cbm_disk *a, const struct cbm_disk *b)
{
    if (!a || !b || a->count != b->count)
        return false;
    size_t compared = 0;
    for (size_t i = 0; i < a->count; i++) {
        if (!cbm_sector_good(&a->sectors[i]) || !cbm_sector_good(&b->sectors[i]))
            continue;
        if (memcmp(a->sectors[i].data, b->sectors[i].data, CBM_SECTOR_SIZE) != 0)
            return false;
        compared++;
    }
    return compared > a->count / 2;
}

static enum cbm_status write_log(const struct batch *batch, const struct cli_entry *entry,
                                 const char *label, struct cbm_error *err)
{
    char when[32] = "";
    time_t now = time(NULL);
    struct tm local;
    if (localtime_r(&now, &local))
        strftime(when, sizeof when, "%Y-%m-%dT%H:%M:%S", &local);
    fseek(batch->log, 0, SEEK_END);
    cli_line(batch->log, "%03ld  %s  %-5s  %4zu bad  %s%s%s", batch->number, when,
             entry->outcome == CLI_OUTCOME_GOOD ? "good" : "retry", entry->bad, label,
             entry->remark ? ": " : "", entry->remark ? entry->remark : "");
    if (fflush(batch->log) != 0)
        return cbm_fail(err, CBM_ERR_IO, "cannot write " LOG_NAME ": %s", strerror(errno));
    return CBM_OK;
}

static enum cbm_status record(struct batch *batch, const struct cli_job *job, struct cbm_error *err)
{
    if (!cbm_grow(&batch->entries, &batch->capacity, batch->count + 1, sizeof *batch->entries))
        return cbm_fail_nomem(err);
    char unsaved[32];
    snprintf(unsaved, sizeof unsaved, "disk %03ld", batch->number);
    const char *label = unsaved;
    for (size_t i = job->output_count; i-- > 0;)
        if (job->outputs[i].saved)
            label = job->outputs[i].path;
    struct cli_entry *entry = &batch->entries[batch->count++];
    cli_entry_fill(entry, label, job, false);
    return write_log(batch, entry, label, err);
}

/* Whether the trouble lies with this disk, so that the next one may do better. */
static bool can_go_on(enum cbm_status status)
{
    return status == CBM_OK || status == CBM_ERR_NO_DISK || status == CBM_ERR_FORMAT ||
           status == CBM_ERR_UNSUPPORTED || status == CBM_ERR_DOS;
}

/* `go_on` tells whether another disk is worth asking for. */
static enum cbm_status image_one(struct batch *batch, bool *go_on, struct cbm_error *err)
{
    struct cli_args sparing = *batch->args;
    sparing.force = false;
    struct cli_job job = {.args = &sparing, .threads = sparing.threads};
    batch->number++;
    cli_image_disk(&job, batch->drive, batch->level);
    struct cbm_error resting;
    bool rested = batch->drive->ops->rest(batch->drive, &resting) == CBM_OK;

    enum cbm_status status = name_outputs(batch, &job, err);
    cli_save_imaged(&job);
    if (!rested && job.failure.status == CBM_OK)
        cli_job_fail(&job, &resting);
    if (same_content(batch->previous, job.reading.disk))
        cbm_note(&job.reading.notes, "this disk reads the same as the one before; was it changed?");
    if (status == CBM_OK)
        status = record(batch, &job, err);
    cli_job_print(&job);
    *go_on = status == CBM_OK && rested && can_go_on(job.failure.status);

    cbm_disk_free(batch->previous);
    batch->previous = job.reading.disk;
    job.reading.disk = NULL;
    cli_job_free(&job);
    return status;
}

static bool next_disk_is_in(const struct batch *batch)
{
    char answer[16];
    cli_forget_typing();
    cli_line(stderr, "Insert disk %03ld and press Enter, or type q and Enter to end.",
             batch->number + 1);
    return cli_await_line(answer, sizeof answer) && tolower((unsigned char)*answer) != 'q';
}

static enum cbm_status open_log(struct batch *batch, struct cbm_error *err)
{
    char *path = cli_path_join(batch->args->dir, LOG_NAME);
    if (!path)
        return cbm_fail_nomem(err);
    enum cbm_status status = cbm_file_check_output(path, true, err);
    batch->log = status == CBM_OK ? fopen(path, "a+") : NULL;
    if (status == CBM_OK && !batch->log)
        status = cbm_fail(err, CBM_ERR_IO, "cannot open %s: %s", path, strerror(errno));
    free(path);
    return status;
}

/* `sample` gets outputs like those that every disk will have. */
static enum cbm_status prepare(struct batch *batch, struct cli_job *sample, struct cbm_error *err)
{
    const struct cli_args *args = batch->args;
    if (args->operand_count)
        return cbm_fail(err, CBM_ERR_ARGUMENT,
                        "--batch names the files itself; choose their folder with --dir and their "
                        "formats with --to");
    if (args->to) {
        CBM_TRY(cli_guard_suffixes(args, err));
        CBM_TRY(cli_job_add_outputs(sample, "*", args->to, err));
    }
    batch->level = cli_job_level(sample);
    CBM_TRY(cbm_folder_create(batch->folder, err));
    CBM_TRY(cli_ledger_check(args, err));
    struct cbm_drive_options options = cli_drive_options(args, CBM_USE_READ);
    CBM_TRY(cli_drive_open(args, &options, &batch->drive, err));
    CBM_TRY(cli_guard_drive(sample, batch->drive, err));
    CBM_TRY(open_log(batch, err));
    batch->number = highest_number(batch);
    return CBM_OK;
}

enum cli_exit cli_read_batch(const struct cli_args *args)
{
    struct batch batch = {.args = args, .folder = args->dir ? args->dir : "."};
    struct cli_job sample = {.args = args};
    struct cbm_error err;
    enum cbm_status status = prepare(&batch, &sample, &err);
    cli_job_free(&sample);
    for (bool go_on = status == CBM_OK; go_on; go_on = go_on && next_disk_is_in(&batch))
        status = image_one(&batch, &go_on, &err);
    status = cli_drive_close(batch.drive, status, &err);

    enum cli_exit result =
        batch.count ? cli_ledger_conclude(args, batch.entries, batch.count) : CLI_GOOD;
    if (batch.log)
        fclose(batch.log);
    cbm_disk_free(batch.previous);
    free(batch.entries);
    return status == CBM_OK ? result : cli_fail(&err);
}

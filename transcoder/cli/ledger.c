#include "transcoder/cli/ledger.h"

#include <stdlib.h>
#include <string.h>

#include "formats/file.h"
#include "transcoder/cli/damage.h"
#include "transcoder/cli/paths.h"
#include "transcoder/cli/summary.h"

#define MAX_REPORT_SIZE ((size_t)1 << 30)

const char *cli_outcome_name(enum cli_outcome outcome)
{
    static const char *const names[CLI_OUTCOMES] = {"not_reached", "good", "damaged", "failed",
                                                    "skipped"};
    return names[outcome];
}

void cli_entry_fill(struct cli_entry *entry, const char *label, const struct cli_job *job,
                    bool skipped)
{
    static const enum cli_outcome by_status[] = {[CLI_GOOD] = CLI_OUTCOME_GOOD,
                                                 [CLI_FAILED] = CLI_OUTCOME_FAILED,
                                                 [CLI_FAULTS] = CLI_OUTCOME_DAMAGED};
    const struct cbm_disk *disk = job->reading.disk;
    *entry = (struct cli_entry){
        .outcome = skipped ? CLI_OUTCOME_SKIPPED : by_status[cli_job_status(job)],
        .label = strdup(label),
        .remark = job->failure.status == CBM_OK ? NULL : strdup(job->failure.message),
        .total = disk ? disk->count : 0,
        .bad = cli_count_bad(disk),
    };
    if (job->args->report)
        entry->report = cli_json_merge(json_pack("{so ss}", "file", cli_json_text(label), "result",
                                                 cli_outcome_name(entry->outcome)),
                                       cli_report_of_job(job));
}

void cli_entry_free(struct cli_entry *entry)
{
    free(entry->label);
    free(entry->remark);
    json_decref(entry->report);
    *entry = (struct cli_entry){0};
}

/* The `files` of the report that an earlier run left, or NULL. */
static json_t *load_earlier(const struct cli_args *args)
{
    struct cbm_file file = {0};
    if (cli_path_is_stdout(args->report) || !cbm_file_exists(args->report) ||
        cbm_file_open(args->report, MAX_REPORT_SIZE, &file, NULL) != CBM_OK)
        return NULL;
    json_t *report = json_loadb((const char *)file.bytes, file.size, 0, NULL), *files = NULL;
    cbm_file_close(&file);
    int version = 0;
    const char *command = "";
    bool ours = json_unpack(report, "{si ss so}", "report_version", &version, "command", &command,
                            "files", &files) == 0 &&
                version == CLI_REPORT_VERSION && strcmp(command, args->command->name) == 0 &&
                json_is_array(files);
    files = ours ? json_incref(files) : NULL;
    json_decref(report);
    return files;
}

enum cbm_status cli_ledger_check(const struct cli_args *args, struct cbm_error *err)
{
    if (args->map)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--map draws one disk, so it cannot serve many");
    if (!args->report || cli_path_is_stdout(args->report))
        return CBM_OK;
    json_t *earlier = load_earlier(args);
    bool replace = args->force || earlier;
    json_decref(earlier);
    return cbm_file_check_output(args->report, replace, err);
}

static const char *text_field(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

/* One entry for each file. What an earlier run found stays until that file is done again. */
static json_t *list_files(const json_t *earlier, const struct cli_entry *entries, size_t count)
{
    json_t *by_file = json_object(), *files = json_array(), *item;
    bool whole = true;
    for (size_t i = 0; i < json_array_size(earlier); i++) {
        item = json_array_get(earlier, i);
        whole &= json_object_set(by_file, text_field(item, "file"), item) == 0;
    }
    for (size_t i = 0; i < count; i++) {
        if (entries[i].outcome == CLI_OUTCOME_NOT_REACHED)
            continue;
        const char *file = text_field(entries[i].report, "file");
        if (entries[i].outcome != CLI_OUTCOME_SKIPPED || !json_object_get(by_file, file))
            whole &= json_object_set(by_file, file, entries[i].report) == 0;
    }
    for (void *at = json_object_iter(by_file); at; at = json_object_iter_next(by_file, at))
        whole &= json_array_append(files, json_object_iter_value(at)) == 0;
    json_decref(by_file);
    if (whole)
        return files;
    json_decref(files);
    return NULL;
}

static enum cbm_status save_report(const struct cli_args *args, const struct cli_entry *entries,
                                   size_t count, const size_t counts[CLI_OUTCOMES],
                                   enum cli_exit status, struct cbm_error *err)
{
    json_t *results = json_object(), *earlier = load_earlier(args);
    for (int outcome = 0; outcome < CLI_OUTCOMES; outcome++)
        results = cli_json_merge(
            results, json_pack("{sI}", cli_outcome_name(outcome), (json_int_t)counts[outcome]));
    json_t *report = cli_json_merge(
        cli_report_new(args, status),
        json_pack("{so so}", "results", results, "files", list_files(earlier, entries, count)));
    bool replace = args->force || earlier;
    json_decref(earlier);
    return cli_report_save(args->report, report, replace, err);
}

static void print_table(FILE *out, const struct cli_entry *entries, size_t count,
                        const size_t counts[CLI_OUTCOMES])
{
    cli_line(out, "%-8s %7s %6s  %s", "Result", "Sectors", "Bad", "File");
    for (const struct cli_entry *entry = entries; entry < entries + count; entry++) {
        const char *result = cli_outcome_name(entry->outcome);
        if (!entry->label)
            continue;
        if (entry->total)
            cli_line(out, "%-8s %7zu %6zu  %s", result, entry->total, entry->bad, entry->label);
        else
            cli_line(out, "%-8s %7s %6s  %s", result, "-", "-", entry->label);
        if (entry->remark)
            cli_line(out, "%27s%s", "", entry->remark);
    }
    cli_line(out, "%zu good, %zu damaged, %zu failed, %zu skipped", counts[CLI_OUTCOME_GOOD],
             counts[CLI_OUTCOME_DAMAGED], counts[CLI_OUTCOME_FAILED], counts[CLI_OUTCOME_SKIPPED]);
    if (counts[CLI_OUTCOME_NOT_REACHED])
        cli_say("interrupted with %zu left to do; the same command carries on from there",
                counts[CLI_OUTCOME_NOT_REACHED]);
}

enum cli_exit cli_ledger_conclude(const struct cli_args *args, struct cli_entry *entries,
                                  size_t count)
{
    size_t counts[CLI_OUTCOMES] = {0};
    for (size_t i = 0; i < count; i++)
        counts[entries[i].outcome]++;
    enum cli_exit status = counts[CLI_OUTCOME_DAMAGED] ? CLI_FAULTS : CLI_GOOD;
    if (counts[CLI_OUTCOME_FAILED] || counts[CLI_OUTCOME_NOT_REACHED])
        status = CLI_FAILED;

    print_table(cli_result_stream(args), entries, count, counts);
    struct cbm_error err;
    if (args->report && save_report(args, entries, count, counts, status, &err) != CBM_OK)
        status = cli_fail(&err);
    for (size_t i = 0; i < count; i++)
        cli_entry_free(&entries[i]);
    return status;
}

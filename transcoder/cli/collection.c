#include "transcoder/cli/collection.h"

#include <stdlib.h>
#include <string.h>

#include "formats/file.h"
#include "transcoder/cli/guard.h"
#include "transcoder/cli/inventory.h"
#include "transcoder/cli/ledger.h"
#include "transcoder/cli/paths.h"
#include "transcoder/cli/terminal.h"
#include "transcoder/pipeline/parallel.h"

struct collection {
    const struct cli_args *args;
    struct cli_inventory inventory;
    /* Inputs that lie where their own output would: results of an earlier run in this folder, or
     * originals. They are not converted, and nothing may replace them. */
    struct cbm_notes in_place;
    struct cli_entry *entries; /* one for each item, filled by the thread that converts it */
    int threads_each;
    atomic_size_t done;
};

static enum cbm_status add_outputs(struct cli_job *job, const char *stem, struct cbm_error *err)
{
    char *path = cli_path_join(job->args->dir, stem);
    enum cbm_status status =
        path ? cli_job_add_outputs(job, path, job->args->to, err) : cbm_fail_nomem(err);
    free(path);
    return status;
}

static bool lies_in_place(const struct cli_args *args, const struct cli_item *item)
{
    struct cli_job job = {.args = args};
    char *stem = strndup(item->name, (size_t)(cli_path_suffix(item->name) - item->name));
    bool same = false;
    if (stem && add_outputs(&job, stem, NULL) == CBM_OK)
        for (size_t i = 0; i < job.output_count && !same; i++)
            same = cbm_file_same(job.outputs[i].path, item->path);
    free(stem);
    cli_job_free(&job);
    return same;
}

static void set_aside_in_place(struct collection *collection)
{
    struct cli_inventory *inventory = &collection->inventory;
    size_t kept = 0;
    for (size_t i = 0; i < inventory->count; i++) {
        struct cli_item item = inventory->items[i];
        if (lies_in_place(collection->args, &item)) {
            cbm_note(&collection->in_place, "%s", item.path);
            cli_item_free(&item);
        } else {
            inventory->items[kept++] = item;
        }
    }
    inventory->count = kept;
}

static enum cbm_status check_not_input(const struct collection *collection, const char *path,
                                       struct cbm_error *err)
{
    if (!cbm_file_exists(path))
        return CBM_OK;
    for (size_t i = 0; i < collection->in_place.count; i++)
        CBM_TRY(cli_guard_input(path, collection->in_place.lines[i], err));
    for (size_t i = 0; i < collection->inventory.count; i++)
        CBM_TRY(cli_guard_input(path, collection->inventory.items[i].path, err));
    return CBM_OK;
}

/* Gives the job the item's outputs that are still to be made. */
static enum cbm_status plan(const struct collection *collection, const struct cli_item *item,
                            struct cli_job *job, struct cbm_error *err)
{
    CBM_TRY(add_outputs(job, item->stem, err));
    size_t kept = 0;
    for (size_t i = 0; i < job->output_count; i++) {
        struct cli_output output = job->outputs[i];
        if (!job->args->force &&
            cbm_image_check_output(output.path, output.format, false, NULL) == CBM_ERR_EXISTS)
            free(output.path);
        else
            job->outputs[kept++] = output;
    }
    job->output_count = kept;
    for (size_t i = 0; i < kept; i++)
        CBM_TRY(check_not_input(collection, job->outputs[i].path, err));
    if (!kept)
        return CBM_OK;
    char *folder = cli_path_folder(job->outputs[0].path);
    enum cbm_status status = folder ? cbm_folder_create(folder, err) : cbm_fail_nomem(err);
    free(folder);
    return status;
}

static enum cbm_status convert_item(void *context, size_t index, struct cbm_error *err)
{
    struct collection *collection = context;
    const struct cli_item *item = &collection->inventory.items[index];
    const char *input = item->path;
    struct cli_job job = {.args = collection->args,
                          .inputs = &input,
                          .input_count = 1,
                          .threads = collection->threads_each};
    if (cbm_cancelled(cli_cancel_flag()))
        return CBM_ERR_CANCELLED;
    bool planned = plan(collection, item, &job, err) == CBM_OK;
    if (!planned)
        cli_job_fail(&job, err);
    else if (job.output_count)
        cli_job_convert(&job, (struct cbm_observer){0});

    if (job.failure.status != CBM_ERR_CANCELLED) {
        struct cli_entry *entry = &collection->entries[index];
        cli_entry_fill(entry, input, &job, planned && !job.output_count);
        size_t done = atomic_fetch_add(&collection->done, 1) + 1;
        for (size_t i = 0; i < job.reading.notes.count; i++)
            cli_say("%s: %s", input, job.reading.notes.lines[i]);
        if (!job.args->quiet && entry->outcome != CLI_OUTCOME_SKIPPED)
            cli_line(stderr, "[%zu/%zu] %s: %s", done, collection->inventory.count, input,
                     cli_outcome_name(entry->outcome));
    }
    cli_job_free(&job);
    return CBM_OK;
}

static enum cbm_status prepare(struct collection *collection, struct cbm_error *err)
{
    const struct cli_args *args = collection->args;
    struct cli_inventory *inventory = &collection->inventory;
    const char *folder = args->dir ? args->dir : ".";
    CBM_TRY(cli_guard_suffixes(args, err));
    for (size_t i = 0; i < args->operand_count; i++)
        CBM_TRY(cli_inventory_add(inventory, args->operands[i], folder, err));
    if (cbm_cancelled(cli_cancel_flag()))
        return cbm_fail(err, CBM_ERR_CANCELLED, "interrupted; nothing was converted");
    if (!inventory->count)
        return cbm_fail(err, CBM_ERR_FORMAT, "there is no capture or disk image in %s%s",
                        args->operands[0], args->operand_count > 1 ? " or the others" : "");
    set_aside_in_place(collection);
    CBM_TRY(cli_inventory_name(inventory->items, inventory->count, err));
    CBM_TRY(cbm_folder_create(folder, err));
    if (args->report)
        CBM_TRY(check_not_input(collection, args->report, err));
    CBM_TRY(cli_ledger_check(args, err));
    collection->entries = calloc(inventory->count + 1, sizeof *collection->entries);
    return collection->entries ? CBM_OK : cbm_fail_nomem(err);
}

static enum cli_exit convert_all(struct collection *collection)
{
    const struct cli_args *args = collection->args;
    size_t count = collection->inventory.count, ignored = collection->inventory.ignored;
    size_t threads = (size_t)cbm_thread_count(args->threads), left = collection->in_place.count;
    collection->threads_each = count && count < threads ? (int)(threads / count) : 1;
    if (ignored)
        cli_say("ignoring %zu file%s of no format that we read", ignored, cli_plural(ignored));
    if (left)
        cli_say("leaving %zu file%s already in that format and place", left, cli_plural(left));
    /* jansson would otherwise seed itself on whichever thread comes first. */
    json_object_seed(0);
    /* Only a cancel stops it, and the entries show that. */
    cbm_parallel_for(count, args->threads, convert_item, collection, NULL);
    return cli_ledger_conclude(args, collection->entries, count);
}

enum cli_exit cli_convert_collection(const struct cli_args *args)
{
    struct collection collection = {.args = args};
    struct cbm_error err;
    enum cli_exit status =
        prepare(&collection, &err) == CBM_OK ? convert_all(&collection) : cli_fail(&err);
    free(collection.entries);
    cbm_notes_free(&collection.in_place);
    cli_inventory_free(&collection.inventory);
    return status;
}

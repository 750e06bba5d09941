#include "dos/check.h"
#include "transcoder/cli/report.h"
#include "transcoder/cli/summary.h"
#include "transcoder/cli/volume.h"

static void print_flaw(void *context, const struct cbm_flaw *flaw)
{
    (void)context;
    cli_line(stdout, "%s%s", cbm_flaw_is_fault(flaw->kind) ? "" : "note: ", flaw->text);
}

static void add_flaw(void *context, const struct cbm_flaw *flaw)
{
    json_t **findings = context, *blocks = json_array();
    for (size_t i = 0; i < flaw->block_count; i++)
        blocks = cli_json_append(blocks, json_pack("{si si}", "track", flaw->blocks[i].track,
                                                   "sector", flaw->blocks[i].sector));
    *findings = cli_json_append(
        *findings, json_pack("{ss sb so so so}", "kind", cbm_flaw_name(flaw->kind), "fault",
                             cbm_flaw_is_fault(flaw->kind), "file", cli_json_text(flaw->file),
                             "text", cli_json_text(flaw->text), "blocks", blocks));
}

static void print_verdict(const struct cbm_volume *volume, size_t faults)
{
    size_t files = 0;
    for (size_t i = 0; i < volume->slot_count; i++)
        files += volume->slots[i].entry.type && !cbm_volume_is_art(volume, &volume->slots[i].entry);
    char disk[CLI_PHRASE_SIZE], verdict[32] = "no faults";
    if (faults)
        snprintf(verdict, sizeof verdict, "%zu fault%s", faults, cli_plural(faults));
    cli_line(stdout, "%s, %zu file%s: %s", cli_disk_phrase(volume->medium.disk, disk), files,
             cli_plural(files), verdict);
}

static enum cli_exit check(const struct cli_args *args, const struct cbm_volume *volume)
{
    json_t *findings = args->json ? json_array() : NULL;
    struct cbm_check_listener listener = {args->json ? add_flaw : print_flaw, &findings};
    struct cbm_error err;
    size_t faults;
    if (cbm_volume_check(volume, &listener, &faults, &err) != CBM_OK) {
        json_decref(findings);
        return cli_fail(&err);
    }
    enum cli_exit status = faults ? CLI_FAULTS : CLI_GOOD;
    if (!args->json) {
        print_verdict(volume, faults);
        return status;
    }
    json_t *report =
        cli_json_merge(cli_report_new(args, status),
                       json_pack("{ss sI so}", "disk", volume->medium.disk->geometry->name,
                                 "faults", (json_int_t)faults, "findings", findings));
    return cli_report_save("-", report, false, &err) == CBM_OK ? status : cli_fail(&err);
}

static enum cli_exit run(const struct cli_args *args)
{
    return cli_with_volume(args, check);
}

const struct cli_command cli_command_check = {
    .name = "check",
    .operands = "IMAGE",
    .summary = "check the BAM, the chains and the bad sectors",
    .details = "Finds loops, cross-links, links off the disk, unclosed files, wrong side sectors, "
               "blocks in use but marked free and the reverse, and says which file each bad sector "
               "is in. It changes nothing, and exits with 3 if it finds a fault.",
    .min_operands = 1,
    .max_operands = 1,
    .options = OPTS_VOLUME | OPT(JSON),
    .examples = {{"check game.d64", "See whether the damage matters."}},
    .run = run,
};

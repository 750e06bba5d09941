/* The results of many disks, for a collection or a batch: the closing table and the one report. */
#ifndef CBM_CLI_LEDGER_H
#define CBM_CLI_LEDGER_H

#include "transcoder/cli/report.h"

enum cli_outcome {
    CLI_OUTCOME_NOT_REACHED, /* the run was interrupted first */
    CLI_OUTCOME_GOOD,
    CLI_OUTCOME_DAMAGED,
    CLI_OUTCOME_FAILED,
    CLI_OUTCOME_SKIPPED,
};
#define CLI_OUTCOMES 5

/* Zero is empty. Different entries may be filled by different threads. */
struct cli_entry {
    enum cli_outcome outcome;
    char *label;  /* the input, or a batch's first output */
    char *remark; /* the failure, or NULL */
    size_t total; /* sectors */
    size_t bad;
    json_t *report; /* only with --report */
};

const char *cli_outcome_name(enum cli_outcome outcome);

/* Records a job that has ended, or that was `skipped`. */
void cli_entry_fill(struct cli_entry *entry, const char *label, const struct cli_job *job,
                    bool skipped);
void cli_entry_free(struct cli_entry *entry);

/* Refuses a --report that may not be written. A report of many disks from an earlier run of this
 * command is no obstacle, because it is carried on. */
enum cbm_status cli_ledger_check(const struct cli_args *args, struct cbm_error *err);
/* Prints the table, writes --report, and frees the entries but not their array. */
enum cli_exit cli_ledger_conclude(const struct cli_args *args, struct cli_entry *entries,
                                  size_t count);

#endif

#include "transcoder/cli/parse.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "transcoder/cli/command.h"
#include "transcoder/cli/suggest.h"

#define GETOPT_OPERAND 1
#define GETOPT_FIRST_ID 256

struct getopt_tables {
    struct option names[OPT_COUNT + 1];
    char letters[OPT_COUNT + 3];
};

static void fill_tables(struct getopt_tables *tables)
{
    /* '-' gives operands in order, whatever the environment says; ':' keeps getopt silent. */
    *tables = (struct getopt_tables){.letters = "-:"};
    for (int id = 0; id < OPT_COUNT; id++) {
        const struct cli_option *option = &cli_options[id];
        tables->names[id] = (struct option){
            .name = option->name,
            .has_arg = option->placeholder ? required_argument : no_argument,
            .val = GETOPT_FIRST_ID + id,
        };
        tables->letters[strlen(tables->letters)] = option->letter;
    }
}

static enum cbm_status refuse_unknown(const char *word, struct cbm_error *err)
{
    char name[64];
    int length = (int)strcspn(word, "=");
    snprintf(name, sizeof name, "%.*s", length, word);
    struct cli_suggestion suggestion = {.typed = name + strspn(name, "-")};
    for (int id = 0; id < OPT_COUNT; id++)
        cli_suggestion_offer(&suggestion, cli_options[id].name);
    if (suggestion.best)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "unknown option '%s'; did you mean '--%s'?", name,
                        suggestion.best);
    return cbm_fail(err, CBM_ERR_ARGUMENT, "unknown option '%s'", name);
}

/* The option that getopt found in `word`, or -1. Abbreviations are refused, because a later
 * option could make a script's ambiguous. */
static int identify(int code, const char *word)
{
    bool is_long = word[1] == '-';
    size_t length = strcspn(word + 2, "=");
    for (int id = 0; id < OPT_COUNT; id++) {
        const struct cli_option *option = &cli_options[id];
        if (is_long ? length == strlen(option->name) && strncmp(word + 2, option->name, length) == 0
                    : code == option->letter)
            return id;
    }
    return -1;
}

static enum cbm_status take_option(int code, const char *word, struct cli_args *args,
                                   struct cbm_error *err)
{
    int id = identify(code, word);
    if (id < 0)
        return refuse_unknown(word, err);
    const struct cli_option *option = &cli_options[id];
    if (!option->placeholder && code == '?')
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--%s takes no value", option->name);
    if (!option->placeholder)
        return cli_option_set(id, NULL, args, err);
    if (code == ':' || !*optarg || (strncmp(optarg, "--", 2) == 0 && !strchr(word, '=')))
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--%s needs a value: --%s %s", option->name,
                        option->name, option->placeholder);
    return cli_option_set(id, optarg, args, err);
}

static enum cbm_status take_operand(const char *word, struct cli_args *args, struct cbm_error *err)
{
    if (!args->command)
        return cli_command_find(word, &args->command, err);
    args->operands[args->operand_count++] = word;
    return CBM_OK;
}

static enum cbm_status check_against_command(const struct cli_args *args, struct cbm_error *err)
{
    const struct cli_command *command = args->command;
    uint64_t foreign = args->given & ~(command->options | OPTS_ANYWHERE);
    for (int id = 0; id < OPT_COUNT; id++)
        if (foreign >> id & 1)
            return cbm_fail(err, CBM_ERR_ARGUMENT, "--%s does not apply to '%s'",
                            cli_options[id].name, command->name);
    if (args->operand_count < command->min_operands)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "too few arguments; usage: cbmflux %s %s",
                        command->name, command->operands);
    if (args->operand_count > command->max_operands)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "unexpected argument '%s'; usage: cbmflux %s %s",
                        args->operands[command->max_operands], command->name, command->operands);
    return CBM_OK;
}

enum cbm_status cli_parse(int argc, char **argv, struct cli_args *out, struct cbm_error *err)
{
    *out = (struct cli_args){.retries = CBM_DEFAULT_RETRIES,
                             .operands = calloc((size_t)argc + 1, sizeof *out->operands)};
    if (!out->operands)
        return cbm_fail_nomem(err);

    struct getopt_tables tables;
    fill_tables(&tables);
    while (optind < argc) {
        const char *word = argv[optind];
        int code = getopt_long(argc, argv, tables.letters, tables.names, NULL);
        if (code == -1)
            break;
        CBM_TRY(code == GETOPT_OPERAND ? take_operand(word, out, err)
                                       : take_option(code, word, out, err));
    }
    while (optind < argc)
        CBM_TRY(take_operand(argv[optind++], out, err));
    if (!out->command || out->help || out->version)
        return CBM_OK;
    return check_against_command(out, err);
}

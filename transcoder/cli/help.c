#include "transcoder/cli/help.h"

#include <string.h>

#define WIDTH 80
#define OPTION_INDENT 22
#define COMMAND_INDENT 30

/* Prints `length` bytes of text from `column` on, indenting the lines that follow. */
static void wrap(FILE *out, const char *text, size_t length, int column, int indent)
{
    const char *end = text + length;
    for (bool first = true; text < end; first = false) {
        int word = (int)CBM_MIN(strcspn(text, " "), (size_t)(end - text));
        if (!first && column + 1 + word >= WIDTH)
            column = fprintf(out, "\n%*s", indent, "") - 1;
        else if (!first)
            column += fprintf(out, " ");
        column += fprintf(out, "%.*s", word, text);
        text += word + (text + word < end);
    }
    fputc('\n', out);
}

static void print_paragraphs(FILE *out, const char *text)
{
    for (bool in_table = false; *text;) {
        size_t length = strcspn(text, "\n");
        bool as_is = *text == ' ';
        if (length && !(as_is && in_table))
            fputc('\n', out);
        if (as_is)
            fprintf(out, "%.*s\n", (int)length, text);
        else if (length)
            wrap(out, text, length, 0, 0);
        in_table = as_is;
        text += length + (text[length] == '\n');
    }
}

/* Follows a term that ended at `column` with its meaning. */
static void print_meaning(FILE *out, int column, int indent, const char *meaning)
{
    if (column + 2 > indent) {
        fputc('\n', out);
        column = 0;
    }
    fprintf(out, "%*s", indent - column, "");
    wrap(out, meaning, strlen(meaning), indent, indent);
}

static void print_options(FILE *out, uint64_t options)
{
    fputs("\nOptions:\n", out);
    for (int id = 0; id < OPT_COUNT; id++) {
        const struct cli_option *option = &cli_options[id];
        if (!(options >> id & 1))
            continue;
        int column = fprintf(out, "  --%s", option->name);
        if (option->letter)
            column += fprintf(out, ", -%c", option->letter);
        if (option->placeholder)
            column += fprintf(out, " %s", option->placeholder);
        print_meaning(out, column, OPTION_INDENT, option->help);
    }
}

static void print_example(FILE *out, const struct cli_example *example)
{
    const int indent = 6;
    fprintf(out, "  cbmflux %s\n%*s", example->line, indent, "");
    wrap(out, example->meaning, strlen(example->meaning), indent, indent);
}

static void print_command_help(FILE *out, const struct cli_command *command)
{
    fprintf(out, "Usage: cbmflux %s [OPTION...] %s\n", command->name, command->operands);
    print_paragraphs(out, command->details);
    print_options(out, command->options | OPT(HELP));
    fputs("\nExamples:\n", out);
    for (int i = 0; i < CLI_MAX_EXAMPLES && command->examples[i].line; i++)
        print_example(out, &command->examples[i]);
}

static void print_overview(FILE *out)
{
    const struct cli_command *command;
    fputs("cbmflux: " CLI_TAGLINE "\n\nUsage: cbmflux COMMAND [OPTION...] [ARGUMENT...]\n", out);
    print_paragraphs(out, CLI_DESCRIPTION);
    fputs("\nCommands:\n", out);
    for (size_t i = 0; (command = cli_command_at(i)); i++) {
        int column = fprintf(out, "  %s %s", command->name, command->operands);
        print_meaning(out, column, COMMAND_INDENT, command->summary);
    }
    print_options(out, UINT64_MAX);
    fputs("\nExamples:\n", out);
    for (size_t i = 0; (command = cli_command_at(i)); i++)
        if (command->examples[0].line)
            print_example(out, &command->examples[0]);
    print_paragraphs(out, "Exit status: " CLI_EXIT_STATUSES);
}

void cli_print_help(FILE *out, const struct cli_command *command)
{
    if (command)
        print_command_help(out, command);
    else
        print_overview(out);
}

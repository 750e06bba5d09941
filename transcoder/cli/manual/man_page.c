#include <string.h>

#include "transcoder/cli/help.h"
#include "transcoder/cli/manual/manual.h"

/* Text in which nothing is a request to roff, and which a user can paste into a shell. */
static void put_text(FILE *out, const char *text, size_t length)
{
    fputs("\\&", out);
    for (size_t i = 0; i < length; i++) {
        if (text[i] == '-')
            fputs("\\-", out);
        else if (text[i] == '\\')
            fputs("\\e", out);
        else if (text[i] == '\'')
            fputs("\\(aq", out);
        else
            fputc(text[i], out);
    }
}

/* `before` and `after` are roff. */
static void put(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    put_text(out, text, strlen(text));
    fputs(after, out);
}

static void put_paragraphs(FILE *out, const char *text)
{
    for (bool in_table = false; *text;) {
        size_t length = strcspn(text, "\n");
        bool as_is = *text == ' ';
        if (length) {
            fputs(as_is && in_table ? "" : ".PP\n", out);
            fputs(as_is ? ".nf\n" : "", out);
            put_text(out, text, length);
            fputs(as_is ? "\n.fi\n" : "\n", out);
        }
        in_table = as_is;
        text += length + (text[length] == '\n');
    }
}

static void put_command(FILE *out, const struct cli_command *command)
{
    put(out, ".SS \"cbmflux ", command->name, " ");
    put(out, "", command->operands, "\"\n");
    put_paragraphs(out, command->details);
    const char *before = ".PP\nOptions: \\fB\\-\\-";
    for (int id = 0; id < OPT_COUNT; id++) {
        if (command->options >> id & 1) {
            put(out, before, cli_options[id].name, "\\fR");
            before = ",\n\\fB\\-\\-";
        }
    }
    fputs(command->options ? ".\n" : "", out);
    for (int i = 0; i < CLI_MAX_EXAMPLES && command->examples[i].line; i++) {
        put(out, ".TP\n\\fBcbmflux ", command->examples[i].line, "\\fR\n");
        put(out, "", command->examples[i].meaning, "\n");
    }
}

static void put_option(FILE *out, const struct cli_option *option)
{
    put(out, ".TP\n\\fB\\-\\-", option->name, "\\fR");
    if (option->letter)
        fprintf(out, ", \\fB\\-%c\\fR", option->letter);
    if (option->placeholder)
        put(out, " \\fI", option->placeholder, "\\fR");
    put(out, "\n", option->help, "\n");
}

void cli_write_man_page(FILE *out)
{
    fputs(".TH CBMFLUX 1 \"\" \"cbmflux " CBM_VERSION "\" \"User Commands\"\n.nh\n.ad l\n"
          ".SH NAME\ncbmflux \\- " CLI_TAGLINE "\n"
          ".SH SYNOPSIS\n\\fBcbmflux\\fR \\fICOMMAND\\fR [\\fIOPTION\\fR...] "
          "[\\fIARGUMENT\\fR...]\n.SH DESCRIPTION\n",
          out);
    put_paragraphs(out, CLI_DESCRIPTION);
    fputs(".SH COMMANDS\n", out);
    for (size_t i = 0; cli_command_at(i); i++)
        put_command(out, cli_command_at(i));
    fputs(".SH OPTIONS\n", out);
    for (int id = 0; id < OPT_COUNT; id++)
        put_option(out, &cli_options[id]);
    put(out, ".SH \"EXIT STATUS\"\n", CLI_EXIT_STATUSES, "\n");
    fputs(".SH ENVIRONMENT\n.TP\n.B NO_COLOR\nIf set and not empty, nothing is coloured.\n"
          ".SH \"SEE ALSO\"\nThe manual, installed in \\fIshare/doc/cbmflux\\fR.\n",
          out);
}

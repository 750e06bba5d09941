#include <string.h>

#include "transcoder/cli/command.h"
#include "transcoder/cli/manual/manual.h"

static bool offers(const struct cli_command *command, int id)
{
    return (command->options | OPT(HELP)) >> id & 1;
}

static void put_command_names(FILE *out)
{
    for (size_t i = 0; cli_command_at(i); i++)
        fprintf(out, "%s%s", i ? " " : "", cli_command_at(i)->name);
}

static void put_bash_values(FILE *out, const struct cli_option *option)
{
    char choices[CLI_CHOICES_SIZE];
    fprintf(out, "    --%s) ", option->name);
    if (option->value == VALUE_FILE)
        fputs("return ;;\n", out);
    else if (option->value == VALUE_FOLDER)
        fputs("compopt -o dirnames +o default 2>/dev/null; return ;;\n", out);
    else
        fprintf(out, "_cbmflux_offer '%s'; return ;;\n", cli_option_choices(option, choices));
}

void cli_write_bash_completion(FILE *out)
{
    fputs("# shellcheck shell=bash\n"
          "_cbmflux_offer() {\n"
          "    compopt +o default 2>/dev/null\n"
          "    mapfile -t COMPREPLY < <(compgen -W \"$1\" -- \"$current\")\n"
          "}\n\n_cbmflux() {\n"
          "    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}\n"
          "    local word command='' options='--help --version' commands='",
          out);
    put_command_names(out);
    fputs("'\n    COMPREPLY=()\n"
          "    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}\n"
          "    [[ $current == = ]] && current=''\n"
          "    case $previous in\n",
          out);
    for (int id = 0; id < OPT_COUNT; id++)
        if (cli_options[id].placeholder)
            put_bash_values(out, &cli_options[id]);
    fputs("    esac\n"
          "    for word in \"${COMP_WORDS[@]:1:COMP_CWORD-1}\"; do\n"
          "        [[ -z $command && \" $commands \" == *\" $word \"* ]] && command=$word\n"
          "    done\n    case $command in\n",
          out);
    for (size_t i = 0; cli_command_at(i); i++) {
        fprintf(out, "    %s) options='", cli_command_at(i)->name);
        for (int id = 0; id < OPT_COUNT; id++)
            if (offers(cli_command_at(i), id))
                fprintf(out, " --%s", cli_options[id].name);
        fputs("' ;;\n", out);
    }
    fputs("    esac\n"
          "    if [[ $current == -* ]]; then\n        _cbmflux_offer \"$options\"\n"
          "    elif [[ -z $command || $command == help ]]; then\n"
          "        _cbmflux_offer \"$commands\"\n    fi\n"
          "}\n\ncomplete -o default -F _cbmflux cbmflux\n",
          out);
}

/* The first sentence, for use between single quotes in a specification of zsh's. */
static void put_zsh_text(FILE *out, const char *text)
{
    for (; *text && !(*text == '.' && (!text[1] || text[1] == ' ')); text++) {
        if (*text == '\'')
            fputs("'\\''", out);
        else
            fprintf(out, "%s%c", strchr("[]:\\", *text) ? "\\" : "", *text);
    }
}

static void put_zsh_option(FILE *out, const struct cli_option *option)
{
    char choices[CLI_CHOICES_SIZE];
    fprintf(out, " \\\n            '--%s%s[", option->name, option->placeholder ? "=" : "");
    put_zsh_text(out, option->help);
    fputc(']', out);
    if (option->placeholder)
        fprintf(out, ":%s:", option->placeholder);
    if (option->value == VALUE_FILE || option->value == VALUE_FOLDER)
        fputs(option->value == VALUE_FILE ? "_files" : "_files -/", out);
    else if (*cli_option_choices(option, choices))
        fprintf(out, "(%s)", choices);
    fputc('\'', out);
}

void cli_write_zsh_completion(FILE *out)
{
    const struct cli_command *command;
    fputs("#compdef cbmflux\n\nlocal -a subcommands=(\n", out);
    for (size_t i = 0; (command = cli_command_at(i)); i++) {
        fprintf(out, "    '%s:", command->name);
        put_zsh_text(out, command->summary);
        fputs("'\n", out);
    }
    fputs(")\n\nif (( CURRENT == 2 )) || [[ $words[2] == help ]]; then\n"
          "    _describe command subcommands\n    return\nfi\n"
          "shift words\n(( CURRENT-- ))\ncase $words[1] in\n",
          out);
    for (size_t i = 0; (command = cli_command_at(i)); i++) {
        fprintf(out, "    %s)\n        _arguments -S", command->name);
        for (int id = 0; id < OPT_COUNT; id++)
            if (offers(command, id))
                put_zsh_option(out, &cli_options[id]);
        fprintf(out, "%s ;;\n", command->max_operands ? " \\\n            '*:file:_files'" : "");
    }
    fputs("esac\n", out);
}

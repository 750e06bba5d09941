/* Run by the build: make-manual MAN_PAGE BASH_COMPLETION ZSH_COMPLETION */
#include <stdlib.h>

#include "formats/bytes.h"
#include "transcoder/cli/manual/manual.h"

int main(int argc, char **argv)
{
    static void (*const writers[])(FILE *) = {cli_write_man_page, cli_write_bash_completion,
                                              cli_write_zsh_completion};
    if ((size_t)argc != 1 + CBM_COUNT(writers)) {
        fputs("usage: make-manual MAN_PAGE BASH_COMPLETION ZSH_COMPLETION\n", stderr);
        return EXIT_FAILURE;
    }
    for (size_t i = 0; i < CBM_COUNT(writers); i++) {
        FILE *out = fopen(argv[i + 1], "w");
        if (out)
            writers[i](out);
        if (!out || ferror(out) || fclose(out) != 0) {
            perror(argv[i + 1]);
            return EXIT_FAILURE;
        }
    }
    return EXIT_SUCCESS;
}

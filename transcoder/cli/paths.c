#include "transcoder/cli/paths.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/file.h"
#include "formats/stream_name.h"

char *cli_text(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    int length = vsnprintf(NULL, 0, format, args);
    va_end(args);
    char *text = length < 0 ? NULL : malloc((size_t)length + 1);
    if (text) {
        va_start(args, format);
        vsnprintf(text, (size_t)length + 1, format, args);
        va_end(args);
    }
    return text;
}

char *cli_path_join(const char *folder, const char *name)
{
    if (!folder || !*folder)
        return strdup(name);
    return cli_text("%s%s%s", folder, *cli_path_name(folder) ? "/" : "", name);
}

const char *cli_path_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *cli_path_suffix(const char *path)
{
    const char *name = cli_path_name(path), *dot = strrchr(name, '.');
    return dot && dot != name ? dot : name + strlen(name);
}

char *cli_path_folder(const char *path)
{
    size_t length = (size_t)(cli_path_name(path) - path);
    return length ? strndup(path, length) : strdup(".");
}

bool cli_path_is_in(const char *path, const char *folder)
{
    char *parent = cli_path_folder(path);
    bool inside = parent && cbm_file_same(parent, folder);
    free(parent);
    return inside;
}

static bool same_folder(const char *a, const char *b)
{
    char *folder = cli_path_folder(b);
    bool same = folder && cli_path_is_in(a, folder);
    free(folder);
    return same;
}

bool cli_path_same(const char *a, const char *b)
{
    return strcmp(a, b) == 0 || cbm_file_same(a, b) ||
           (strcmp(cli_path_name(a), cli_path_name(b)) == 0 && same_folder(a, b));
}

bool cli_path_is_stream(const char *path)
{
    struct cbm_stream_name stream;
    return cbm_stream_name_parse(path, &stream);
}

bool cli_path_same_set(const char *a, const char *b)
{
    struct cbm_stream_name of_a, of_b;
    const char *name_a = cli_path_name(a), *name_b = cli_path_name(b);
    return cbm_stream_name_parse(name_a, &of_a) && cbm_stream_name_parse(name_b, &of_b) &&
           of_a.prefix_length == of_b.prefix_length &&
           strncmp(name_a, name_b, of_a.prefix_length) == 0 &&
           ((name_a == a && name_b == b) || same_folder(a, b));
}

bool cli_path_is_stdout(const char *path)
{
    return path && (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0);
}

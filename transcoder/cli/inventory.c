#include "transcoder/cli/inventory.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "formats/file.h"
#include "formats/image.h"
#include "formats/stream_name.h"
#include "transcoder/cli/paths.h"
#include "transcoder/cli/terminal.h"
#include "usb/drive.h"

struct folder {
    const char *path;
    const char *name; /* below the folder that was named; empty for that one */
    const char *avoid;
    struct cbm_names entries;
};

static void cut_gz(char *name)
{
    size_t suffix = (size_t)(cli_path_suffix(name) - name);
    if (strcasecmp(name + suffix, ".gz") == 0)
        name[suffix] = '\0';
}

/* Takes over `name`. */
static enum cbm_status add_item(struct cli_inventory *inventory, const char *path, char *name,
                                struct cbm_error *err)
{
    struct cli_item item = {.path = strdup(path), .name = name};
    if (!item.path || !name ||
        !cbm_grow(&inventory->items, &inventory->capacity, inventory->count + 1, sizeof item)) {
        cli_item_free(&item);
        return cbm_fail_nomem(err);
    }
    cut_gz(name);
    inventory->items[inventory->count++] = item;
    return CBM_OK;
}

/* A known suffix counts even if the file is broken, so that it is reported. */
static bool is_image(const char *path)
{
    char name[NAME_MAX + 1];
    snprintf(name, sizeof name, "%s", cli_path_name(path));
    cut_gz(name);
    const char *suffix = cli_path_suffix(name);
    for (size_t i = 0; *suffix && cbm_format_at(i); i++)
        if (strcasecmp(suffix + 1, cbm_format_at(i)->suffix) == 0)
            return true;
    struct cbm_image image = {0};
    enum cbm_status status = cbm_image_open(path, &image, NULL);
    cbm_image_free(&image);
    return status == CBM_OK;
}

/* NAME.raw, from the folder's own name, which a path such as "." hides. */
static char *name_as_set(const struct folder *folder)
{
    char *real = *folder->name ? NULL : realpath(folder->path, NULL);
    const char *own = real ? cli_path_name(real) : folder->name;
    bool has_suffix = strcasecmp(cli_path_suffix(own), ".raw") == 0;
    char *name = cli_text("%s%s", *own ? own : "disk", has_suffix ? "" : ".raw");
    free(real);
    return name;
}

/* A set is added at its first file, and named after its folder if it is the only one there. */
static enum cbm_status add_set(struct cli_inventory *inventory, const struct folder *folder,
                               size_t at, const char *path, size_t prefix_length,
                               struct cbm_error *err)
{
    const char *member = folder->entries.names[at];
    bool alone = true;
    for (size_t i = at; i-- > 0;)
        if (cli_path_same_set(member, folder->entries.names[i]))
            return CBM_OK;
    for (size_t i = 0; i < folder->entries.count && alone; i++) {
        const char *other = folder->entries.names[i];
        alone = !cli_path_is_stream(other) || cli_path_same_set(member, other);
    }
    if (alone || !prefix_length)
        return add_item(inventory, path, name_as_set(folder), err);
    return add_item(inventory, path,
                    cli_text("%s%s%.*s.raw", folder->name, *folder->name ? "/" : "",
                             (int)prefix_length, member),
                    err);
}

static enum cbm_status walk(struct cli_inventory *inventory, struct folder folder,
                            struct cbm_error *err);

static enum cbm_status add_entry(struct cli_inventory *inventory, const struct folder *folder,
                                 size_t at, const char *path, const char *name,
                                 struct cbm_error *err)
{
    struct stat about;
    struct cbm_stream_name stream;
    if (lstat(path, &about) == 0 && S_ISDIR(about.st_mode)) {
        struct folder below = {.path = path, .name = name, .avoid = folder->avoid};
        return cbm_file_same(path, folder->avoid) ? CBM_OK : walk(inventory, below, err);
    }
    bool special = stat(path, &about) == 0 && !S_ISREG(about.st_mode);
    if (!special && cbm_stream_name_parse(folder->entries.names[at], &stream))
        return add_set(inventory, folder, at, path, stream.prefix_length, err);
    if (!special && is_image(path))
        return add_item(inventory, path, strdup(name), err);
    inventory->ignored++;
    return CBM_OK;
}

static enum cbm_status walk(struct cli_inventory *inventory, struct folder folder,
                            struct cbm_error *err)
{
    enum cbm_status status = CBM_OK;
    if (cbm_folder_list(folder.path, &folder.entries, NULL) != CBM_OK)
        status = add_item(inventory, folder.path, name_as_set(&folder), err);
    for (size_t i = 0; i < folder.entries.count && status == CBM_OK; i++) {
        const char *entry = folder.entries.names[i];
        if (*entry == '.' || cbm_cancelled(cli_cancel_flag()))
            continue;
        char *path = cli_path_join(folder.path, entry), *name = cli_path_join(folder.name, entry);
        status =
            path && name ? add_entry(inventory, &folder, i, path, name, err) : cbm_fail_nomem(err);
        free(path);
        free(name);
    }
    cbm_names_free(&folder.entries);
    return status;
}

/* A file that was named stands for its set, as the shell's track*.raw does. */
static enum cbm_status add_named_member(struct cli_inventory *inventory, const char *path,
                                        struct cbm_error *err)
{
    if (inventory->count && cli_path_same_set(path, inventory->items[inventory->count - 1].path))
        return CBM_OK;
    char *parent = cli_path_folder(path);
    char *name = parent ? name_as_set(&(struct folder){.path = parent, .name = ""}) : NULL;
    free(parent);
    return add_item(inventory, path, name, err);
}

enum cbm_status cli_inventory_add(struct cli_inventory *inventory, const char *path,
                                  const char *avoid, struct cbm_error *err)
{
    if (cbm_is_folder(path))
        return walk(inventory, (struct folder){.path = path, .name = "", .avoid = avoid}, err);
    if (cli_path_is_stream(path))
        return add_named_member(inventory, path, err);
    return add_item(inventory, path, strdup(cli_path_name(path)), err);
}

struct place {
    struct cli_item *item;
    char *stem; /* as it was when sorted */
};

static int by_stem(const void *left, const void *right)
{
    const struct place *a = left, *b = right;
    int order = strcasecmp(a->stem, b->stem);
    return order ? order : (a->item > b->item) - (a->item < b->item);
}

/* Renames the items whose stems clash, and tells whether there were any. */
static enum cbm_status part_clashes(struct cli_item *items, size_t count, bool by_number,
                                    bool *clashed, struct cbm_error *err)
{
    struct place *places = calloc(count + 1, sizeof *places);
    if (!places)
        return cbm_fail_nomem(err);
    for (size_t i = 0; i < count; i++)
        places[i] = (struct place){&items[i], items[i].stem};
    qsort(places, count, sizeof *places, by_stem);

    bool fits = true;
    *clashed = false;
    for (size_t first = 0, end; first < count; first = end) {
        for (end = first + 1; end < count; end++)
            if (strcasecmp(places[first].stem, places[end].stem) != 0)
                break;
        for (size_t i = first + by_number; end - first > 1 && i < end; i++) {
            struct cli_item *item = places[i].item;
            item->stem =
                by_number ? cli_text("%s-%zu", places[i].stem, i - first + 1) : strdup(item->name);
            free(places[i].stem);
            fits = fits && item->stem;
            *clashed = true;
        }
    }
    free(places);
    return fits ? CBM_OK : cbm_fail_nomem(err);
}

enum cbm_status cli_inventory_name(struct cli_item *items, size_t count, struct cbm_error *err)
{
    for (size_t i = 0; i < count; i++) {
        const char *name = items[i].name;
        items[i].stem = strndup(name, (size_t)(cli_path_suffix(name) - name));
        if (!items[i].stem)
            return cbm_fail_nomem(err);
    }
    bool clashed = true;
    for (bool by_number = false; clashed; by_number = true)
        CBM_TRY(part_clashes(items, count, by_number, &clashed, err));
    return CBM_OK;
}

void cli_item_free(struct cli_item *item)
{
    free(item->path);
    free(item->name);
    free(item->stem);
    *item = (struct cli_item){0};
}

void cli_inventory_free(struct cli_inventory *inventory)
{
    for (size_t i = 0; i < inventory->count; i++)
        cli_item_free(&inventory->items[i]);
    free(inventory->items);
    *inventory = (struct cli_inventory){0};
}

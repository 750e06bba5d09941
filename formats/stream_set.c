#include "formats/stream_set.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/backing.h"
#include "formats/formats.h"
#include "formats/kryoflux.h"
#include "formats/packing.h"
#include "formats/stream_name.h"

#define USUAL_PREFIX "track"
#define PLACES 200 /* two digits of cylinder, and a head */
#define NAME_BYTES (NAME_MAX + 16)

struct set {
    char folder[PATH_MAX], prefix[NAME_MAX + 1];
    struct cbm_names listing; /* of the whole folder */
};

struct member_path {
    char text[PATH_MAX + NAME_BYTES];
};

/* Returns whether `path` names a file of the set, not its folder. */
static bool locate(const char *path, struct set *set)
{
    struct cbm_stream_name name;
    bool by_member = !cbm_is_folder(path) && cbm_stream_name_parse(path, &name);
    const char *slash = strrchr(path, '/'), *base = slash ? slash + 1 : path;
    if (by_member) {
        snprintf(set->folder, sizeof set->folder, "%.*s", slash ? (int)(base - path) : 2,
                 slash ? path : "./");
        snprintf(set->prefix, sizeof set->prefix, "%.*s", (int)(path + name.prefix_length - base),
                 base);
    } else {
        snprintf(set->folder, sizeof set->folder, "%s%s", path, *base ? "/" : "");
        snprintf(set->prefix, sizeof set->prefix, USUAL_PREFIX);
    }
    return by_member;
}

static struct member_path path_of(const struct set *set, const char *name)
{
    struct member_path path;
    snprintf(path.text, sizeof path.text, "%s%s", strcmp(set->folder, "./") ? set->folder : "",
             name);
    return path;
}

/* 2 x cylinder + head, or -1 for a file that is not of the set. */
static int place_of(const char *prefix, const char *file)
{
    struct cbm_stream_name name;
    bool belongs = cbm_stream_name_parse(file, &name) && name.prefix_length == strlen(prefix) &&
                   strncmp(file, prefix, name.prefix_length) == 0;
    return belongs ? 2 * name.cylinder + name.head : -1;
}

/* A folder may hold several sets: other disks, or further reads of a few tracks. Only their sectors
 * can tell, so they are never pooled here. */
static enum cbm_status choose_prefix(struct set *set, const char *path, struct cbm_notes *notes,
                                     struct cbm_error *err)
{
    const struct cbm_names *listing = &set->listing;
    const char *best = NULL, *second = NULL;
    size_t most = 0, second_most = 0;
    for (size_t i = 0; i < listing->count;) {
        const char *first = listing->names[i++];
        struct cbm_stream_name name, next;
        if (first[0] == '.' || !cbm_stream_name_parse(first, &name))
            continue;
        char prefix[sizeof set->prefix];
        snprintf(prefix, sizeof prefix, "%.*s", (int)name.prefix_length, first);
        size_t count = 1;
        for (; i < listing->count; i++) {
            if (place_of(prefix, listing->names[i]) >= 0)
                count++;
            else if (cbm_stream_name_parse(listing->names[i], &next))
                break;
        }
        if (count > second_most) {
            second = count > most ? best : first;
            second_most = CBM_MIN(count, most);
        }
        if (count > most) {
            best = first;
            most = count;
            memcpy(set->prefix, prefix, sizeof prefix);
        }
    }
    if (!best)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "%s is a folder without KryoFlux streams (such as track00.0.raw); name a "
                        "file in it",
                        path);
    if (2 * second_most > most)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "%s holds several sets of KryoFlux streams; name a file of the one that "
                        "you want, such as %s or %s",
                        path, best, second);
    if (second)
        cbm_note(notes,
                 "only the set of %s is used; to add another of this disk, name one of its files "
                 "too, such as %s",
                 best, second);
    return CBM_OK;
}

static enum cbm_status load_members(const struct set *set, const char *path, struct cbm_image *out,
                                    struct cbm_error *err)
{
    /* Of two names for one place, as a file and its .gz have, the first counts. */
    const char *members[PLACES] = {0}, *first_harmed = NULL;
    for (size_t i = set->listing.count; i-- > 0;)
        if (place_of(set->prefix, set->listing.names[i]) >= 0)
            members[place_of(set->prefix, set->listing.names[i])] = set->listing.names[i];

    size_t harmed_count = 0;
    for (int place = 0; place < PLACES; place++) {
        if (!members[place])
            continue;
        struct member_path member = path_of(set, members[place]);
        struct cbm_file file;
        bool harmed = false;
        CBM_TRY(cbm_backing_open(out, member.text, &file, err));
        enum cbm_status status =
            cbm_kryoflux_add(file.bytes, file.size, place / 2, place & 1, out, &harmed, err);
        if (status != CBM_OK) {
            cbm_error_prefix(err, "%s", member.text);
            return status;
        }
        cbm_backing_trim(out->backing, file.bytes);
        if (harmed && harmed_count++ == 0)
            first_harmed = members[place];
    }
    if (out->capture.count == 0)
        return cbm_fail(err, CBM_ERR_FORMAT,
                        "%s: the KryoFlux streams hold no flux; copy or capture them again", path);
    if (harmed_count)
        cbm_note(&out->notes,
                 "KryoFlux streams that are cut short or damaged: %zu, the first being %s; what "
                 "they hold is used",
                 harmed_count, first_harmed);
    return CBM_OK;
}

enum cbm_status cbm_stream_set_load(const char *path, struct cbm_image *out, struct cbm_error *err)
{
    struct set set;
    bool by_member = locate(path, &set);
    out->format = &cbm_format_kryoflux;
    enum cbm_status status = cbm_folder_list(set.folder, &set.listing, err);
    if (status == CBM_OK && !by_member)
        status = choose_prefix(&set, path, &out->notes, err);
    if (status == CBM_OK)
        status = load_members(&set, path, out, err);
    cbm_names_free(&set.listing);
    return status;
}

/* Finds the set, and fails if it cannot be written. The caller frees its listing. */
static enum cbm_status locate_output(const char *path, bool replace, struct set *set,
                                     struct cbm_error *err)
{
    set->listing = (struct cbm_names){0};
    locate(path, set);
    if (!cbm_is_folder(set->folder))
        return cbm_folder_check_output(set->folder, err);
    CBM_TRY(cbm_folder_list(set->folder, &set->listing, err));
    for (size_t i = 0; i < set->listing.count; i++)
        if (place_of(set->prefix, set->listing.names[i]) >= 0)
            CBM_TRY(cbm_file_check_output(path_of(set, set->listing.names[i]).text, replace, err));
    char name[NAME_BYTES];
    snprintf(name, sizeof name, "%s00.0.raw", set->prefix);
    return cbm_file_check_output(path_of(set, name).text, replace, err);
}

enum cbm_status cbm_stream_set_check_output(const char *path, bool replace, struct cbm_error *err)
{
    struct set set;
    enum cbm_status status = locate_output(path, replace, &set, err);
    cbm_names_free(&set.listing);
    return status;
}

static enum cbm_status draft_members(const struct set *set, const struct cbm_capture *capture,
                                     struct cbm_notes *notes, struct cbm_file_group *group,
                                     struct cbm_error *err)
{
    for (size_t i = 0; i < capture->count; i++)
        if (capture->reads[i].cylinder >= PLACES / 2)
            return cbm_fail(err, CBM_ERR_UNSUPPORTED, "KryoFlux streams end at cylinder %d",
                            PLACES / 2 - 1);
    struct cbm_buffer stream = {0};
    enum cbm_status status = CBM_OK;
    bool any = false;
    for (int place = 0; place < PLACES && status == CBM_OK; place++) {
        stream.size = 0;
        status = cbm_kryoflux_put(capture, place / 2, place & 1, notes, &stream, err);
        if (status != CBM_OK || stream.size == 0)
            continue;
        char name[NAME_BYTES];
        snprintf(name, sizeof name, "%s%02d.%d.raw", set->prefix, place / 2, place & 1);
        status = cbm_file_group_add(group, name, stream.data, stream.size, err);
        any = true;
    }
    cbm_buffer_free(&stream);
    if (status == CBM_OK && !any)
        return cbm_fail(err, CBM_ERR_UNSUPPORTED, "there is no flux to write to %s", set->folder);
    return status;
}

enum cbm_status cbm_stream_set_save(const char *path, const struct cbm_capture *capture,
                                    const struct cbm_save_options *options, struct cbm_error *err)
{
    struct set set;
    struct cbm_file_group *group = NULL;
    enum cbm_status status = locate_output(path, options->replace, &set, err);
    if (status == CBM_OK)
        status = cbm_file_group_open(set.folder, options->replace, &group, err);
    if (status == CBM_OK)
        status = draft_members(&set, capture, options->notes, group, err);
    /* What is left of an older set would pass for tracks of this disk. */
    struct cbm_names old = set.listing;
    old.count = 0;
    for (size_t i = 0; i < set.listing.count; i++) {
        char *name = set.listing.names[i];
        if (place_of(set.prefix, name) >= 0) {
            set.listing.names[i] = old.names[old.count];
            old.names[old.count++] = name;
        }
    }
    if (status == CBM_OK)
        status = cbm_file_group_commit(group, &old, err);
    cbm_file_group_close(group);
    cbm_names_free(&set.listing);
    return status;
}

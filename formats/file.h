/* The host's files: what depends on the operating system. Safe from any thread. Messages name
 * the path. */
#ifndef CBM_FORMATS_FILE_H
#define CBM_FORMATS_FILE_H

#include <stdbool.h>
#include <stdint.h>

#include "formats/error.h"

/* A whole file in memory, mapped where that is possible. Zero is empty. */
struct cbm_file {
    const uint8_t *bytes;
    size_t size;
    bool mapped;
};

/* CBM_ERR_LIMIT if it is longer than `max_size`. */
enum cbm_status cbm_file_open(const char *path, size_t max_size, struct cbm_file *out,
                              struct cbm_error *err);
void cbm_file_close(struct cbm_file *file);
/* Takes a mapped file out of resident memory. It stays readable. */
void cbm_file_release(const struct cbm_file *file);

/* Whether cbm_file_write could be expected to work: ask before a disk is worn for nothing. */
enum cbm_status cbm_file_check_output(const char *path, bool replace, struct cbm_error *err);
/* Makes the file appear whole or not at all. Without `replace`, CBM_ERR_EXISTS if it is there. */
enum cbm_status cbm_file_write(const char *path, const void *bytes, size_t size, bool replace,
                               struct cbm_error *err);
/* Whether two paths lead to one existing file. */
bool cbm_file_same(const char *a, const char *b);
bool cbm_file_exists(const char *path);
bool cbm_is_folder(const char *path);
/* Creates a folder and its parents, where absent. */
enum cbm_status cbm_folder_create(const char *path, struct cbm_error *err);

/* Zero is empty. */
struct cbm_names {
    char **names;
    size_t count, capacity;
};

/* The names in a folder, in byte order. The caller frees `out` whatever the result. */
enum cbm_status cbm_folder_list(const char *path, struct cbm_names *out, struct cbm_error *err);
void cbm_names_free(struct cbm_names *names);

/* Files that appear in one folder together or not at all. The folder is created if it is absent.
 * One thread per group. */
struct cbm_file_group;

/* Whether an absent folder could be created for a group. */
enum cbm_status cbm_folder_check_output(const char *path, struct cbm_error *err);
enum cbm_status cbm_file_group_open(const char *folder, bool replace, struct cbm_file_group **out,
                                    struct cbm_error *err);
enum cbm_status cbm_file_group_add(struct cbm_file_group *group, const char *name,
                                   const void *bytes, size_t size, struct cbm_error *err);
/* Makes them appear, and removes those of the `outdated` files that none of them replaces. */
enum cbm_status cbm_file_group_commit(struct cbm_file_group *group,
                                      const struct cbm_names *outdated, struct cbm_error *err);
/* Drops whatever was not committed. `group` may be NULL. */
void cbm_file_group_close(struct cbm_file_group *group);

#endif

#include "formats/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/bytes.h"

#define READ_STEP_BYTES 65536

static enum cbm_status fail_read(const char *path, int cause, struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_IO, "cannot read %s: %s", path, strerror(cause));
}

static enum cbm_status fail_too_long(const char *path, size_t max_size, struct cbm_error *err)
{
    bool mebibytes = max_size >= 1 << 20;
    return cbm_fail(err, CBM_ERR_LIMIT, "%s is larger than the limit of %zu %s", path,
                    mebibytes ? max_size >> 20 : max_size, mebibytes ? "MiB" : "bytes");
}

static enum cbm_status read_to_end(int fd, const char *path, size_t max_size,
                                   struct cbm_buffer *buffer, struct cbm_error *err)
{
    for (;;) {
        if (buffer->size == buffer->capacity &&
            !cbm_grow(&buffer->data, &buffer->capacity, buffer->size + READ_STEP_BYTES, 1))
            return cbm_fail_nomem(err);
        ssize_t got = read(fd, buffer->data + buffer->size, buffer->capacity - buffer->size);
        if (got == 0)
            return CBM_OK;
        if (got < 0)
            return fail_read(path, errno, err);
        buffer->size += (size_t)got;
        if (buffer->size > max_size)
            return fail_too_long(path, max_size, err);
    }
}

static enum cbm_status take_contents(int fd, const char *path, size_t max_size,
                                     struct cbm_file *out, struct cbm_error *err)
{
    struct stat info;
    if (fstat(fd, &info))
        return fail_read(path, errno, err);
    if (S_ISDIR(info.st_mode))
        return fail_read(path, EISDIR, err);
    if (!S_ISREG(info.st_mode) && !S_ISFIFO(info.st_mode))
        return cbm_fail(err, CBM_ERR_IO, "%s is a device, not a file", path);
    if ((uint64_t)info.st_size > max_size)
        return fail_too_long(path, max_size, err);

    if (S_ISREG(info.st_mode) && info.st_size > 0) {
        void *map = mmap(NULL, (size_t)info.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
        if (map != MAP_FAILED) {
            *out = (struct cbm_file){map, (size_t)info.st_size, true};
            return CBM_OK;
        }
    }
    if (fcntl(fd, F_SETFL, 0))
        return fail_read(path, errno, err);
    struct cbm_buffer buffer = {0};
    enum cbm_status status = read_to_end(fd, path, max_size, &buffer, err);
    if (status == CBM_OK)
        *out = (struct cbm_file){buffer.data, buffer.size, false};
    else
        cbm_buffer_free(&buffer);
    return status;
}

enum cbm_status cbm_file_open(const char *path, size_t max_size, struct cbm_file *out,
                              struct cbm_error *err)
{
    *out = (struct cbm_file){0};
    /* Without O_NONBLOCK, a pipe that nobody writes to would hold us for ever. */
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0)
        return fail_read(path, errno, err);
    enum cbm_status status = take_contents(fd, path, max_size, out, err);
    close(fd);
    return status;
}

void cbm_file_close(struct cbm_file *file)
{
    if (file->mapped)
        munmap((void *)file->bytes, file->size);
    else
        free((void *)file->bytes);
    *file = (struct cbm_file){0};
}

void cbm_file_release(const struct cbm_file *file)
{
    if (file->mapped)
        madvise((void *)file->bytes, file->size, MADV_DONTNEED);
}

bool cbm_file_same(const char *a, const char *b)
{
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

bool cbm_file_exists(const char *path)
{
    struct stat info;
    return lstat(path, &info) == 0;
}

bool cbm_is_folder(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

enum cbm_status cbm_folder_create(const char *path, struct cbm_error *err)
{
    char *partial = strdup(path);
    if (!partial)
        return cbm_fail_nomem(err);
    int cause = *path ? 0 : ENOENT;
    for (size_t length = 1; !cause && path[length - 1]; length++) {
        if (path[length] && path[length] != '/')
            continue;
        partial[length] = '\0';
        int result = mkdir(partial, 0777) ? errno : 0;
        if (result && !cbm_is_folder(partial))
            cause = result == EEXIST ? ENOTDIR : result;
        partial[length] = path[length];
    }
    free(partial);
    if (cause)
        return cbm_fail(err, CBM_ERR_IO, "cannot create the folder %s: %s", path, strerror(cause));
    return CBM_OK;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

enum cbm_status cbm_folder_list(const char *path, struct cbm_names *out, struct cbm_error *err)
{
    *out = (struct cbm_names){0};
    DIR *folder = opendir(path);
    if (!folder)
        return fail_read(path, errno, err);
    enum cbm_status status = CBM_OK;
    for (const struct dirent *entry; status == CBM_OK && (entry = readdir(folder));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        char *name = strdup(entry->d_name);
        if (name && cbm_grow(&out->names, &out->capacity, out->count + 1, sizeof name)) {
            out->names[out->count++] = name;
        } else {
            free(name);
            status = cbm_fail_nomem(err);
        }
    }
    closedir(folder);
    if (out->count)
        qsort(out->names, out->count, sizeof *out->names, compare_names);
    return status;
}

void cbm_names_free(struct cbm_names *names)
{
    for (size_t i = 0; i < names->count; i++)
        free(names->names[i]);
    free(names->names);
    *names = (struct cbm_names){0};
}

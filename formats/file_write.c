/* Outputs that appear whole or not at all. Where the system allows, the bytes go into a file that
 * has no name until it is complete, so that not even a kill leaves anything behind. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for O_TMPFILE */
#include "formats/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define NAME_ATTEMPTS 10000

struct target {
    char path[PATH_MAX]; /* with links followed, so that a link stays a link */
    char folder[PATH_MAX];
    bool exists;
    mode_t mode;
};

struct draft {
    int fd;
    char name[PATH_MAX + 64]; /* empty while it has none */
};

static enum cbm_status fail_write(const char *path, int cause, struct cbm_error *err)
{
    if (cause == EEXIST)
        return cbm_fail(err, CBM_ERR_EXISTS,
                        "%s already exists; choose another name, or replace it with --force", path);
    const char *remedy = "";
    if (cause == ENOSPC || cause == EDQUOT || cause == EFBIG)
        remedy = "; make room, or choose another folder";
    else if (cause == EACCES || cause == EROFS || cause == EPERM)
        remedy = "; change the permissions, or choose another place";
    else if (cause == ENOENT)
        remedy = "; create its folder first";
    return cbm_fail(err, CBM_ERR_IO, "cannot write %s: %s%s", path, strerror(cause), remedy);
}

/* Functions that return an int here give 0 or an errno value. */
static int find_target(const char *path, bool replace, struct target *target)
{
    struct stat info;
    if (!*path)
        return ENOENT;
    if (strlen(path) >= sizeof target->path)
        return ENAMETOOLONG;
    target->exists = stat(path, &info) == 0;
    if (!target->exists && errno != ENOENT)
        return errno;
    if (target->exists && !S_ISREG(info.st_mode))
        return S_ISDIR(info.st_mode) ? EISDIR : ENOTSUP;
    if (!replace && cbm_file_exists(path))
        return EEXIST;
    if (target->exists) {
        /* A rename would get past it, but a read-only image was made so on purpose. */
        if (access(path, W_OK) || !realpath(path, target->path))
            return errno;
        target->mode = info.st_mode & 0777;
    } else {
        snprintf(target->path, sizeof target->path, "%s", path);
    }
    const char *slash = strrchr(target->path, '/');
    snprintf(target->folder, sizeof target->folder, "%.*s",
             slash ? (int)(slash - target->path) + 1 : 2, slash ? target->path : "./");
    return access(target->folder, W_OK | X_OK) ? errno : 0;
}

static int link_unnamed(int fd, const char *name)
{
    char self[64];
    snprintf(self, sizeof self, "/proc/self/fd/%d", fd);
    return linkat(AT_FDCWD, self, AT_FDCWD, name, AT_SYMLINK_FOLLOW) ? errno : 0;
}

/* Gives the draft a hidden name beside the target, and creates it if it is not open yet. */
static int name_draft(const struct target *target, struct draft *draft)
{
    int cause = EEXIST;
    for (int attempt = 0; attempt < NAME_ATTEMPTS && cause == EEXIST; attempt++) {
        snprintf(draft->name, sizeof draft->name, "%s.cbmflux-%ld-%d.tmp", target->folder,
                 (long)getpid(), attempt);
        if (draft->fd >= 0) {
            cause = link_unnamed(draft->fd, draft->name);
        } else {
            draft->fd = open(draft->name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
            cause = draft->fd < 0 ? errno : 0;
        }
    }
    if (cause)
        draft->name[0] = '\0';
    return cause;
}

static int open_draft(const struct target *target, struct draft *draft)
{
#ifdef O_TMPFILE
    if (access("/proc/self/fd", X_OK) == 0)
        draft->fd = open(target->folder, O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666);
#endif
    return draft->fd >= 0 ? 0 : name_draft(target, draft);
}

static void close_draft(struct draft *draft)
{
    if (draft->fd >= 0)
        close(draft->fd);
    if (draft->name[0])
        unlink(draft->name);
}

static int fill_draft(int fd, const uint8_t *bytes, size_t size)
{
    /* Writing past this limit would raise a signal. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && size > limit.rlim_cur)
        return EFBIG;
    while (size) {
        ssize_t written = write(fd, bytes, size);
        if (written < 0 && errno == EINTR)
            continue;
        if (written <= 0)
            return written ? errno : ENOSPC;
        bytes += written;
        size -= (size_t)written;
    }
    return fsync(fd) && errno != EINVAL && errno != ENOTSUP ? errno : 0;
}

static int publish(const struct target *target, struct draft *draft, bool replace)
{
    if (!draft->name[0]) {
        int cause = link_unnamed(draft->fd, target->path);
        if (cause != EEXIST || !replace)
            return cause;
        cause = name_draft(target, draft);
        if (cause)
            return cause;
    }
    if (!replace) {
        if (link(draft->name, target->path) == 0)
            return 0;
        /* FAT has no links, so there the test and the rename are two steps. */
        if (cbm_file_exists(target->path))
            return EEXIST;
    }
    if (rename(draft->name, target->path))
        return errno;
    draft->name[0] = '\0';
    return 0;
}

enum cbm_status cbm_file_check_output(const char *path, bool replace, struct cbm_error *err)
{
    struct target target = {0};
    struct draft draft = {.fd = -1};
    int cause = find_target(path, replace, &target);
    if (!cause)
        cause = open_draft(&target, &draft);
    close_draft(&draft);
    return cause ? fail_write(path, cause, err) : CBM_OK;
}

enum cbm_status cbm_file_write(const char *path, const void *bytes, size_t size, bool replace,
                               struct cbm_error *err)
{
    struct target target = {0};
    struct draft draft = {.fd = -1};
    /* A signal that can wait does so until no draft is left. */
    sigset_t ending, before;
    sigemptyset(&ending);
    sigaddset(&ending, SIGINT);
    sigaddset(&ending, SIGTERM);
    sigaddset(&ending, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &ending, &before);

    int cause = find_target(path, replace, &target);
    if (!cause)
        cause = open_draft(&target, &draft);
    if (!cause && target.exists)
        fchmod(draft.fd, target.mode);
    if (!cause)
        cause = fill_draft(draft.fd, bytes, size);
    if (!cause)
        cause = publish(&target, &draft, replace);
    close_draft(&draft);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return cause ? fail_write(path, cause, err) : CBM_OK;
}

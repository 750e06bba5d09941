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

#include "formats/bytes.h"

#define NAME_ATTEMPTS 10000
#define DRAFT_NAME_BYTES (PATH_MAX + 64)

struct target {
    char path[PATH_MAX]; /* with links followed, so that a link stays a link */
    char folder[PATH_MAX];
    bool exists;
    mode_t mode;
};

struct draft {
    int fd;
    char name[DRAFT_NAME_BYTES]; /* empty while it has none */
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

static void hidden_name(const struct target *target, int attempt, char name[DRAFT_NAME_BYTES])
{
    snprintf(name, DRAFT_NAME_BYTES, "%s.cbmflux-%ld-%d.tmp", target->folder, (long)getpid(),
             attempt);
}

/* Gives the draft a hidden name beside the target, and creates it if it is not open yet. */
static int name_draft(const struct target *target, struct draft *draft)
{
    int cause = EEXIST;
    for (int attempt = 0; attempt < NAME_ATTEMPTS && cause == EEXIST; attempt++) {
        hidden_name(target, attempt, draft->name);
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

/* Signals that can wait do so until no draft with a name is left. Returns the old mask. */
static sigset_t hold_signals(void)
{
    sigset_t ending, before;
    sigemptyset(&ending);
    sigaddset(&ending, SIGINT);
    sigaddset(&ending, SIGTERM);
    sigaddset(&ending, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &ending, &before);
    return before;
}

static int write_draft(const struct target *target, struct draft *draft, const void *bytes,
                       size_t size)
{
    int cause = open_draft(target, draft);
    if (!cause && target->exists)
        fchmod(draft->fd, target->mode);
    return cause ? cause : fill_draft(draft->fd, bytes, size);
}

enum cbm_status cbm_file_write(const char *path, const void *bytes, size_t size, bool replace,
                               struct cbm_error *err)
{
    struct target target = {0};
    struct draft draft = {.fd = -1};
    sigset_t mask = hold_signals();
    int cause = find_target(path, replace, &target);
    if (!cause)
        cause = write_draft(&target, &draft, bytes, size);
    if (!cause)
        cause = publish(&target, &draft, replace);
    close_draft(&draft);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    return cause ? fail_write(path, cause, err) : CBM_OK;
}

struct member {
    char name[NAME_MAX + 1];
    struct target target;
    struct draft draft;
};

struct cbm_file_group {
    struct target folder; /* if it is absent, drafts lie beside it */
    bool replace;
    sigset_t mask;
    struct member *members;
    size_t count, capacity;
};

static int find_absent_folder(const char *path, struct target *target)
{
    char bare[PATH_MAX];
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        length--;
    if (length >= sizeof bare)
        return ENAMETOOLONG;
    snprintf(bare, sizeof bare, "%.*s", (int)length, path);
    return cbm_file_exists(bare) ? ENOTDIR : find_target(bare, false, target);
}

enum cbm_status cbm_folder_check_output(const char *path, struct cbm_error *err)
{
    struct target target = {0};
    int cause = find_absent_folder(path, &target);
    return cause ? fail_write(path, cause, err) : CBM_OK;
}

enum cbm_status cbm_file_group_open(const char *folder, bool replace, struct cbm_file_group **out,
                                    struct cbm_error *err)
{
    struct cbm_file_group *group = *out = calloc(1, sizeof *group);
    if (!group)
        return cbm_fail_nomem(err);
    group->replace = replace;
    group->mask = hold_signals();
    group->folder.exists = cbm_is_folder(folder);
    snprintf(group->folder.path, sizeof group->folder.path, "%s", folder);
    int cause = group->folder.exists ? 0 : find_absent_folder(folder, &group->folder);
    return cause ? fail_write(folder, cause, err) : CBM_OK;
}

static int join(char path[PATH_MAX], const char *folder, const char *name)
{
    const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
    return snprintf(path, PATH_MAX, "%s%s%s", folder, slash, name) < PATH_MAX ? 0 : ENAMETOOLONG;
}

/* A draft without a name must stay open, and several groups at once could use up the descriptors.
 */
static int spare_descriptor(struct member *member)
{
    struct draft *draft = &member->draft;
    struct rlimit limit;
    if (!draft->name[0]) {
        if (getrlimit(RLIMIT_NOFILE, &limit) || (rlim_t)draft->fd < limit.rlim_cur / 2)
            return 0;
        int cause = name_draft(&member->target, draft);
        if (cause)
            return cause;
    }
    close(draft->fd);
    draft->fd = -1;
    return 0;
}

enum cbm_status cbm_file_group_add(struct cbm_file_group *group, const char *name,
                                   const void *bytes, size_t size, struct cbm_error *err)
{
    if (!cbm_grow(&group->members, &group->capacity, group->count + 1, sizeof *group->members))
        return cbm_fail_nomem(err);
    struct member *member = &group->members[group->count++];
    member->target = group->folder;
    member->draft = (struct draft){.fd = -1};
    char path[PATH_MAX];
    int cause = join(path, group->folder.path, name);
    if (snprintf(member->name, sizeof member->name, "%s", name) > NAME_MAX)
        cause = ENAMETOOLONG;
    if (!cause && group->folder.exists)
        cause = find_target(path, group->replace, &member->target);
    if (!cause)
        cause = write_draft(&member->target, &member->draft, bytes, size);
    if (!cause)
        cause = spare_descriptor(member);
    return cause ? fail_write(path, cause, err) : CBM_OK;
}

static void withdraw(const struct cbm_file_group *group, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!group->members[i].target.exists)
            unlink(group->members[i].target.path);
}

static int publish_members(struct cbm_file_group *group)
{
    /* Whatever needs room comes first; after it, replacing a file is only a rename. */
    for (int replacing = 0; replacing < 2; replacing++) {
        for (size_t i = 0; i < group->count; i++) {
            struct member *member = &group->members[i];
            int cause = 0;
            if (member->target.exists == replacing)
                cause = publish(&member->target, &member->draft, replacing);
            else if (!replacing && !member->draft.name[0])
                cause = name_draft(&member->target, &member->draft);
            if (cause) {
                withdraw(group, replacing ? group->count : i);
                return cause;
            }
        }
    }
    return 0;
}

/* A new folder is filled under a hidden name, so that it appears in one step. */
static int publish_folder(struct cbm_file_group *group)
{
    char hidden[DRAFT_NAME_BYTES];
    int cause = EEXIST;
    for (int attempt = 0; attempt < NAME_ATTEMPTS && cause == EEXIST; attempt++) {
        hidden_name(&group->folder, attempt, hidden);
        cause = mkdir(hidden, 0777) ? errno : 0;
    }
    if (cause)
        return cause;
    for (size_t i = 0; i < group->count && !cause; i++)
        cause = join(group->members[i].target.path, hidden, group->members[i].name);
    if (!cause)
        cause = publish_members(group);
    if (!cause && rename(hidden, group->folder.path)) {
        cause = errno == ENOTEMPTY ? EEXIST : errno;
        withdraw(group, group->count);
    }
    if (cause)
        rmdir(hidden);
    return cause;
}

enum cbm_status cbm_file_group_commit(struct cbm_file_group *group,
                                      const struct cbm_names *outdated, struct cbm_error *err)
{
    int cause = group->folder.exists ? publish_members(group) : publish_folder(group);
    for (size_t i = 0; i < outdated->count && group->replace && !cause; i++) {
        char path[PATH_MAX];
        cause = join(path, group->folder.path, outdated->names[i]);
        /* By identity, since the folder may not tell letter cases apart. */
        bool replaced = false;
        for (size_t m = 0; m < group->count && !replaced; m++)
            replaced = group->members[m].target.exists &&
                       cbm_file_same(path, group->members[m].target.path);
        if (!cause && !replaced && unlink(path))
            cause = errno;
    }
    return cause ? fail_write(group->folder.path, cause, err) : CBM_OK;
}

void cbm_file_group_close(struct cbm_file_group *group)
{
    if (!group)
        return;
    for (size_t i = 0; i < group->count; i++)
        close_draft(&group->members[i].draft);
    pthread_sigmask(SIG_SETMASK, &group->mask, NULL);
    free(group->members);
    free(group);
}

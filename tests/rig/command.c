#include "tests/rig/command.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/rig/pty.h"

#define MAX_PROCESSES 32

enum {
    WAIT_SIGNALS,
    WAIT_LISTENER,
    WAIT_PTY,
    WAIT_PROCESSES
};

struct server {
    struct rig_kernel *kernel;
    pid_t child;
    int signals, listener;
    struct rig_process *processes[MAX_PROCESSES];
    size_t count;
};

static enum cbm_status fail_system(const char *what, struct cbm_error *err)
{
    return cbm_fail(err, CBM_ERR_IO, "%s: %s", what, strerror(errno));
}

static void prepend_variable(const char *name, const char *value)
{
    const char *old = getenv(name);
    char joined[2 * PATH_MAX];
    snprintf(joined, sizeof joined, "%s%s%s", value, old && *old ? ":" : "", old ? old : "");
    setenv(name, joined, 1);
}

static enum cbm_status arrange_preload(struct cbm_error *err)
{
    char path[PATH_MAX + sizeof RIG_PRELOAD_NAME] = "";
    if (readlink("/proc/self/exe", path, PATH_MAX - 1) < 0)
        return fail_system("/proc/self/exe", err);
    memcpy(strrchr(path, '/') + 1, RIG_PRELOAD_NAME, sizeof RIG_PRELOAD_NAME);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return fail_system(path, err);
    /* LD_PRELOAD has no way to quote these. */
    if (strpbrk(path, " :"))
        snprintf(path, sizeof path, "/proc/%d/fd/%d", (int)getpid(), fd);
    prepend_variable("LD_PRELOAD", path);
    prepend_variable("ASAN_OPTIONS", "verify_asan_link_order=0");
    return CBM_OK;
}

static enum cbm_status start_listening(struct server *server, struct cbm_error *err)
{
    /* Binding without a name gets a free abstract one, which leaves no file behind. */
    struct sockaddr_un where = {.sun_family = AF_UNIX};
    socklen_t size = sizeof where;
    server->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (server->listener < 0 ||
        bind(server->listener, (struct sockaddr *)&where, sizeof where.sun_family) != 0 ||
        getsockname(server->listener, (struct sockaddr *)&where, &size) != 0 ||
        listen(server->listener, MAX_PROCESSES) != 0)
        return fail_system("cannot make the rig's socket", err);
    setenv(RIG_SOCKET_VARIABLE, where.sun_path + 1, 1);
    if (server->kernel->pty)
        setenv(RIG_PTY_VARIABLE, rig_pty_path(server->kernel->pty), 1);
    return CBM_OK;
}

static enum cbm_status start_child(struct server *server, char **command, struct cbm_error *err)
{
    static const int watched[] = {SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    sigset_t signals, before;
    sigemptyset(&signals);
    for (size_t i = 0; i < CBM_COUNT(watched); i++)
        sigaddset(&signals, watched[i]);
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &signals, &before);
    server->signals = signalfd(-1, &signals, SFD_CLOEXEC);
    server->child = server->signals < 0 ? -1 : fork();
    if (server->child < 0)
        return fail_system("cannot start the command", err);
    if (server->child > 0)
        return CBM_OK;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigprocmask(SIG_SETMASK, &before, NULL);
    execvp(command[0], command);
    fprintf(stderr, "rig: cannot run %s: %s\n", command[0], strerror(errno));
    _exit(127);
}

static void admit(struct server *server)
{
    int socket = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC);
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (socket < 0)
        return;
    struct rig_process *process = calloc(1, sizeof *process);
    if (!process || server->count == MAX_PROCESSES ||
        getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
        free(process);
        close(socket);
        return;
    }
    process->reader.socket = socket;
    process->pid = peer.pid;
    server->processes[server->count++] = process;
}

static void dismiss(struct server *server, size_t index)
{
    struct rig_process *process = server->processes[index];
    rig_forget(server->kernel, process);
    close(process->reader.socket);
    free(process);
    server->processes[index] = server->processes[--server->count];
}

static void serve_process(struct server *server, size_t index)
{
    bool hangs = false;
    if (rig_serve(server->kernel, server->processes[index], &hangs))
        return;
    if (hangs)
        fputs("rig: the command waits without end for a silent device\n", stderr);
    dismiss(server, index);
}

/* True once the command has ended. */
static bool take_signal(const struct server *server, int *exit_status)
{
    struct signalfd_siginfo info;
    int status;
    if (read(server->signals, &info, sizeof info) != sizeof info)
        return false;
    /* A signal from the terminal has reached the command already. */
    if (info.ssi_signo != SIGCHLD && info.ssi_code != SI_KERNEL)
        kill(server->child, (int)info.ssi_signo);
    if (waitpid(server->child, &status, WNOHANG) != server->child)
        return false;
    *exit_status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    return true;
}

static bool pump_pty(const struct server *server, struct pollfd *wait)
{
    struct rig_controller *controller = &server->kernel->controller;
    bool more = rig_pty_pump(server->kernel->pty, wait);
    /* Whoever has set the port's speed has connected. */
    if (controller->interrupt && server->count) {
        kill(server->processes[server->count - 1]->pid, SIGINT);
        controller->interrupt = false;
    }
    return more;
}

static void serve(struct server *server, int *exit_status)
{
    for (;;) {
        struct pollfd waits[WAIT_PROCESSES + MAX_PROCESSES] = {
            [WAIT_SIGNALS] = {.fd = server->signals, .events = POLLIN},
            [WAIT_LISTENER] = {.fd = server->listener, .events = POLLIN},
            [WAIT_PTY] = {.fd = -1},
        };
        bool more = server->kernel->pty && pump_pty(server, &waits[WAIT_PTY]);
        for (size_t i = 0; i < server->count; i++)
            waits[WAIT_PROCESSES + i] =
                (struct pollfd){.fd = server->processes[i]->reader.socket, .events = POLLIN};
        if (poll(waits, WAIT_PROCESSES + server->count, more ? 0 : -1) <= 0)
            continue;
        for (size_t i = server->count; i-- > 0;)
            if (waits[WAIT_PROCESSES + i].revents)
                serve_process(server, i);
        if (waits[WAIT_LISTENER].revents)
            admit(server);
        if (waits[WAIT_SIGNALS].revents && take_signal(server, exit_status))
            return;
    }
}

enum cbm_status rig_run_command(struct rig_kernel *kernel, char **command, int *exit_status,
                                struct cbm_error *err)
{
    struct server server = {.kernel = kernel};
    CBM_TRY(arrange_preload(err));
    CBM_TRY(start_listening(&server, err));
    CBM_TRY(start_child(&server, command, err));
    serve(&server, exit_status);
    while (server.count)
        dismiss(&server, 0);
    close(server.listener);
    close(server.signals);
    return CBM_OK;
}

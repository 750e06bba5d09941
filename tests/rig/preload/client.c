/* The process's connection to the rig. */
#include "tests/rig/preload/preload.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define SIGNAL_DELIVERY_NS 50000000

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct rig_reader reader = {.socket = -1};
static uint8_t outbox[4096];
static size_t outbox_size;
static int address;
static _Atomic uint64_t now_ns;
static atomic_bool clock_started, interrupt_ordered;

void rig_lock(void)
{
    pthread_mutex_lock(&lock);
}

void rig_unlock(void)
{
    pthread_mutex_unlock(&lock);
}

static _Noreturn void lose_rig(void)
{
    fputs("rig: the connection to the rig is lost\n", stderr);
    _exit(1);
}

static void after_fork_in_child(void)
{
    rig_forget_handles();
    if (reader.socket >= 0)
        RIG_NEXT(close)(reader.socket);
    reader.socket = -1;
    reader.at = reader.size = outbox_size = 0;
    rig_unlock();
}

static void watch_forks(void)
{
    pthread_atfork(rig_lock, rig_unlock, after_fork_in_child);
}

static void connect_to_rig(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const char *name = getenv(RIG_SOCKET_VARIABLE);
    struct sockaddr_un where = {.sun_family = AF_UNIX};
    if (!name || strlen(name) + 1 >= sizeof where.sun_path)
        lose_rig();
    memcpy(where.sun_path + 1, name, strlen(name) + 1);
    socklen_t size = offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name);
    reader.socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (reader.socket < 0 || connect(reader.socket, (struct sockaddr *)&where, size) != 0)
        lose_rig();
    pthread_once(&once, watch_forks);
}

static void send_now(const void *bytes, size_t size)
{
    if (reader.socket < 0)
        connect_to_rig();
    if (!rig_send(reader.socket, bytes, size))
        lose_rig();
}

static void flush(void)
{
    send_now(outbox, outbox_size);
    outbox_size = 0;
}

static void put(const void *bytes, size_t size)
{
    if (size > sizeof outbox - outbox_size) {
        flush();
        send_now(bytes, size);
    } else if (size) {
        memcpy(outbox + outbox_size, bytes, size);
        outbox_size += size;
    }
}

void rig_post(const struct rig_request *request, const void *bytes)
{
    put(request, sizeof *request);
    put(bytes, request->size);
}

int rig_call(const struct rig_request *request, void *answer, size_t capacity)
{
    struct rig_reply reply;
    put(request, sizeof *request);
    flush();
    if (!rig_receive(&reader, &reply, sizeof reply))
        lose_rig();
    size_t kept = reply.size < capacity ? reply.size : capacity;
    if (!rig_receive(&reader, answer, kept) || !rig_receive(&reader, NULL, reply.size - kept))
        lose_rig();
    for (uint32_t i = 0; i < reply.ended; i++) {
        struct rig_ended ended;
        if (!rig_receive(&reader, &ended, sizeof ended) || !rig_end_transfer(&ended, &reader))
            lose_rig();
    }
    address = reply.address;
    now_ns = reply.now_ns;
    if (request->call == RIG_ADDRESS && !getenv(RIG_PTY_VARIABLE))
        clock_started = true;
    if (reply.interrupted)
        interrupt_ordered = true;
    return reply.result;
}

int rig_address(void)
{
    return address;
}

int rig_ask(enum rig_call call, int64_t value, void *answer, size_t capacity)
{
    rig_lock();
    int result = rig_call(&(struct rig_request){.call = call, .value = value}, answer, capacity);
    rig_unlock();
    return result;
}

bool rig_deliver_interrupt(void)
{
    if (!atomic_exchange(&interrupt_ordered, false))
        return false;
    /* Virtual time must not race ahead of the handler, so run it here or give it time to run. */
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    if (!sigismember(&blocked, SIGINT)) {
        raise(SIGINT);
    } else {
        kill(getpid(), SIGINT);
        RIG_NEXT(nanosleep)(&(struct timespec){.tv_nsec = SIGNAL_DELIVERY_NS}, NULL);
    }
    return true;
}

bool rig_now(uint64_t *ns)
{
    *ns = now_ns;
    return clock_started;
}

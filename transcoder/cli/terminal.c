#include "transcoder/cli/terminal.h"

#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "formats/bytes.h"
#include "transcoder/cli/message.h"
#include "usb/clock.h"

/* A signal may go to another thread, so waits look at the flag this often. */
#define POLL_MS 50
#define ANSWER_SECONDS 3600
/* An impatient second Ctrl-C must not cost what was read, but a later one ends any wait. */
#define PATIENCE_SECONDS 5

static atomic_bool cancel_flag;
static atomic_long cancelled_at;

static void on_signal(int number)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (!atomic_load(&cancel_flag)) {
        atomic_store(&cancelled_at, (long)now.tv_sec);
        atomic_store(&cancel_flag, true);
    } else if (now.tv_sec - atomic_load(&cancelled_at) > PATIENCE_SECONDS) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

/* Inputs are mapped, so this is how a read error arrives. No output is half made. */
static void on_bus_error(int number)
{
    static const char message[] = "cbmflux: an input file shrank or its medium failed while it was "
                                  "being read; copy it to a sound disk, and try again\n";
    (void)number;
    ssize_t written = write(STDERR_FILENO, message, sizeof message - 1);
    (void)written;
    _exit(CLI_FAILED);
}

void cli_catch_signals(void)
{
    static const int cancelling[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < CBM_COUNT(cancelling); i++) {
        struct sigaction before;
        sigaction(cancelling[i], NULL, &before);
        bool under_nohup = cancelling[i] == SIGHUP && before.sa_handler == SIG_IGN;
        if (!under_nohup)
            sigaction(cancelling[i], &action, NULL);
    }
    signal(SIGBUS, on_bus_error);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

const atomic_bool *cli_cancel_flag(void)
{
    return &cancel_flag;
}

bool cli_is_terminal(FILE *stream)
{
    return isatty(fileno(stream));
}

/* An empty variable counts as unset. */
static const char *setting(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

bool cli_can_redraw(FILE *stream)
{
    const char *term = setting("TERM");
    return cli_is_terminal(stream) && !(term && strcmp(term, "dumb") == 0);
}

bool cli_can_colour(FILE *stream)
{
    return cli_can_redraw(stream) && !setting("NO_COLOR");
}

bool cli_can_unicode(void)
{
    static const char *const names[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < CBM_COUNT(names); i++) {
        const char *locale = setting(names[i]);
        if (locale) {
            const char *codeset = strchr(locale, '.');
            return strncasecmp(codeset ? codeset + 1 : locale, "utf", 3) == 0;
        }
    }
    return false;
}

struct cli_window cli_window_of(FILE *stream)
{
    struct winsize size;
    if (ioctl(fileno(stream), TIOCGWINSZ, &size) == 0 && size.ws_col && size.ws_row)
        return (struct cli_window){size.ws_col, size.ws_row};
    return (struct cli_window){80, 24};
}

bool cli_await_line(char *line, size_t size)
{
    double end = cbm_clock_seconds() + ANSWER_SECONDS;
    size_t length = 0;
    while (!atomic_load(&cancel_flag) && cbm_clock_seconds() < end) {
        struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
        if (poll(&input, 1, POLL_MS) <= 0)
            continue;
        /* Byte by byte, so that a pipe keeps the lines that follow. */
        char next;
        if (read(STDIN_FILENO, &next, 1) != 1)
            return false;
        if (next == '\n') {
            line[length] = '\0';
            return true;
        }
        if (next != '\r' && length + 1 < size)
            line[length++] = next;
    }
    return false;
}

void cli_forget_typing(void)
{
    tcflush(STDIN_FILENO, TCIFLUSH);
}

bool cli_confirm(const char *format, ...)
{
    char text[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    fflush(stdout);
    fprintf(stderr, "%s [y/N] ", cli_make_printable(text));
    if (!cli_await_line(text, sizeof text)) {
        fputc('\n', stderr);
        return false;
    }
    return strcasecmp(text, "y") == 0 || strcasecmp(text, "yes") == 0;
}

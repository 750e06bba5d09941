/* rig: runs a command with emulated USB hardware beneath the real libusb. */
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/rig/command.h"
#include "tests/rig/pty.h"

#define MAX_SETTINGS 32
#define LATEST_FAULT_SECONDS 1e6
#define CORE_FAULTS "absent forbidden busy unplug stall silence hiccup interrupt"

static const struct rig_adapter *const adapters[] = {
    &rig_zoomfloppy,
    &rig_greaseweazle,
    NULL,
};

struct arguments {
    const struct rig_adapter *adapter;
    struct rig_options options;
    const char *settings[MAX_SETTINGS];
    const char *pty;
    char **command;
    bool help;
};

static void print_help(void)
{
    puts("usage: rig --adapter NAME [OPTION...] -- COMMAND...\n"
         "Runs COMMAND with emulated USB hardware beneath the real libusb, on a virtual clock.\n"
         "Exits as COMMAND does, and last prints the drive's time on standard error.\n"
         "\n"
         "  --disk FILE       the disk in the drive\n"
         "  --model NAME      the drive\n"
         "  --cable NAME      how it is connected\n"
         "  --set KEY=VALUE   one of the adapter's settings\n"
         "  --pty LINK        offer the adapter as a serial port at this path, not over USB\n"
         "  --fault NAME[=VALUE][@SECONDS]\n"
         "                    strikes at that drive time, or at the start. Every adapter has:\n"
         "                    " CORE_FAULTS);
    for (size_t i = 0; adapters[i]; i++)
        printf("\n--adapter %s\n%s", adapters[i]->name, adapters[i]->help);
}

static bool lists(const char *words, const char *word)
{
    for (const char *at = words; at && *at; at += strspn(at, " ")) {
        size_t size = strcspn(at, " ");
        if (size == strlen(word) && strncmp(at, word, size) == 0)
            return true;
        at += size;
    }
    return false;
}

static enum cbm_status add_fault(struct rig_controller *controller, char *text,
                                 struct cbm_error *err)
{
    char *time = strrchr(text, '@'), *end = NULL;
    double seconds = time ? strtod(time + 1, &end) : 0;
    if (time && (end == time + 1 || *end || !(seconds >= 0 && seconds <= LATEST_FAULT_SECONDS)))
        return cbm_fail(err, CBM_ERR_ARGUMENT, "--fault %s: expected seconds after the @", text);
    if (controller->fault_count == RIG_MAX_FAULTS)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "at most %d faults", RIG_MAX_FAULTS);
    if (time)
        *time = '\0';
    char *value = text + strcspn(text, "=");
    if (*value)
        *value++ = '\0';
    controller->faults[controller->fault_count++] =
        (struct rig_fault){text, value, (uint64_t)(seconds * 1e9)};
    return CBM_OK;
}

static enum cbm_status choose_adapter(struct arguments *out, const char *name,
                                      struct cbm_error *err)
{
    for (size_t i = 0; adapters[i]; i++) {
        if (strcmp(adapters[i]->name, name) == 0) {
            out->adapter = adapters[i];
            return CBM_OK;
        }
    }
    return cbm_fail(err, CBM_ERR_ARGUMENT, "there is no adapter '%s'", name);
}

static enum cbm_status take_option(struct arguments *out, struct rig_controller *controller,
                                   int option, const char *word, struct cbm_error *err)
{
    switch (option) {
    case 'a':
        return choose_adapter(out, optarg, err);
    case 'f':
        return add_fault(controller, optarg, err);
    case 'd':
        out->options.disk = optarg;
        return CBM_OK;
    case 'm':
        out->options.model = optarg;
        return CBM_OK;
    case 'c':
        out->options.cable = optarg;
        return CBM_OK;
    case 'p':
        out->pty = optarg;
        return CBM_OK;
    case 'h':
        out->help = true;
        return CBM_OK;
    case 's':
        if (out->options.setting_count == MAX_SETTINGS)
            return cbm_fail(err, CBM_ERR_ARGUMENT, "at most %d settings", MAX_SETTINGS);
        out->settings[out->options.setting_count++] = optarg;
        return CBM_OK;
    default:
        return cbm_fail(err, CBM_ERR_ARGUMENT, "%s is unknown or lacks its value", word);
    }
}

static enum cbm_status parse(int count, char **words, struct arguments *out,
                             struct rig_controller *controller, struct cbm_error *err)
{
    static const struct option known[] = {
        {"adapter", required_argument, NULL, 'a'},
        {"disk", required_argument, NULL, 'd'},
        {"model", required_argument, NULL, 'm'},
        {"cable", required_argument, NULL, 'c'},
        {"set", required_argument, NULL, 's'},
        {"fault", required_argument, NULL, 'f'},
        {"pty", required_argument, NULL, 'p'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    out->options.settings = out->settings;
    opterr = 0;
    for (int option; (option = getopt_long(count, words, "+h", known, NULL)) != -1;)
        CBM_TRY(take_option(out, controller, option, words[optind - 1], err));
    if (out->help)
        return CBM_OK;
    if (!out->adapter || optind == count)
        return cbm_fail(err, CBM_ERR_ARGUMENT, "an --adapter and a command are needed");
    out->command = words + optind;
    for (size_t i = 0; i < controller->fault_count; i++) {
        const char *name = controller->faults[i].name;
        if (!lists(CORE_FAULTS, name) && !lists(out->adapter->faults, name))
            return cbm_fail(err, CBM_ERR_ARGUMENT, "this adapter has no fault '%s'", name);
    }
    return CBM_OK;
}

static int complain(const struct cbm_error *err)
{
    bool usage = err->status == CBM_ERR_ARGUMENT;
    fprintf(stderr, "rig: %s%s\n", err->message, usage ? "; see rig --help" : "");
    return usage ? 2 : 1;
}

int main(int count, char **words)
{
    struct arguments arguments = {0};
    struct rig_kernel kernel = {0};
    struct rig_device *device = NULL;
    struct cbm_error err;
    if (parse(count, words, &arguments, &kernel.controller, &err) != CBM_OK)
        return complain(&err);
    if (arguments.help) {
        print_help();
        return 0;
    }
    if (arguments.adapter->create(&arguments.options, &device, &err) != CBM_OK)
        return complain(&err);
    rig_controller_start(&kernel.controller, device);

    int exit_status = 0;
    if ((arguments.pty &&
         rig_pty_open(&kernel.controller, arguments.pty, &kernel.pty, &err) != CBM_OK) ||
        rig_run_command(&kernel, arguments.command, &exit_status, &err) != CBM_OK)
        exit_status = complain(&err);
    rig_pty_close(kernel.pty);
    cbm_buffer_free(&kernel.reply);

    double seconds = (double)device->now_ns * 1e-9;
    if (device->ops->close(device, &err) != CBM_OK) {
        complain(&err);
        exit_status = exit_status ? exit_status : 1;
    }
    fprintf(stderr, "rig: %.2f s of drive time\n", seconds);
    return exit_status;
}

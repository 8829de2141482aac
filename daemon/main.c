#include "daemon/contacts.h"
#include "daemon/notify/notify.h"
#include "daemon/notify/reload.h"
#include "daemon/services.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "protocols/drivers.h"

#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

static const char usage[] =
    "Usage: bmsd [--config FILE] [--check] [--trace]\n"
    "\n"
    "Polls battery packs over RS485 and CAN, applies alarm rules and publishes to MQTT.\n"
    "\n"
    "  -c, --config FILE       the configuration (default " CONFIG_DEFAULT_PATH ")\n"
    "      --check             check the configuration and exit; opens no port\n"
    "      --trace             print the bytes on the wire on standard error\n"
    "      --reload PID        make that bmsd reload, and fail if it refuses\n"
    "      --release-contacts  de-energise every dry contact and exit\n"
    "      --await-clock       wait until the clock is synchronised and exit\n"
    "  -h, --help              print this\n"
    "      --version           print the version\n"
    "\n"
    "SIGHUP reloads the configuration. See bmsd(8) and bmsd.yaml(5).\n";

struct daemon {
    const char *config_path;
    const char *other_pid;
    bool (*task)(struct daemon *daemon, struct error *error);
    bool trace;
    struct gateway *gateway;
    struct notifier *notifier;
};

static struct config *load(const char *path, struct error *error)
{
    struct config *config = config_load(path, driver_find, error);
    if (!config || services_check(config, error))
        return config;
    error->kind = ERROR_INVALID;
    config_free(config);
    return NULL;
}

static const char *describe(const struct config *config, char text[64])
{
    size_t packs = config->pack_count, buses = config->bus_count;
    snprintf(text, 64, "%zu pack%s on %zu bus%s", packs, plural_s(packs), buses, buses == 1 ? "" : "es");
    return text;
}

static void announce(const struct daemon *daemon, const char *what)
{
    const struct config *config = daemon->gateway->config;
    char size[64];
    for (size_t i = 0; i < config->warning_count; i++)
        log_warning("%s", config->warnings[i]);
    if (config->pack_count == 0)
        log_warning(NO_PACKS_ADVICE, daemon->config_path);
    log_info("bmsd %s %s: %s", BMSD_VERSION, what, describe(config, size));
}

static int on_reload(UNUSED sd_event_source *source, const struct signalfd_siginfo *signal, void *context)
{
    struct daemon *daemon = context;
    struct error error;
    struct config *config = load(daemon->config_path, &error);
    if (config) {
        gateway_reload(daemon->gateway, config);
        announce(daemon, "reloaded");
    } else {
        log_error("%s; carrying on with the old configuration", error.message);
    }
    notifier_reloaded(daemon->notifier, config != NULL);
    reload_answer(signal, config != NULL);
    return 0;
}

/*
 * They are blocked before any thread starts, so that only the loop sees them.
 * With no handler, one ends the loop.
 */
static bool watch_signals(sd_event *loop, struct daemon *daemon)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    signal(SIGPIPE, SIG_IGN);
    return sigprocmask(SIG_BLOCK, &signals, NULL) == 0 &&
           sd_event_add_signal(loop, NULL, SIGTERM, NULL, NULL) >= 0 &&
           sd_event_add_signal(loop, NULL, SIGINT, NULL, NULL) >= 0 &&
           sd_event_add_signal(loop, NULL, SIGHUP, on_reload, daemon) >= 0;
}

static bool serve(struct daemon *daemon, sd_event *loop, struct error *error)
{
    struct config *config = load(daemon->config_path, error);
    daemon->gateway = config ? gateway_start(loop, config, daemon->trace, error) : NULL;
    if (!daemon->gateway)
        return false;
    daemon->notifier = notifier_start(daemon->gateway, daemon->config_path, error);
    if (!daemon->notifier) {
        gateway_stop(daemon->gateway);
        return false;
    }
    announce(daemon, "started");

    int result = sd_event_loop(loop);

    notifier_stop(daemon->notifier);
    gateway_stop(daemon->gateway);
    log_info("stopped");
    return result >= 0 || failure(error, ERROR_FAILED, "the event loop failed: %s", strerror(-result));
}

static bool run(struct daemon *daemon, struct error *error)
{
    sd_event *loop = NULL;
    mallopt(M_ARENA_MAX, 2); /* by default each bus's thread would get a heap of its own, and hardly use it */
    bool ready = sd_event_new(&loop) >= 0 && watch_signals(loop, daemon);
    bool good =
        ready ? serve(daemon, loop, error) : failure(error, ERROR_FAILED, "cannot make the event loop");
    sd_event_unref(loop);
    return good;
}

static void print_bus(const struct bus_config *bus)
{
    printf("%s: %s at %u%s\n", bus->name, bus->link.port, bus->link.baud,
           bus->link.listen_only ? ", listen-only" : "");
    for (const struct pack_config *pack = bus->packs; pack < bus->packs + bus->pack_count; pack++) {
        printf("  %s: %s", pack->name, pack->driver->name);
        if (pack->address != ADDRESS_NONE)
            printf(", address %d", pack->address);
        if (*pack->bank)
            printf(", bank %s", pack->bank);
        printf(", profile %s\n", pack->profile ? profile_name(pack->profile) : "none");
    }
}

static bool check(struct daemon *daemon, struct error *error)
{
    const char *path = daemon->config_path;
    struct config *config = load(path, error);
    if (!config)
        return false;
    char size[64];
    for (size_t i = 0; i < config->warning_count; i++)
        fprintf(stderr, "warning: %s\n", config->warnings[i]);
    for (size_t i = 0; i < config->bus_count; i++)
        print_bus(&config->buses[i]);
    printf("%s is valid: %s\n", path, describe(config, size));
    config_free(config);
    return true;
}

/* Not by load(): a missing certificate must not keep a relay energised. */
static bool release_contacts(struct daemon *daemon, struct error *error)
{
    struct config *config = config_load(daemon->config_path, driver_find, error);
    if (!config)
        return false;
    bool released = contacts_release(config, error);
    config_free(config);
    return released;
}

static bool reload_other(struct daemon *daemon, struct error *error)
{
    return reload_ask(daemon->other_pid, error);
}

static bool await_clock(UNUSED struct daemon *daemon, struct error *error)
{
    return notify_await_clock(error);
}

int main(int argc, char *argv[])
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'k'},
        {"trace", no_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {"release-contacts", no_argument, NULL, 'r'},
        {"reload", required_argument, NULL, 'l'},
        {"await-clock", no_argument, NULL, 'a'},
        {0},
    };
    struct daemon daemon = {.config_path = CONFIG_DEFAULT_PATH, .task = run};
    for (int option; (option = getopt_long(argc, argv, "c:h", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            daemon.config_path = optarg;
            break;
        case 'k':
            daemon.task = check;
            break;
        case 'l':
            daemon.task = reload_other;
            daemon.other_pid = optarg;
            break;
        case 'r':
            daemon.task = release_contacts;
            break;
        case 'a':
            daemon.task = await_clock;
            break;
        case 't':
            daemon.trace = true;
            break;
        case 'h':
            fputs(usage, stdout);
            return EXIT_DONE;
        case 'v':
            puts("bmsd " BMSD_VERSION);
            return EXIT_DONE;
        default:
            fputs("Try \"bmsd --help\".\n", stderr);
            return EXIT_USAGE;
        }
    }
    if (optind < argc) {
        fprintf(stderr, "bmsd: unexpected \"%s\": name a configuration with --config\n", argv[optind]);
        return EXIT_USAGE;
    }

    struct error error;
    if (daemon.task(&daemon, &error))
        return EXIT_DONE;
    fprintf(stderr, "bmsd: %s\n", error.message);
    if (daemon.task == run)
        notify_failure(&error);
    return (int)error_exit_status(&error);
}

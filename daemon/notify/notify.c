#include "daemon/notify/notify.h"

#include "daemon/bus/crew.h"
#include "daemon/status.h"
#include "lib/base/clock_sync.h"
#include "lib/base/log.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#define STATUS_SIZE 512
/* The status line is checked this long after anything else has woken the loop, and otherwise seldom. */
#define STATUS_DELAY_US US_PER_S
#define TICK_MAX_US (60 * US_PER_S)
#define TICKS_PER_WATCHDOG 4

struct notifier {
    const struct gateway *gateway;
    const char *config_path;
    sd_event_source *timer, *activity;
    int64_t due_us;
    bool just_ticked;
    int64_t watchdog_us; /* 0 if there is none */
    int64_t tick_us;
    bool reload_refused;
    char stuck_port[PATH_SIZE]; /* or "" */
    char status[STATUS_SIZE];   /* as last sent */
};

static void describe_packs(const struct gateway *gateway, char *status)
{
    size_t online = 0, total = gateway->pack_count;
    for (size_t i = 0; i < total; i++)
        online += gateway->packs[i]->subject.online;
    json_t *list = status_alarms(gateway);
    size_t alarms = json_array_size(list);
    json_decref(list);

    text_append(status, STATUS_SIZE, "%zu of %zu pack%s online", online, total, plural_s(total));
    if (alarms > 0)
        text_append(status, STATUS_SIZE, ", %zu alarm%s", alarms, plural_s(alarms));
    for (size_t i = 0; i < gateway->bus_count; i++)
        if (*gateway->buses[i]->trouble.message)
            text_append(status, STATUS_SIZE, "; bus %s is down", gateway->buses[i]->config->name);
}

/* It holds no reading and no counter, so that it changes only when the state does. */
static void update_status(struct notifier *notifier)
{
    char status[STATUS_SIZE] = "";
    if (*notifier->stuck_port)
        text_append(status, sizeof status, "the thread of %s is stuck; ", notifier->stuck_port);
    if (notifier->reload_refused)
        text_append(status, sizeof status, "the last reload was refused; ");
    if (notifier->gateway->pack_count == 0)
        text_append(status, sizeof status, NO_PACKS_ADVICE, notifier->config_path);
    else
        describe_packs(notifier->gateway, status);
    text_make_printable(status);

    if (strcmp(status, notifier->status) != 0 && sd_notifyf(false, "STATUS=%s", status) > 0)
        text_copy(notifier->status, sizeof notifier->status, status);
}

/* A restart would cut short a change on another bus, perhaps a firmware transfer, so that is let finish. */
static void feed_watchdog(struct notifier *notifier)
{
    struct crew_health health = crew_health(notifier->gateway->crew, notifier->watchdog_us);
    if (health.stuck_port && !*notifier->stuck_port)
        log_error("the thread of %s is stuck; the watchdog will restart bmsd%s", health.stuck_port,
                  health.changing ? " once the change on another bus has ended" : "");
    else if (!health.stuck_port && *notifier->stuck_port)
        log_info("the thread of %s is no longer stuck", notifier->stuck_port);
    text_copy(notifier->stuck_port, sizeof notifier->stuck_port, health.stuck_port ? health.stuck_port : "");

    if (!health.stuck_port || health.changing)
        sd_notify(false, "WATCHDOG=1");
}

static int on_tick(sd_event_source *source, UNUSED uint64_t due_us, void *context)
{
    struct notifier *notifier = context;
    if (notifier->watchdog_us > 0)
        feed_watchdog(notifier);
    update_status(notifier);
    notifier->just_ticked = true;
    notifier->due_us = clock_mono_us() + notifier->tick_us;
    sd_event_source_set_time(source, (uint64_t)notifier->due_us);
    return sd_event_source_set_enabled(source, SD_EVENT_ONESHOT);
}

/* Runs after each of the loop's other sources, our own timer included. */
static int on_activity(UNUSED sd_event_source *source, void *context)
{
    struct notifier *notifier = context;
    int64_t soon_us = clock_mono_us() + STATUS_DELAY_US;
    if (!notifier->just_ticked && soon_us < notifier->due_us) {
        notifier->due_us = soon_us;
        sd_event_source_set_time(notifier->timer, (uint64_t)soon_us);
    }
    notifier->just_ticked = false;
    return 0;
}

struct notifier *notifier_start(const struct gateway *gateway, const char *config_path, struct error *error)
{
    struct notifier *notifier = xcalloc(1, sizeof *notifier);
    *notifier = (struct notifier){.gateway = gateway, .config_path = config_path, .tick_us = TICK_MAX_US};
    if (!getenv("NOTIFY_SOCKET"))
        return notifier;

    uint64_t watchdog_us = 0;
    if (sd_watchdog_enabled(false, &watchdog_us) > 0) {
        notifier->watchdog_us = (int64_t)MIN(watchdog_us, INT64_MAX);
        notifier->tick_us = MIN(TICK_MAX_US, notifier->watchdog_us / TICKS_PER_WATCHDOG);
    }
    int result =
        sd_event_add_time(gateway->loop, &notifier->timer, CLOCK_MONOTONIC, 0,
                          (uint64_t)MIN(notifier->tick_us, STATUS_DELAY_US) / 4 + 1, on_tick, notifier);
    if (result >= 0)
        result = sd_event_add_post(gateway->loop, &notifier->activity, on_activity, notifier);
    if (result >= 0) /* ahead of the others, so that it sees each of them on its own */
        result = sd_event_source_set_priority(notifier->activity, SD_EVENT_PRIORITY_IMPORTANT);
    if (result < 0) {
        sd_event_source_disable_unref(notifier->timer);
        sd_event_source_disable_unref(notifier->activity);
        error_set(error, ERROR_FAILED, "cannot make the watchdog's timer: %s", strerror(-result));
        free(notifier);
        return NULL;
    }
    update_status(notifier);
    sd_notify(false, "READY=1");
    return notifier;
}

void notifier_reloaded(struct notifier *notifier, bool accepted)
{
    notifier->reload_refused = !accepted;
    update_status(notifier);
}

void notifier_stop(struct notifier *notifier)
{
    bool changing = crew_health(notifier->gateway->crew, INT64_MAX).changing;
    sd_notifyf(false, "STOPPING=1\nSTATUS=%s",
               changing ? "finishing a change to a pack before it stops" : "");
    sd_event_source_disable_unref(notifier->timer);
    sd_event_source_disable_unref(notifier->activity);
    free(notifier);
}

void notify_failure(const struct error *error)
{
    struct error printable = *error;
    text_make_printable(printable.message);
    sd_notifyf(false, "STATUS=%s", printable.message);
}

static void on_clock_unset(void)
{
    sd_notify(false, "READY=1\nSTATUS=the clock is not synchronised yet");
}

bool notify_await_clock(struct error *error)
{
    if (!clock_sync_await(on_clock_unset, error))
        return false;
    sd_notify(false, "READY=1\nSTATUS=the clock is synchronised");
    return true;
}

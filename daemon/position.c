#include "daemon/position.h"

#include "daemon/store/store.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/base/timer.h"
#include "lib/position/receiver.h"
#include "lib/position/tracker.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define STATE_KEY "position"
#define TIMER_SLACK_US (100 * US_PER_MS)

struct position {
    struct gateway *gateway;
    struct tracker *tracker;   /* NULL while position is off */
    struct receiver *receiver; /* likewise */
    struct endpoint gpsd;      /* the receiver's */
    sd_event_source *reports, *timeout;
    bool connected;
    const char *trouble; /* why it is not connected, or NULL */
};

static void on_record(void *context, json_t *record, struct moment when)
{
    store_position(context, record, when);
}

static void on_alarm(void *context, const struct alarm *alarm, bool raised)
{
    struct gateway *gateway = context;
    subject_set_alarm(&gateway->self, alarm, raised);
}

static void on_save(void *context, json_t *saved)
{
    store_state_put(context, STATE_KEY, saved);
}

static int on_timeout(UNUSED sd_event_source *source, UNUSED uint64_t now_us, void *context)
{
    struct position *position = context;
    tracker_lose_fix(position->tracker, clock_now());
    return 0;
}

static void take_fix(struct position *position, const struct receiver_report *report)
{
    if (!tracker_take_fix(position->tracker, &report->fix, report->when))
        return;
    int64_t due_us = report->when.mono_us + position->gateway->config->position.timeout_ms * US_PER_MS;
    timer_set(position->timeout, due_us);
}

static void take_connection(struct position *position, const struct receiver_report *report)
{
    const struct endpoint *gpsd = &position->gpsd;
    bool connected = report->news == RECEIVER_CONNECTED;
    if (connected && !position->connected)
        log_info("position: connected to gpsd at %s:%d", gpsd->host, gpsd->port);
    if (!connected && !position->trouble)
        log_warning("position: gpsd at %s:%d: %s", gpsd->host, gpsd->port, report->cause);
    if (!connected)
        tracker_lose_fix(position->tracker, report->when);
    position->connected = connected;
    position->trouble = report->cause;
}

static int on_reports(UNUSED sd_event_source *source, UNUSED int fd, UNUSED uint32_t events, void *context)
{
    struct position *position = context;
    struct receiver_report report;
    if (!receiver_next(position->receiver, &report))
        return 0;
    if (report.news == RECEIVER_FIX)
        take_fix(position, &report);
    else
        take_connection(position, &report);
    return 0;
}

static void disconnect(struct position *position)
{
    sd_event_source_disable_unref(position->reports);
    sd_event_source_disable_unref(position->timeout);
    receiver_stop(position->receiver);
    *position = (struct position){.gateway = position->gateway, .tracker = position->tracker};
    if (position->tracker)
        tracker_lose_fix(position->tracker, clock_now());
}

static bool connect_to(struct position *position, const struct endpoint *gpsd, struct error *error)
{
    sd_event *loop = position->gateway->loop;
    disconnect(position);
    position->gpsd = *gpsd;
    position->receiver = receiver_start(gpsd, error);
    if (!position->receiver)
        return false;
    int result = sd_event_add_time(loop, &position->timeout, CLOCK_MONOTONIC, UINT64_MAX, TIMER_SLACK_US,
                                   on_timeout, position);
    if (result >= 0)
        result = sd_event_add_io(loop, &position->reports, receiver_fd(position->receiver), EPOLLIN,
                                 on_reports, position);
    errno = -result;
    return result >= 0 || failure(error, ERROR_FAILED, "cannot listen for gpsd's reports: %m");
}

static void turn_off(struct position *position)
{
    disconnect(position);
    if (position->tracker)
        tracker_free(position->tracker);
    position->tracker = NULL;
}

/* Those from before a restart or a reload. */
static void settle_alarms(struct position *position)
{
    struct subject *self = &position->gateway->self;
    for (size_t i = alarm_engine_count(self->alarms); i-- > 0;) {
        struct alarm alarm = *alarm_engine_at(self->alarms, i);
        if (!tracker_owns(&alarm) || (position->tracker && tracker_adopt(position->tracker, &alarm)))
            continue;
        text_copy(alarm.detail, sizeof alarm.detail, "its rule was changed or turned off");
        subject_set_alarm(self, &alarm, false);
    }
}

static bool apply_config(struct position *position, struct error *error)
{
    struct gateway *gateway = position->gateway;
    const struct position_settings *settings = &gateway->config->position;
    if (!settings->enabled)
        turn_off(position);
    else if (position->tracker)
        tracker_configure(position->tracker, settings);
    else
        position->tracker = tracker_new(settings, store_state_get(gateway, STATE_KEY),
                                        (struct tracker_outputs){on_record, on_alarm, on_save, gateway});
    settle_alarms(position);

    bool same_gpsd = position->reports && position->gpsd.port == settings->gpsd.port &&
                     strcmp(position->gpsd.host, settings->gpsd.host) == 0;
    return !settings->enabled || same_gpsd || connect_to(position, &settings->gpsd, error);
}

static void stop(void *state)
{
    turn_off(state);
    free(state);
}

static void *start(struct gateway *gateway, struct error *error)
{
    struct position *position = xcalloc(1, sizeof *position);
    position->gateway = gateway;
    if (apply_config(position, error))
        return position;
    stop(position);
    return NULL;
}

static void reload(void *state, UNUSED const struct config *old)
{
    struct error error;
    if (!apply_config(state, &error))
        log_error("position: %s; reload to try again", error.message);
}

static void on_sample(void *state, const struct subject *subject)
{
    struct position *position = state;
    int64_t current_ma = 0;
    if (position->tracker && subject->kind == SUBJECT_PACK &&
        sample_get(&subject->sample, FIELD_CURRENT, &current_ma))
        tracker_take_current(position->tracker, current_ma);
}

static void add_status(void *state, json_t *status)
{
    struct position *position = state;
    if (!position->tracker)
        return;
    json_t *described = tracker_describe(position->tracker, clock_now());
    json_object_set_new(described, "gpsd",
                        json_pack("{sb so si so}", "connected", position->connected, "host",
                                  json_text(position->gpsd.host), "port", position->gpsd.port, "error",
                                  json_text(position->trouble)));
    json_object_set_new(status, "position", described);
}

const struct service position_service = {
    .start = start,
    .stop = stop,
    .reload = reload,
    .sample = on_sample,
    .status = add_status,
};

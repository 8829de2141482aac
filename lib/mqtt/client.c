#include "lib/mqtt/client.h"

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/base/timer.h"
#include "lib/mqtt/connection.h"

#include <mosquitto.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PAUSE_FIRST_US (250 * US_PER_MS)
#define PAUSE_MAX_US (30 * US_PER_S)
/* Longer than any pause, which is how long a connection lasts when two clients take turns with one id. */
#define YOUNG_US (2 * PAUSE_MAX_US)
#define YOUNG_DEATHS_SUSPECT 3
/* The kernel tries an unanswered address for two minutes. We let it, but say so sooner. */
#define DIAL_OVERDUE_US (40 * US_PER_S)
/* OpenSSL frees its state at exit, so a thread that is inside it gets time to come out. */
#define DIAL_EXIT_WAIT_MS 500

struct mqtt_client {
    sd_event *loop;
    const struct mqtt_handlers *handlers;
    void *context;
    struct mqtt_settings settings;
    char *will_topic, *will_payload;
    size_t filter_count;
    char **filters;

    /* At most one of these two exists. With neither, the timer ends the pause. */
    struct mqtt_dial *dial;
    struct mqtt_connection *connection;
    sd_event_source *dial_watch, *timer;

    int64_t pause_us;
    int64_t connected_us;
    int young_deaths;
    bool denial_noticed;
    struct error noticed; /* the failure that the log ends with */
    struct mqtt_status status;
};

PRINTF_LIKE(3, 4) static void notice(struct mqtt_client *client, int priority, const char *format, ...)
{
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (client->handlers->notice)
        client->handlers->notice(client->context, priority, text);
}

static void arm_timer(struct mqtt_client *client, int64_t delay_us)
{
    timer_set(client->timer, clock_mono_us() + delay_us);
}

static void report_failure(struct mqtt_client *client, const char *what, const struct error *cause)
{
    struct error *trouble = &client->status.trouble;

    *trouble = *cause;
    error_prefix(trouble, "%s %s:%d: ", what, client->settings.host, client->settings.port);
    if (strcmp(trouble->message, client->noticed.message) != 0)
        notice(client, LOG_WARNING, "%s", trouble->message);
    client->noticed = *trouble;
    if (client->handlers->failed)
        client->handlers->failed(client->context, trouble);
}

static void pause_before_dialling(struct mqtt_client *client)
{
    /* The clock's low digits spread out a fleet that has lost its broker in the same instant. */
    arm_timer(client, client->pause_us - clock_mono_us() * 7919 % (client->pause_us / 4));
    client->pause_us = MIN(2 * client->pause_us, PAUSE_MAX_US);
}

static void drop_connection(struct mqtt_client *client, bool polite)
{
    struct mqtt_connection *connection = client->connection;

    client->connection = NULL;
    client->status.protocol = NULL;
    if (connection)
        mqtt_connection_free(connection, polite);
}

static void drop_dial(struct mqtt_client *client, int wait_ms)
{
    client->dial_watch = sd_event_source_disable_unref(client->dial_watch);
    if (client->dial)
        mqtt_dial_abandon(client->dial, wait_ms);
    client->dial = NULL;
}

static void on_ended(void *context, const struct error *cause)
{
    struct mqtt_client *client = context;
    struct error explained = *cause;

    drop_connection(client, false);
    if (clock_mono_us() - client->connected_us >= YOUNG_US)
        client->pause_us = PAUSE_FIRST_US;
    else if (cause->kind == ERROR_LINK && ++client->young_deaths >= YOUNG_DEATHS_SUSPECT)
        text_append(explained.message, sizeof explained.message,
                    "; this keeps happening soon after the login: does another client use the id \"%s\"? "
                    "Give each its own \"gateway\" name or \"client_id\"",
                    client->settings.client_id);
    report_failure(client, "lost", &explained);
    pause_before_dialling(client);
}

static void on_settled(void *context, enum mqtt_outcome outcome, const char *topic, const char *reason)
{
    struct mqtt_client *client = context;

    client->status.accepted += outcome == MQTT_ACCEPTED;
    client->status.denied += outcome == MQTT_DENIED;
    client->status.lost += outcome == MQTT_LOST;
    if (outcome == MQTT_DENIED && !client->denial_noticed) {
        client->denial_noticed = true;
        notice(
            client, LOG_WARNING,
            "the broker denied a message on %s (%s): check its ACL and limits; more denials are only counted",
            topic, reason);
    }
}

static void on_room(void *context)
{
    struct mqtt_client *client = context;
    if (client->handlers->room)
        client->handlers->room(client->context);
}

static void on_message(void *context, const struct mqtt_message *message)
{
    struct mqtt_client *client = context;
    if (client->handlers->message)
        client->handlers->message(client->context, message);
}

static void on_subscription_denied(void *context)
{
    notice(context, LOG_WARNING, "the broker denied a subscription: check its ACL");
}

static void notice_connected(struct mqtt_client *client)
{
    notice(client, LOG_INFO, "connected to %s:%d (MQTT %s%s)", client->settings.host, client->settings.port,
           client->status.protocol, client->settings.tls ? ", TLS" : "");
    client->noticed.message[0] = '\0';
    client->denial_noticed = false;
}

static bool adopt(struct mqtt_client *client, struct mqtt_session session, struct error *error)
{
    static const struct mqtt_connection_handlers handlers = {on_ended, on_settled, on_room, on_message,
                                                             on_subscription_denied};

    client->connection = mqtt_connection_new(client->loop, session, &handlers, client, error);
    if (!client->connection)
        return false;
    client->connected_us = clock_mono_us();
    client->status.connections++;
    client->status.protocol = session.protocol == MQTT_PROTOCOL_V5 ? "5" : "3.1.1";
    client->status.trouble.message[0] = '\0';
    arm_timer(client, YOUNG_US);
    /* While connections keep dying young, one is news only when it has lasted. */
    if (client->young_deaths < YOUNG_DEATHS_SUSPECT)
        notice_connected(client);

    for (size_t i = 0; i < client->filter_count; i++)
        mqtt_connection_subscribe(client->connection, client->filters[i]);
    if (client->handlers->connected)
        client->handlers->connected(client->context);
    return true;
}

static void dial_failed(struct mqtt_client *client, const struct error *cause)
{
    client->young_deaths = 0; /* the broker itself is in trouble */
    report_failure(client, "cannot connect to", cause);
    pause_before_dialling(client);
}

static int on_dialled(UNUSED sd_event_source *source, UNUSED int fd, UNUSED uint32_t events, void *context)
{
    struct mqtt_client *client = context;
    struct mqtt_dial *dial = client->dial;
    struct mqtt_session session;
    struct error error;

    client->dial = NULL;
    client->dial_watch = sd_event_source_disable_unref(client->dial_watch);
    if (!mqtt_dial_finish(dial, &session, &error) || !adopt(client, session, &error))
        dial_failed(client, &error);
    return 0;
}

static bool start_dial(struct mqtt_client *client, struct error *error)
{
    client->dial = mqtt_dial_start(&client->settings, client->will_topic, client->will_payload, error);
    if (!client->dial)
        return false;
    int result = sd_event_add_io(client->loop, &client->dial_watch, mqtt_dial_fd(client->dial), EPOLLIN,
                                 on_dialled, client);
    if (result < 0) {
        drop_dial(client, 0);
        return failure(error, ERROR_FAILED, "cannot watch the attempt: %s", strerror(-result));
    }
    /* If the attempts before have failed too, the log has a better word for it already. */
    if (client->pause_us <= 2 * PAUSE_FIRST_US)
        arm_timer(client, DIAL_OVERDUE_US);
    return true;
}

static int on_timer(UNUSED sd_event_source *source, UNUSED uint64_t now_us, void *context)
{
    struct mqtt_client *client = context;
    struct error error;

    if (client->connection) { /* no longer young */
        client->young_deaths = 0;
        if (client->noticed.message[0])
            notice_connected(client);
    } else if (client->dial) {
        error_set(&error, ERROR_NO_ANSWER, "no answer from the host or the name server");
        report_failure(client, "cannot connect to", &error);
    } else if (!start_dial(client, &error)) {
        dial_failed(client, &error);
    }
    return 0;
}

struct mqtt_client *mqtt_client_new(sd_event *loop, const struct mqtt_handlers *handlers, void *context,
                                    struct error *error)
{
    struct mqtt_client *client = xcalloc(1, sizeof *client);
    client->loop = loop;
    client->handlers = handlers;
    client->context = context;

    client->timer = timer_new(loop, US_PER_MS, on_timer, client, error);
    if (client->timer)
        return client;
    free(client);
    return NULL;
}

void mqtt_client_free(struct mqtt_client *client)
{
    if (!client)
        return;
    drop_dial(client, DIAL_EXIT_WAIT_MS);
    mqtt_client_disconnect(client, false);
    sd_event_source_disable_unref(client->timer);
    mqtt_client_forget_filters(client);
    free(client->filters);
    free(client);
}

void mqtt_client_connect(struct mqtt_client *client, const struct mqtt_settings *settings,
                         const char *will_topic, const char *will_payload)
{
    mqtt_client_disconnect(client, false);
    client->settings = *settings;
    if (will_topic) {
        client->will_topic = xstrdup(will_topic);
        client->will_payload = xstrdup(will_payload);
    }
    client->pause_us = PAUSE_FIRST_US;
    client->young_deaths = 0;
    arm_timer(client, 0);
}

void mqtt_client_disconnect(struct mqtt_client *client, bool polite)
{
    drop_dial(client, 0);
    drop_connection(client, polite);
    sd_event_source_set_enabled(client->timer, SD_EVENT_OFF);
    free(client->will_topic);
    free(client->will_payload);
    client->will_topic = client->will_payload = NULL;
    client->status.trouble.message[0] = client->noticed.message[0] = '\0';
}

enum mqtt_outcome mqtt_client_publish(struct mqtt_client *client, const struct mqtt_message *message,
                                      mqtt_done_fn *done, void *item)
{
    return client->connection ? mqtt_connection_publish(client->connection, message, done, item)
                              : MQTT_NOT_SENT;
}

void mqtt_client_subscribe(struct mqtt_client *client, const char *filter)
{
    client->filters = xreallocarray(client->filters, client->filter_count + 1, sizeof *client->filters);
    client->filters[client->filter_count++] = xstrdup(filter);
    if (client->connection)
        mqtt_connection_subscribe(client->connection, filter);
}

void mqtt_client_forget_filters(struct mqtt_client *client)
{
    while (client->filter_count > 0)
        free(client->filters[--client->filter_count]);
}

bool mqtt_client_drain(struct mqtt_client *client, int64_t timeout_ms)
{
    return client->connection &&
           mqtt_connection_drain(client->connection, clock_mono_us() + timeout_ms * US_PER_MS);
}

struct mqtt_status mqtt_client_status(const struct mqtt_client *client)
{
    struct mqtt_status status = client->status;

    status.connected = client->connection != NULL;
    status.pending = client->connection ? mqtt_connection_pending(client->connection) : 0;
    return status;
}

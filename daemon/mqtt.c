#include "daemon/mqtt.h"

#include "daemon/mqtt_events.h"
#include "daemon/services.h"
#include "daemon/status.h"
#include "lib/base/json.h"
#include "lib/base/log.h"
#include "lib/mqtt/retained.h"

#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STOP_WAIT_MS 2000
/* The broker holds back larger messages, which would otherwise be read whole into memory. */
#define INCOMING_BYTES_MAX (1024 * 1024)

struct topic {
    char name[320];
};

struct publisher {
    struct gateway *gateway;
    struct mqtt_client *client;
    struct mqtt_retained *retained;
    struct mqtt_events *events;
    size_t listener_count;
    const struct mqtt_listener **listeners;

    /* What is in force. During a reload the gateway's configuration is ahead of it. */
    struct mqtt_config config;
    char gateway_name[NAME_SIZE];
    uint64_t fingerprint;

    int64_t retry_denied_us;
    int64_t samples_dropped;
};

static struct topic gateway_topic(const struct publisher *publisher, const char *leaf)
{
    struct topic topic;
    snprintf(topic.name, sizeof topic.name, "%s/%s/%s", publisher->config.prefix, publisher->gateway_name,
             leaf);
    return topic;
}

static struct topic subject_topic(const struct publisher *publisher, const struct subject *subject,
                                  const char *leaf)
{
    char levels[2 * NAME_SIZE];
    snprintf(levels, sizeof levels, "%s/%s/%s", subject_key(subject), subject->name, leaf);
    return gateway_topic(publisher, levels);
}

static void set_availability(struct publisher *publisher, const struct pack *pack, bool online)
{
    mqtt_retained_set(publisher->retained, subject_topic(publisher, &pack->subject, "availability").name,
                      online ? "online" : "offline");
}

static void send_events(struct publisher *publisher)
{
    mqtt_events_send(publisher->events, gateway_topic(publisher, "event").name);
}

static void on_availability(void *state, const struct pack *pack)
{
    struct publisher *publisher = state;
    if (publisher->config.enabled)
        set_availability(publisher, pack, pack->judged && pack->subject.online);
}

static void on_identity(void *state, const struct pack *pack)
{
    struct publisher *publisher = state;
    if (!publisher->config.enabled)
        return;

    json_t *info = status_pack_info(pack);
    char *payload = json_line(info);
    mqtt_retained_set(publisher->retained, subject_topic(publisher, &pack->subject, "info").name, payload);
    free(payload);
    json_decref(info);
}

static char *render_alarms(void *context)
{
    json_t *alarms = status_alarms(context);
    char *payload = json_line(alarms);
    json_decref(alarms);
    return payload;
}

static void on_alarms(void *state)
{
    struct publisher *publisher = state;
    if (publisher->config.enabled)
        mqtt_retained_set_lazily(publisher->retained, gateway_topic(publisher, "alarms").name, render_alarms,
                                 publisher->gateway);
}

static void on_sample(void *state, const struct subject *subject)
{
    struct publisher *publisher = state;
    if (!publisher->config.enabled)
        return;

    struct topic topic = subject_topic(publisher, subject, "state");
    struct mqtt_message message = {topic.name, subject->message, strlen(subject->message), false};
    if (mqtt_client_publish(publisher->client, &message, NULL, NULL) == MQTT_NOT_SENT)
        publisher->samples_dropped++;
}

static void on_event(void *state, const json_t *event)
{
    struct publisher *publisher = state;
    if (!publisher->config.enabled)
        return;

    mqtt_events_add(publisher->events, json_line(event));
    send_events(publisher);
}

static void on_removed(void *state, const struct subject *subject)
{
    struct publisher *publisher = state;
    if (!publisher->config.enabled || subject->kind != SUBJECT_PACK)
        return;

    mqtt_retained_clear(publisher->retained, subject_topic(publisher, subject, "availability").name);
    mqtt_retained_clear(publisher->retained, subject_topic(publisher, subject, "info").name);
}

static struct topic filter_of(const struct publisher *publisher, const struct mqtt_listener *listener)
{
    struct topic filter;
    if (listener->own)
        return gateway_topic(publisher, listener->filter);
    snprintf(filter.name, sizeof filter.name, "%s", listener->filter);
    return filter;
}

static void subscribe(struct publisher *publisher, const struct mqtt_listener *listener)
{
    if (listener->filter && publisher->config.enabled)
        mqtt_client_subscribe(publisher->client, filter_of(publisher, listener).name);
}

static void on_message(void *state, const struct mqtt_message *message)
{
    struct publisher *publisher = state;
    for (size_t i = 0; i < publisher->listener_count; i++) {
        const struct mqtt_listener *listener = publisher->listeners[i];
        bool matches = false;
        if (listener->filter)
            mosquitto_topic_matches_sub(filter_of(publisher, listener).name, message->topic, &matches);
        if (matches)
            listener->message(listener->context, message);
    }
}

void mqtt_listen(struct gateway *gateway, const struct mqtt_listener *listener)
{
    struct publisher *publisher = service_state(gateway, &mqtt_service);
    publisher->listeners =
        xreallocarray(publisher->listeners, publisher->listener_count + 1, sizeof(struct mqtt_listener *));
    publisher->listeners[publisher->listener_count++] = listener;
    subscribe(publisher, listener);
}

void mqtt_unlisten(struct gateway *gateway, const struct mqtt_listener *listener)
{
    struct publisher *publisher = service_state(gateway, &mqtt_service);
    for (size_t i = 0; i < publisher->listener_count; i++)
        if (publisher->listeners[i] == listener)
            publisher->listeners[i] = publisher->listeners[--publisher->listener_count];
}

enum mqtt_outcome mqtt_publish_own(struct gateway *gateway, const char *leaf, const char *payload)
{
    struct publisher *publisher = service_state(gateway, &mqtt_service);
    if (!publisher)
        return MQTT_NOT_SENT;
    struct topic topic = gateway_topic(publisher, leaf);
    struct mqtt_message message = {topic.name, payload, strlen(payload), false};
    return mqtt_client_publish(publisher->client, &message, NULL, NULL);
}

struct mqtt_status mqtt_link_status(const struct gateway *gateway)
{
    const struct publisher *publisher = service_state(gateway, &mqtt_service);
    return publisher ? mqtt_client_status(publisher->client) : (struct mqtt_status){0};
}

static void on_connected(void *state)
{
    struct publisher *publisher = state;

    /* "online" goes last: until then the broker may hold what an earlier run said of the packs. */
    mqtt_retained_resend(publisher->retained, gateway_topic(publisher, "status").name);
    send_events(publisher);
    for (size_t i = 0; i < publisher->listener_count; i++)
        if (publisher->listeners[i]->connected)
            publisher->listeners[i]->connected(publisher->listeners[i]->context);
}

static void on_room(void *state)
{
    struct publisher *publisher = state;
    int64_t now_us = clock_mono_us();

    send_events(publisher);
    mqtt_retained_send(publisher->retained);
    /* An ACL can be put right while we stay connected. */
    if (now_us >= publisher->retry_denied_us) {
        publisher->retry_denied_us = now_us + publisher->config.broker.keepalive_s * US_PER_S;
        mqtt_retained_retry_denied(publisher->retained);
    }
}

static void on_notice(UNUSED void *state, int priority, const char *text)
{
    log_write(priority, "mqtt: %s", text);
}

static void set_retained_topics(struct publisher *publisher)
{
    for (size_t i = 0; i < publisher->gateway->pack_count; i++) {
        on_identity(publisher, publisher->gateway->packs[i]);
        on_availability(publisher, publisher->gateway->packs[i]);
    }
    on_alarms(publisher);
    mqtt_retained_set(publisher->retained, gateway_topic(publisher, "status").name, "online");
}

static bool same_topics(const struct publisher *publisher, const struct config *config)
{
    return strcmp(publisher->config.prefix, config->mqtt.prefix) == 0 &&
           strcmp(publisher->gateway_name, config->gateway) == 0;
}

/* Not politely, so that the will tells the old broker that we are gone. */
static void leave_broker(struct publisher *publisher, const struct mqtt_config *next)
{
    const struct mqtt_settings *broker = &publisher->config.broker;

    mqtt_client_disconnect(publisher->client, false);
    if (next->enabled && strcmp(broker->host, next->broker.host) == 0 && broker->port == next->broker.port) {
        mqtt_retained_clear_all(publisher->retained); /* those still in use are set again before it is sent */
    } else {
        mqtt_retained_free(publisher->retained);
        publisher->retained = mqtt_retained_new(publisher->client);
    }
}

static void apply_config(struct publisher *publisher)
{
    const struct config *config = publisher->gateway->config;
    bool enabled = config->mqtt.enabled;
    uint64_t fingerprint = enabled ? mqtt_settings_fingerprint(&config->mqtt.broker) : 0;

    if (fingerprint != publisher->fingerprint || !same_topics(publisher, config)) {
        leave_broker(publisher, &config->mqtt);
        publisher->config = config->mqtt;
        publisher->fingerprint = fingerprint;
        memcpy(publisher->gateway_name, config->gateway, NAME_SIZE);
        publisher->config.broker.packet_max = INCOMING_BYTES_MAX;
        mqtt_client_forget_filters(publisher->client);
        for (size_t i = 0; i < publisher->listener_count; i++)
            subscribe(publisher, publisher->listeners[i]);
        if (enabled)
            mqtt_client_connect(publisher->client, &publisher->config.broker,
                                gateway_topic(publisher, "status").name, "offline");
    }
    if (enabled)
        set_retained_topics(publisher);
}

static void reload(void *state, UNUSED const struct config *old)
{
    apply_config(state);
}

static bool check(const struct config *config, struct error *error)
{
    if (!config->mqtt.enabled || mqtt_settings_check(&config->mqtt.broker, error))
        return true;
    error_prefix(error, "mqtt: ");
    return false;
}

static void *start(struct gateway *gateway, struct error *error)
{
    static const struct mqtt_handlers handlers = {
        .connected = on_connected, .room = on_room, .message = on_message, .notice = on_notice};
    struct publisher *publisher = xcalloc(1, sizeof *publisher);

    publisher->gateway = gateway;
    publisher->client = mqtt_client_new(gateway->loop, &handlers, publisher, error);
    if (!publisher->client) {
        free(publisher);
        return NULL;
    }
    publisher->retained = mqtt_retained_new(publisher->client);
    publisher->events = mqtt_events_new(publisher->client);
    apply_config(publisher);
    return publisher;
}

static void say_offline(struct publisher *publisher)
{
    for (size_t i = 0; i < publisher->gateway->pack_count; i++)
        set_availability(publisher, publisher->gateway->packs[i], false);
    mqtt_retained_set(publisher->retained, gateway_topic(publisher, "status").name, "offline");

    /* If the broker has not heard us out, the will has to say it. */
    bool heard = mqtt_client_drain(publisher->client, STOP_WAIT_MS);
    mqtt_client_disconnect(publisher->client, heard);
}

static void stop(void *state)
{
    struct publisher *publisher = state;

    if (mqtt_client_status(publisher->client).connected)
        say_offline(publisher);
    if (mqtt_events_waiting(publisher->events) > 0)
        log_warning("mqtt: stopping with %zu events undelivered", mqtt_events_waiting(publisher->events));
    mqtt_client_free(publisher->client);
    mqtt_events_free(publisher->events);
    mqtt_retained_free(publisher->retained);
    free(publisher->listeners);
    free(publisher);
}

static void add_status(void *state, json_t *status)
{
    const struct publisher *publisher = state;
    if (!publisher->config.enabled)
        return;

    struct mqtt_status client = mqtt_client_status(publisher->client);
    const struct mqtt_settings *broker = &publisher->config.broker;
    const struct {
        const char *key;
        int64_t value;
    } counters[] = {
        {"connections", client.connections},
        {"accepted", client.accepted},
        {"denied", client.denied},
        {"lost", client.lost},
        {"pending", (int64_t)client.pending},
        {"samples_dropped", publisher->samples_dropped},
        {"events_waiting", (int64_t)mqtt_events_waiting(publisher->events)},
        {"events_dropped", mqtt_events_dropped(publisher->events)},
    };
    json_t *mqtt = json_pack("{sb so si sb so so}", "connected", client.connected, "host",
                             json_text(broker->host), "port", broker->port, "tls", broker->tls, "protocol",
                             json_text(client.protocol), "error", json_text(client.trouble.message));
    for (size_t i = 0; i < COUNT_OF(counters); i++)
        json_object_set_new(mqtt, counters[i].key, json_integer(counters[i].value));
    json_object_set_new(status, "mqtt", mqtt);
}

const struct service mqtt_service = {
    .start = start,
    .stop = stop,
    .check = check,
    .reload = reload,
    .removed = on_removed,
    .sample = on_sample,
    .event = on_event,
    .availability = on_availability,
    .identity = on_identity,
    .alarms = on_alarms,
    .status = add_status,
};

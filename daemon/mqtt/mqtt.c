#include "daemon/mqtt/mqtt.h"

#include "daemon/mqtt/topics.h"
#include "daemon/services.h"
#include "lib/base/json.h"
#include "lib/base/log.h"

#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STOP_WAIT_MS 2000
/* The broker holds back larger messages, which would otherwise be read whole into memory. */
#define INCOMING_BYTES_MAX (1024 * 1024)

static void on_event(void *state, struct record *event)
{
    struct publisher *publisher = state;
    mqtt_events_add(publisher->events, event);
}

static void on_written(void *state, bool backlog_grew)
{
    struct publisher *publisher = state;
    mqtt_events_send(publisher->events);
    if (backlog_grew)
        mqtt_backlog_grew(publisher->backlog);
}

static void on_corrected(void *state)
{
    struct publisher *publisher = state;
    mqtt_events_reread(publisher->events);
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

struct mqtt_retained *mqtt_link_retained(const struct gateway *gateway)
{
    const struct publisher *publisher = service_state(gateway, &mqtt_service);
    return publisher->retained;
}

static void on_connected(void *state)
{
    struct publisher *publisher = state;

    publisher->fix_owed = true;
    topics_send_owed_fix(publisher);
    /* "online" goes last: until then the broker may hold what an earlier run said of the packs. */
    mqtt_retained_resend(publisher->retained, gateway_topic(publisher, "status").name);
    mqtt_events_connected(publisher->events);
    mqtt_backlog_connected(publisher->backlog);
    for (size_t i = 0; i < publisher->listener_count; i++)
        if (publisher->listeners[i]->connected)
            publisher->listeners[i]->connected(publisher->listeners[i]->context);
}

static void on_room(void *state)
{
    struct publisher *publisher = state;
    int64_t now_us = clock_mono_us();

    mqtt_events_send(publisher->events);
    mqtt_retained_send(publisher->retained);
    topics_send_owed_fix(publisher);
    mqtt_backlog_send(publisher->backlog);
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
        snprintf(publisher->route.base, sizeof publisher->route.base, "%s/%s", config->mqtt.prefix,
                 config->gateway);
        publisher->config.broker.packet_max = INCOMING_BYTES_MAX;
        mqtt_client_forget_filters(publisher->client);
        for (size_t i = 0; i < publisher->listener_count; i++)
            subscribe(publisher, publisher->listeners[i]);
        if (enabled)
            mqtt_client_connect(publisher->client, &publisher->config.broker,
                                gateway_topic(publisher, "status").name, "offline");
    }
    if (enabled)
        topics_set_current(publisher);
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

static void publisher_free(struct publisher *publisher)
{
    store_listen(publisher->route.store, (struct store_listener){0});
    mqtt_client_free(publisher->client);
    mqtt_events_free(publisher->events);
    mqtt_backlog_free(publisher->backlog);
    mqtt_retained_free(publisher->retained);
    free(publisher->listeners);
    free(publisher->last_fix);
    free(publisher);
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
    publisher->route =
        (struct mqtt_route){.gateway = gateway, .store = store_of(gateway), .client = publisher->client};
    publisher->events = mqtt_events_new(&publisher->route, error);
    publisher->backlog = publisher->events ? mqtt_backlog_new(&publisher->route, error) : NULL;
    if (!publisher->backlog) {
        publisher_free(publisher);
        return NULL;
    }
    store_listen(publisher->route.store,
                 (struct store_listener){on_event, topics_on_fix, on_written, on_corrected, publisher});
    apply_config(publisher);
    return publisher;
}

static void say_offline(struct publisher *publisher)
{
    topics_set_offline(publisher);
    /* If the broker has not heard us out, the will has to say it. */
    bool heard = mqtt_client_drain(publisher->client, STOP_WAIT_MS);
    mqtt_client_disconnect(publisher->client, heard);
}

static void stop(void *state)
{
    struct publisher *publisher = state;

    if (mqtt_client_status(publisher->client).connected)
        say_offline(publisher);
    publisher_free(publisher);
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
    .removed = topics_on_removed,
    .sample = topics_on_sample,
    .availability = topics_on_availability,
    .bank_availability = topics_on_bank_availability,
    .identity = topics_on_identity,
    .alarms = topics_on_alarms,
    .status = add_status,
};

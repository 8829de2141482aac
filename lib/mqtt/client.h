/*
 * An MQTT client on an sd-event loop. It reconnects for ever, and keeps no message from one connection to
 * the next: whoever publishes learns each message's outcome, and decides what is worth sending again.
 * Only mqtt_client_drain() and mqtt_client_free() wait.
 */
#pragma once

#include "lib/mqtt/message.h"
#include "lib/mqtt/settings.h"

#include <systemd/sd-event.h>

/* Each is optional. They may publish and subscribe, but not connect, disconnect, drain or free the client. */
struct mqtt_handlers {
    /* The subscriptions have been renewed by then. */
    void (*connected)(void *context);
    /* An attempt has failed or the connection has ended. Another attempt will follow. */
    void (*failed)(void *context, const struct error *cause);
    /* The broker has answered a message, so one that was MQTT_NOT_SENT may go now. */
    void (*room)(void *context);
    /* The payload has a NUL after its `size` bytes. */
    void (*message)(void *context, const struct mqtt_message *message);
    /* A line for the log: each change of state once, however often it is met again. */
    void (*notice)(void *context, int priority, const char *text);
};

struct mqtt_status {
    bool connected;
    const char *protocol; /* "5" or "3.1.1" while connected, else NULL */
    struct error trouble; /* why it is not connected; an empty message if nothing has failed */
    size_t pending;
    int64_t connections, accepted, denied, lost;
};

struct mqtt_client;

MUST_CHECK struct mqtt_client *mqtt_client_new(sd_event *loop, const struct mqtt_handlers *handlers,
                                               void *context, struct error *error);
/* Disconnects, not politely. Accepts NULL. */
void mqtt_client_free(struct mqtt_client *client);

/* Starts connecting, in place of any earlier broker. The will is retained; `will_topic` is NULL for none. */
void mqtt_client_connect(struct mqtt_client *client, const struct mqtt_settings *settings,
                         const char *will_topic, const char *will_payload);
/* Pending messages are lost. Unless it is `polite`, the broker publishes the will. */
void mqtt_client_disconnect(struct mqtt_client *client, bool polite);

/*
 * Returns MQTT_PENDING, and then calls `done` (which may be NULL) exactly once, later. After MQTT_NOT_SENT
 * or MQTT_DENIED it is not called.
 */
enum mqtt_outcome mqtt_client_publish(struct mqtt_client *client, const struct mqtt_message *message,
                                      mqtt_done_fn *done, void *item);
/* For this connection and all later ones. */
void mqtt_client_subscribe(struct mqtt_client *client, const char *filter);
/* Later connections subscribe to none of the filters so far. */
void mqtt_client_forget_filters(struct mqtt_client *client);

/* For the way out, when the loop no longer runs. True once connected with every message answered. */
bool mqtt_client_drain(struct mqtt_client *client, int64_t timeout_ms);

struct mqtt_status mqtt_client_status(const struct mqtt_client *client);

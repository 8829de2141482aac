/*
 * One connection on the event loop, from its login to its end: the socket, the keepalive, and the messages
 * that await an answer. It is the inside of client.h, which has the contracts of publishing.
 */
#pragma once

#include "lib/mqtt/dial.h"
#include "lib/mqtt/message.h"

#include <systemd/sd-event.h>

struct mqtt_connection_handlers {
    /* Free the connection in here, and in none of the others. */
    void (*ended)(void *context, const struct error *cause);
    /* `reason` is NULL unless it was denied. */
    void (*settled)(void *context, enum mqtt_outcome outcome, const char *topic, const char *reason);
    void (*room)(void *context);
    void (*message)(void *context, const struct mqtt_message *message);
    void (*subscription_denied)(void *context);
};

struct mqtt_connection;

/* Takes the session's handle, even when it fails. */
MUST_CHECK struct mqtt_connection *mqtt_connection_new(sd_event *loop, struct mqtt_session session,
                                                       const struct mqtt_connection_handlers *handlers,
                                                       void *context, struct error *error);
/* Pending messages are settled as lost. Unless it is `polite`, the broker publishes the will. */
void mqtt_connection_free(struct mqtt_connection *connection, bool polite);

enum mqtt_outcome mqtt_connection_publish(struct mqtt_connection *connection,
                                          const struct mqtt_message *message, mqtt_done_fn *done, void *item);
void mqtt_connection_subscribe(struct mqtt_connection *connection, const char *filter);
size_t mqtt_connection_pending(const struct mqtt_connection *connection);
/* Serves the socket without the event loop until nothing is pending. False if that did not come about. */
bool mqtt_connection_drain(struct mqtt_connection *connection, int64_t deadline_us);

/* Events on their way to the broker. They wait in memory through an outage, and go out in order. */
#pragma once

#include "lib/mqtt/client.h"

/* Past this, the oldest that waits is dropped. */
#define MQTT_EVENTS_MAX 1024

struct mqtt_events;

struct mqtt_events *mqtt_events_new(struct mqtt_client *client);
/* Disconnect the client first. */
void mqtt_events_free(struct mqtt_events *events);

/* Takes the payload. */
void mqtt_events_add(struct mqtt_events *events, char *payload);
/* Sends what the client has room for. An event that was lost with a connection is sent again. */
void mqtt_events_send(struct mqtt_events *events, const char *topic);

size_t mqtt_events_waiting(const struct mqtt_events *events);
int64_t mqtt_events_dropped(const struct mqtt_events *events);

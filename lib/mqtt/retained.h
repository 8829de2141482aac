/*
 * Retained topics: what the broker should hold. Each reaches its latest value however the connection fares;
 * values that are overtaken while they wait are skipped. Only a few are on their way at a time, so that
 * thousands of them leave room for live data.
 */
#pragma once

#include "lib/mqtt/client.h"

struct mqtt_retained;

struct mqtt_retained *mqtt_retained_new(struct mqtt_client *client);
/* Disconnect the client first. */
void mqtt_retained_free(struct mqtt_retained *retained);

/* Copies both. Setting the value that it has already sends nothing. */
void mqtt_retained_set(struct mqtt_retained *retained, const char *topic, const char *payload);
/*
 * For a value that is costly to build and changes in bursts. `render` runs at sending; its result is freed.
 */
void mqtt_retained_set_lazily(struct mqtt_retained *retained, const char *topic,
                              char *(*render)(void *context), void *context);
/* Has the broker delete the topic, and then forgets it. */
void mqtt_retained_clear(struct mqtt_retained *retained, const char *topic);
void mqtt_retained_clear_all(struct mqtt_retained *retained);
/* Whether the broker has accepted the topic's latest value, or answered its deletion. */
bool mqtt_retained_is_settled(struct mqtt_retained *retained, const char *topic);

/* For the client's `connected`: the broker may have lost everything. The topic `last` follows the others. */
void mqtt_retained_resend(struct mqtt_retained *retained, const char *last);
/* Tries again those that the broker has denied. */
void mqtt_retained_retry_denied(struct mqtt_retained *retained);
/* For the client's `room`. */
void mqtt_retained_send(struct mqtt_retained *retained);

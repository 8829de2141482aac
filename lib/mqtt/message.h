/* A message, and what can become of it. Everything is sent at QoS 1. */
#pragma once

#include "lib/base/base.h"

/* Nothing more is sent while this much awaits the broker's answer. libmosquitto has no limit of its own. */
#define MQTT_PENDING_MAX 512
#define MQTT_PENDING_BYTES_MAX ((size_t)1024 * 1024)

struct mqtt_message {
    const char *topic;
    const char *payload;
    size_t size;
    bool retained; /* on a received message: the broker keeps it, so it may be old */
};

enum mqtt_outcome {
    MQTT_NOT_SENT, /* there is no connection, or no room */
    MQTT_PENDING,  /* on its way */
    MQTT_ACCEPTED, /* under MQTT 3.1.1 a denial looks like this too */
    MQTT_DENIED,
    MQTT_LOST, /* the connection ended first: the broker may or may not have it */
};

/* Gets MQTT_ACCEPTED, MQTT_DENIED or MQTT_LOST. */
typedef void mqtt_done_fn(void *item, enum mqtt_outcome outcome);

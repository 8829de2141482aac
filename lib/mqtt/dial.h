/*
 * One attempt to reach a broker and log in. It runs on a thread of its own, because libmosquitto blocks in
 * the name lookup and in connect(), and nothing can interrupt it there.
 */
#pragma once

#include "lib/mqtt/settings.h"

/* A connection that the broker has accepted. The handle has no callbacks, and writes only when told to. */
struct mqtt_session {
    struct mosquitto *handle;
    int protocol;    /* MQTT_PROTOCOL_V5 or MQTT_PROTOCOL_V311 */
    int keepalive_s; /* ours, unless the broker has set another */
};

struct mqtt_dial;

/* Copies its arguments. The will is retained; `will_topic` is NULL for none. */
MUST_CHECK struct mqtt_dial *mqtt_dial_start(const struct mqtt_settings *settings, const char *will_topic,
                                             const char *will_payload, struct error *error);
/* Readable once the attempt has ended. */
int mqtt_dial_fd(const struct mqtt_dial *dial);
/* For an attempt that has ended. Frees it. */
MUST_CHECK bool mqtt_dial_finish(struct mqtt_dial *dial, struct mqtt_session *session, struct error *error);
/* Frees it, waiting at most `wait_ms` for the thread. A thread that is left behind will not log in. */
void mqtt_dial_abandon(struct mqtt_dial *dial, int wait_ms);

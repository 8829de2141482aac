/* What goes on which topic. mqtt.c owns the publisher, and keeps its connection. */
#pragma once

#include "daemon/mqtt/backlog.h"
#include "daemon/mqtt/events.h"
#include "daemon/mqtt/mqtt.h"

struct topic {
    char name[TOPIC_SIZE];
};

struct publisher {
    struct gateway *gateway;
    struct mqtt_client *client;
    struct mqtt_retained *retained;
    struct mqtt_route route;
    struct mqtt_events *events;
    struct mqtt_backlog *backlog;
    size_t listener_count;
    const struct mqtt_listener **listeners;

    /* What is in force. During a reload the gateway's configuration is ahead of it. */
    struct mqtt_config config;
    char gateway_name[NAME_SIZE];
    uint64_t fingerprint;

    int64_t retry_denied_us;
    char *last_fix;
    bool fix_owed; /* the retained `position` may be older than that */
};

/* <prefix>/<gateway>/<leaf> */
struct topic gateway_topic(const struct publisher *publisher, const char *leaf);

/* Every retained topic but `position`, as the gateway stands now. */
void topics_set_current(struct publisher *publisher);
void topics_set_offline(struct publisher *publisher);
void topics_send_owed_fix(struct publisher *publisher);

/* Members of struct service and struct store_listener, whose state is the publisher. */
void topics_on_sample(void *state, const struct subject *subject);
void topics_on_availability(void *state, const struct pack *pack);
void topics_on_bank_availability(void *state, const struct bank *bank);
void topics_on_identity(void *state, const struct pack *pack);
void topics_on_alarms(void *state);
void topics_on_removed(void *state, const struct subject *subject);
void topics_on_fix(void *state, struct record *fix);

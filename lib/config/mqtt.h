/* The `mqtt:` section. */
#pragma once

#include "lib/mqtt/settings.h"
#include "lib/yaml/node.h"

struct mqtt_config {
    bool enabled;
    char prefix[128];
    struct mqtt_settings broker;
    int64_t publish_interval_ms; /* 0 for every sample */
    unsigned rights;             /* the enum remote_right bits that `commands` gives */
};

/* `node` may be NULL. `gateway` is the gateway's name. The files that the section names are not opened. */
MUST_CHECK bool mqtt_config_read(const struct node *node, const char *gateway, struct mqtt_config *config,
                                 struct error *error);

/* Drops a trailing '/', and checks that the rest can stand at the head of a topic. */
MUST_CHECK bool mqtt_prefix_tidy(char *prefix, struct error *error);

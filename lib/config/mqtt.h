/* The `mqtt:` section. */
#pragma once

#include "lib/yaml/node.h"

struct mqtt_config {
    bool enabled;
    char host[PATH_SIZE];
    int port;
    char prefix[128];
};

/* `node` may be NULL. `gateway` is the gateway's name. */
MUST_CHECK bool mqtt_config_read(const struct node *node, const char *gateway, struct mqtt_config *config,
                                 struct error *error);

/* The `home_assistant:` section. */
#pragma once

#include "lib/config/mqtt.h"

struct home_assistant_config {
    bool enabled;
    char discovery_prefix[128];
};

/* `node` may be NULL, which leaves it off. */
MUST_CHECK bool home_assistant_config_read(const struct node *node, const struct mqtt_config *mqtt,
                                           struct home_assistant_config *config, struct error *error);

/* The `position:` section. */
#pragma once

#include "lib/position/settings.h"
#include "lib/yaml/node.h"

/* `node` may be NULL, which leaves position off. */
MUST_CHECK bool position_config_read(const struct node *node, struct position_settings *settings,
                                     struct error *error);

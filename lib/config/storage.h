/* The `storage:` section. */
#pragma once

#include "lib/store/settings.h"
#include "lib/yaml/node.h"

/* `node` may be NULL. */
MUST_CHECK bool storage_config_read(const struct node *node, struct store_settings *settings,
                                    struct error *error);

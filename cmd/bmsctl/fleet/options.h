/* Which gateways to reach, and how. */
#pragma once

#include "cmd/bmsctl/cli/command.h"
#include "lib/config/mqtt.h"

struct fleet {
    struct mqtt_config mqtt;
    const char *glob;
    int64_t wait_ms, expiry_ms;
    char who[2 * NAME_SIZE];
};

/* Failures are ERROR_INVALID. */
MUST_CHECK bool fleet_from_options(struct fleet *fleet, const struct invocation *invocation,
                                   struct error *error);

/* `head` and 16 random hexadecimal digits. */
void fleet_make_id(const char *head, char *id, size_t size);

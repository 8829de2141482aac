/* A bus's or a device's counters as JSON. */
#pragma once

#include "lib/base/json.h"
#include "lib/driver/channel.h"

/* Under the names of the members. A new reference. */
json_t *traffic_to_json(const struct traffic *traffic);

/* The gateway's state as JSON, for every service that shows it. Each function returns a new reference. */
#pragma once

#include "daemon/gateway.h"

/* The info topic: "pack", "bus", "protocol", "address", "profile", "bank" and the identity. */
json_t *status_pack_info(const struct pack *pack);

/*
 * The info, and "online", "age_s" (null if it has never answered), "sample" (null unless online), "alarms",
 * "traffic" and "advice": what the failures suggest, in words, or null.
 */
json_t *status_pack(const struct pack *pack);

/* "bus", "port", "baud", "listen_only", "open", "state" (CAN, else null), "traffic" and "advice". */
json_t *status_bus(const struct bus *bus);

/* A list of all active alarms, each with its "pack", "bank" or "gateway" and "since". */
json_t *status_alarms(const struct gateway *gateway);

/*
 * "gateway", "version", "time", "uptime_s", "buses", "packs" (those that match the glob; NULL for all),
 * "alarms", and a key from each service that has something to say.
 */
json_t *status_gateway(const struct gateway *gateway, const char *glob);

/* The gateway's state as JSON, for every service that shows it. Each function returns a new reference. */
#pragma once

#include "daemon/gateway.h"

/* The info topic: "pack", "bus", "protocol", "address", "profile", "bank", the identity and "shut_down". */
json_t *status_pack_info(const struct pack *pack);

/* Adds "online", "age_s" (null if it has never answered), "sample" (null unless online) and "alarms". */
void status_add_subject(const struct subject *subject, json_t *status);

/* The info, the above, "traffic", "impossible_values" and "advice": what the failures suggest, or null. */
json_t *status_pack(const struct pack *pack);

/*
 * "bus", "port", "baud", "listen_only", "read_only", "open", "state" (CAN, else null), "traffic" and
 * "advice".
 */
json_t *status_bus(const struct bus *bus);

/* A list of all active alarms, each with its "pack", "bank" or "gateway" and "since". */
json_t *status_alarms(const struct gateway *gateway);

/*
 * "gateway", "version", "time", "uptime_s", "buses", "packs" (those that match the glob; NULL for all),
 * "alarms", and a key from each service that has something to say.
 */
json_t *status_gateway(const struct gateway *gateway, const char *glob);

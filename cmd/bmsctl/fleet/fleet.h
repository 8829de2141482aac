/* --broker: the commands, across the gateways of a fleet. docs/fleets.md has the rules. */
#pragma once

#include "cmd/bmsctl/cli/command.h"
#include "lib/base/json.h"

extern const struct option_spec fleet_options[];

/* Whether the options ask for a fleet, rightly or not. */
bool fleet_wanted(const struct invocation *invocation);

/*
 * Each is a whole command, and borrows the printing from its local form. For people, a pack is named
 * "gateway/pack". They fail unless every gateway that matches has answered.
 */
MUST_CHECK bool fleet_status(const struct invocation *invocation, void (*print_packs)(const json_t *packs),
                             struct error *error);
MUST_CHECK bool fleet_alarms(const struct invocation *invocation,
                             void (*print_table)(const json_t *alarms, bool timed), struct error *error);
MUST_CHECK bool fleet_read(const struct invocation *invocation,
                           bool (*print_readings)(const struct invocation *invocation, const json_t *packs,
                                                  struct error *error),
                           struct error *error);

struct route;
/* As the functions of change/route.h. */
MUST_CHECK bool route_open_fleet(struct route *route, struct error *error);

/* The state of packs, from the daemon or directly from a port, in one form: that of the daemon's answers. */
#pragma once

#include "cmd/bmsctl/source/direct.h"
#include "lib/base/json.h"

extern const struct option_spec daemon_options[];
extern const struct option_spec rule_options[];

/* The option lists of a command that uses the functions below. */
#define SOURCE_OPTIONS daemon_options, port_options, device_options, rule_options

/* That the options are those of the daemon or those of a port, and no mixture. */
MUST_CHECK bool source_check_options(const struct invocation *invocation, struct error *error);
const char *source_socket_path(const struct invocation *invocation);

/* A request about the packs that match `glob`, or all if it is NULL. A new reference. */
json_t *source_request(const char *command, const char *glob);
/* Sends the request to the daemon, taking the reference. The result is a new reference. */
MUST_CHECK json_t *source_call(const struct invocation *invocation, json_t *request, struct error *error);

/*
 * An object with "packs" (those that match `glob`, which may be NULL) and "alarms"; from the daemon also
 * "gateway", "buses" and its services. Directly, a board is asked who it is only with `identify`.
 */
MUST_CHECK json_t *source_status(const struct invocation *invocation, const char *glob, bool identify,
                                 struct error *error);
/* The list of active alarms. */
MUST_CHECK json_t *source_alarms(const struct invocation *invocation, struct error *error);

/* Keeps gateway->banks, and gives each a sample once all of its live packs have been read anew. */
#pragma once

#include "daemon/request.h"
#include "daemon/service.h"
#include "lib/bank/joining.h"

extern const struct service bank_service;

/* After services_stop(): like packs, banks outlast the services. */
void banks_free(struct gateway *gateway);

/* The layout's packs as they are now. It is one of gateway->config's, or made of its packs. */
struct survey bank_survey(const struct gateway *gateway, const struct bank_layout *layout);

/* What the pack would be switched onto. */
struct joining bank_joining(const struct pack *pack);

/*
 * A new list with the names of its offline packs: those that were shut down on purpose, or else the others.
 */
json_t *bank_silent_packs(const struct bank *bank, bool shut_down);

/*
 * For each bank that matches: "bank", "packs", "strings" (or null), "missing", "shut_down" and
 * status_add_subject().
 */
json_t *bank_status_list(const struct gateway *gateway, const char *glob);
/* The status with no packs and the banks that match the glob, or NULL if none does. */
json_t *bank_status_matching(const struct gateway *gateway, const char *glob);

/* The command "bank_check": {"names": [banks, or globs of packs]} gives a list of verdicts. */
void bank_handle_check(struct request *request);

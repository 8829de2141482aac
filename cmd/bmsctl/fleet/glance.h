/*
 * A gateway's status put together from what it publishes anyway, for a user who may only subscribe. Retained
 * topics can outlive their gateway, so they count only once a live message shows that it is there.
 */
#pragma once

#include "cmd/bmsctl/fleet/broker.h"

struct glance;

/* Subscribes. Hand the gateway's messages to glance_take(). */
struct glance *glance_new(struct broker *broker, const char *gateway);
/* Accepts NULL. */
void glance_free(struct glance *glance);

void glance_take(struct glance *glance, const char *leaf, const char *payload, bool retained);
/* Whether waiting would add nothing to the answer to this "status" or "alarms" request. */
bool glance_is_whole(const struct glance *glance, const json_t *request);
/* What the gateway would answer, as far as it is known. A pack that has sent no sample has none. */
MUST_CHECK json_t *glance_result(const struct glance *glance, const json_t *request, struct error *error);

/* Calls every service in turn. Each function stands for the member of struct service with its name. */
#pragma once

#include "daemon/service.h"

/* Call services_stop() after a failure too. */
MUST_CHECK bool services_start(struct gateway *gateway, struct error *error);
void services_stop(struct gateway *gateway);
MUST_CHECK bool services_check(const struct config *config, struct error *error);
void services_reload(struct gateway *gateway, const struct config *old);
void services_removed(const struct subject *subject);
void services_sample(const struct subject *subject);
void services_event(const struct gateway *gateway, const json_t *event);
void services_availability(const struct pack *pack);
void services_bank_availability(const struct bank *bank);
void services_identity(const struct pack *pack);
/* Does nothing unless gateway->alarms_changed. */
void services_alarms(struct gateway *gateway);
void services_status(const struct gateway *gateway, json_t *status);

/*
 * What the service's start() returned, for a service or request that builds on it.
 * NULL while it is not running.
 */
void *service_state(const struct gateway *gateway, const struct service *service);

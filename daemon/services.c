#include "daemon/services.h"

#include "daemon/actions/actions.h"
#include "daemon/bank/bank.h"
#include "daemon/change/change.h"
#include "daemon/contacts.h"
#include "daemon/control/control.h"
#include "daemon/control/feed.h"
#include "daemon/home_assistant/home_assistant.h"
#include "daemon/mqtt/mqtt.h"
#include "daemon/mqtt/remote.h"
#include "daemon/position.h"
#include "daemon/store/store.h"
#include "daemon/web/http.h"

#include <stdlib.h>

/* They start in this order, and stop in the opposite one. */
static const struct service *const services[] = {
    &store_service,          /* first: it restores what the others publish */
    &bank_service,           /* before all who show banks */
    &change_service,         /* before all who take requests */
    &actions_service,        /* alarms that open a switch */
    &contacts_service,       /* GPIO */
    &control_service,        /* bmsctl */
    &feed_service,           /* bmsctl watch --json */
    &mqtt_service,           /* before all who publish */
    &remote_service,         /* commands from the broker */
    &home_assistant_service, /* discovery */
    &position_service,       /* gpsd */
    &http_service,           /* last: its thread must end first */
};

#define CALL_EACH(gateway, member, ...)                                                                      \
    for (size_t i = 0; i < COUNT_OF(services); i++)                                                          \
        if (services[i]->member && (gateway)->service_states[i])                                             \
    services[i]->member((gateway)->service_states[i], ##__VA_ARGS__)

bool services_start(struct gateway *gateway, struct error *error)
{
    gateway->service_states = xcalloc(COUNT_OF(services), sizeof(void *));
    for (size_t i = 0; i < COUNT_OF(services); i++) {
        gateway->service_states[i] = services[i]->start(gateway, error);
        if (!gateway->service_states[i])
            return false;
    }
    return true;
}

void services_stop(struct gateway *gateway)
{
    for (size_t i = COUNT_OF(services); i-- > 0;) {
        if (gateway->service_states[i])
            services[i]->stop(gateway->service_states[i]);
        gateway->service_states[i] = NULL;
    }
    free(gateway->service_states);
    gateway->service_states = NULL;
}

bool services_check(const struct config *config, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(services); i++)
        if (services[i]->check && !services[i]->check(config, error))
            return false;
    return true;
}

void services_reload(struct gateway *gateway, const struct config *old)
{
    CALL_EACH(gateway, reload, old);
}

void services_removed(const struct subject *subject)
{
    CALL_EACH(subject->gateway, removed, subject);
}

void services_sample(const struct subject *subject)
{
    CALL_EACH(subject->gateway, sample, subject);
}

void services_event(const struct gateway *gateway, const json_t *event)
{
    CALL_EACH(gateway, event, event);
}

void services_availability(const struct pack *pack)
{
    CALL_EACH(pack->subject.gateway, availability, pack);
}

void services_bank_availability(const struct bank *bank)
{
    CALL_EACH(bank->subject.gateway, bank_availability, bank);
}

void services_identity(const struct pack *pack)
{
    CALL_EACH(pack->subject.gateway, identity, pack);
}

void services_alarms(struct gateway *gateway)
{
    if (!gateway->alarms_changed)
        return;
    gateway->alarms_changed = false;
    CALL_EACH(gateway, alarms);
}

void services_status(const struct gateway *gateway, json_t *status)
{
    CALL_EACH(gateway, status, status);
}

void *service_state(const struct gateway *gateway, const struct service *service)
{
    for (size_t i = 0; i < COUNT_OF(services); i++)
        if (services[i] == service)
            return gateway->service_states[i];
    return NULL;
}

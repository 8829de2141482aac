#include "daemon/gateway.h"

#include "daemon/bank/bank.h"
#include "daemon/bus/crew.h"
#include "daemon/bus/worker.h"
#include "daemon/services.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>

/* The buses and packs of the configuration before. What is carried over is taken out, leaving NULL. */
struct before {
    size_t bus_count, pack_count;
    struct bus **buses;
    struct pack **packs;
    size_t next_pack; /* where the search starts: packs mostly keep their order */
};

void gateway_emit(struct gateway *gateway, json_t *event, struct moment when)
{
    json_object_set_new(event, "time", json_time(when.wall_ms));
    json_object_set_new(event, "seq", json_integer(++gateway->event_seq));
    services_event(gateway, event);
    json_decref(event);
}

static struct pack *carry_pack_over(struct before *before, const char *name)
{
    for (size_t tried = 0; tried < before->pack_count; tried++) {
        struct pack **place = &before->packs[before->next_pack++ % before->pack_count], *pack = *place;
        if (pack && strcmp(pack->subject.name, name) == 0) {
            *place = NULL;
            return pack;
        }
    }
    return NULL;
}

static struct bus *carry_bus_over(struct before *before, const struct bus_config *config)
{
    for (size_t i = 0; i < before->bus_count; i++) {
        struct bus *bus = before->buses[i];
        if (bus && bus->worker && worker_serves(bus->worker, config)) {
            before->buses[i] = NULL;
            return bus;
        }
    }
    return NULL;
}

static struct pack *place_pack(struct bus *bus, const struct pack_config *config, struct before *before)
{
    struct pack *pack = carry_pack_over(before, config->name);
    if (!pack) {
        pack = xcalloc(1, sizeof *pack);
        subject_init(&pack->subject, bus->gateway, SUBJECT_PACK, config->name, config->rules);
    }
    pack->config = config;
    pack->bus = bus;
    return pack;
}

static struct bus *place_bus(struct gateway *gateway, const struct bus_config *config, struct before *before)
{
    struct bus *bus = carry_bus_over(before, config);
    if (!bus) {
        bus = xcalloc(1, sizeof *bus);
        bus->gateway = gateway;
        bus->packs = xcalloc(config->pack_count, sizeof(struct pack *));
    }
    bus->config = config;
    for (size_t i = 0; i < config->pack_count; i++)
        gateway->packs[gateway->pack_count++] = bus->packs[i] = place_pack(bus, &config->packs[i], before);
    return bus;
}

/* Makes the gateway's buses and packs those of its configuration, and returns what is left over. */
static struct before arrange(struct gateway *gateway)
{
    const struct config *config = gateway->config;
    struct before before = {gateway->bus_count, gateway->pack_count, gateway->buses, gateway->packs, 0};
    gateway->packs = xcalloc(config->pack_count, sizeof(struct pack *));
    gateway->pack_count = 0;
    gateway->buses = xcalloc(config->bus_count, sizeof(struct bus *));
    gateway->bus_count = config->bus_count;
    for (size_t i = 0; i < config->bus_count; i++)
        gateway->buses[i] = place_bus(gateway, &config->buses[i], &before);
    return before;
}

static void free_left_over(struct before *before, void (*release)(struct subject *subject))
{
    for (size_t i = 0; i < before->pack_count; i++) {
        if (before->packs[i])
            release(&before->packs[i]->subject);
        free(before->packs[i]);
    }
    for (size_t i = 0; i < before->bus_count; i++) {
        if (before->buses[i])
            free(before->buses[i]->packs);
        free(before->buses[i]);
    }
    free(before->packs);
    free(before->buses);
}

struct gateway *gateway_start(sd_event *loop, struct config *config, bool trace, struct error *error)
{
    struct gateway *gateway = xcalloc(1, sizeof *gateway);
    *gateway = (struct gateway){.loop = loop, .config = config, .trace = trace, .started = clock_now()};
    subject_init(&gateway->self, gateway, SUBJECT_GATEWAY, config->gateway, &(struct rule_set){0});
    struct before nothing = arrange(gateway);
    free_left_over(&nothing, subject_free);

    if (!services_start(gateway, error) || (gateway->crew = crew_new(gateway, error)) == NULL) {
        gateway_stop(gateway);
        return NULL;
    }
    crew_staff(gateway->crew);
    return gateway;
}

void gateway_reload(struct gateway *gateway, struct config *config)
{
    struct config *old = gateway->config;
    gateway->config = config;
    text_copy(gateway->self.name, sizeof gateway->self.name, config->gateway);

    struct before left_over = arrange(gateway);
    for (size_t i = 0; i < left_over.bus_count; i++)
        if (left_over.buses[i])
            crew_retire(gateway->crew, left_over.buses[i]);
    free_left_over(&left_over, subject_remove);
    services_reload(gateway, old);
    config_free(old);

    for (size_t i = 0; i < gateway->pack_count; i++)
        alarm_engine_set_rules(gateway->packs[i]->subject.alarms, gateway->packs[i]->config->rules,
                               clock_now());
    services_alarms(gateway);
    crew_staff(gateway->crew);
}

void gateway_stop(struct gateway *gateway)
{
    crew_free(gateway->crew);
    services_stop(gateway);
    banks_free(gateway);
    free_left_over(
        &(struct before){gateway->bus_count, gateway->pack_count, gateway->buses, gateway->packs, 0},
        subject_free);
    subject_free(&gateway->self);
    config_free(gateway->config);
    free(gateway);
}

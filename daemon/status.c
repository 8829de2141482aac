#include "daemon/status.h"

#include "daemon/bus/advice.h"
#include "daemon/services.h"
#include "lib/driver/traffic_json.h"
#include "lib/model/sample_json.h"

#include <fnmatch.h>

json_t *status_pack_info(const struct pack *pack)
{
    const struct pack_config *config = pack->config;
    json_t *info = json_pack("{s:s, s:s, s:o, s:o, s:o, s:o}", "pack", config->name, "bus",
                             pack->bus->config->name, "protocol", json_text(config->driver->name), "address",
                             config->address == ADDRESS_NONE ? json_null() : json_integer(config->address),
                             "profile", json_text(config->profile ? profile_name(config->profile) : NULL),
                             "bank", json_text(config->bank));
    identity_add_to_json(&pack->identity, info);
    json_object_set_new(info, "shut_down", json_boolean(pack->shut_down));
    return info;
}

static void append_alarms(json_t *list, const struct subject *subject)
{
    for (size_t i = 0; i < alarm_engine_count(subject->alarms); i++) {
        const struct alarm *alarm = alarm_engine_at(subject->alarms, i);
        json_t *object = json_pack("{s:s}", subject_key(subject), subject->name);
        alarm_add_to_json(alarm, object);
        json_object_set_new(object, "since", json_time(alarm->since_wall_ms));
        json_array_append_new(list, object);
    }
}

void status_add_subject(const struct subject *subject, json_t *status)
{
    int64_t age_ms = (clock_mono_us() - subject->taken.mono_us) / US_PER_MS;
    json_t *alarms = json_array();
    append_alarms(alarms, subject);
    json_object_set_new(status, "online", json_boolean(subject->online));
    json_object_set_new(status, "age_s", subject->message ? json_milli(age_ms) : json_null());
    json_object_set_new(status, "sample",
                        subject->online && subject->message ? json_loads(subject->message, 0, NULL)
                                                            : json_null());
    json_object_set_new(status, "alarms", alarms);
}

json_t *status_pack(const struct pack *pack)
{
    char advice[ADVICE_SIZE];
    json_t *status = status_pack_info(pack);
    status_add_subject(&pack->subject, status);
    json_object_set_new(status, "traffic", traffic_to_json(&pack->traffic));
    json_object_set_new(status, "impossible_values", json_integer((json_int_t)pack->impossible_values));
    json_object_set_new(status, "advice", json_text(advice_for_pack(pack, advice)));
    return status;
}

json_t *status_bus(const struct bus *bus)
{
    const struct link_settings *link = &bus->config->link;
    char advice[ADVICE_SIZE];
    return json_pack("{s:s, s:o, s:I, s:b, s:b, s:b, s:o, s:o, s:o}", "bus", bus->config->name, "port",
                     json_text(link->port), "baud", (json_int_t)link->baud, "listen_only", link->listen_only,
                     "read_only", bus->config->read_only, "open", bus->open, "state",
                     json_text(bus->link_state), "traffic", traffic_to_json(&bus->traffic), "advice",
                     json_text(advice_for_bus(bus, advice)));
}

json_t *status_alarms(const struct gateway *gateway)
{
    json_t *list = json_array();
    append_alarms(list, &gateway->self);
    for (size_t i = 0; i < gateway->pack_count; i++)
        append_alarms(list, &gateway->packs[i]->subject);
    for (size_t i = 0; i < gateway->bank_count; i++)
        append_alarms(list, &gateway->banks[i]->subject);
    return list;
}

json_t *status_gateway(const struct gateway *gateway, const char *glob)
{
    json_t *buses = json_array(), *packs = json_array();
    for (size_t i = 0; i < gateway->bus_count; i++)
        json_array_append_new(buses, status_bus(gateway->buses[i]));
    for (size_t i = 0; i < gateway->pack_count; i++)
        if (!glob || fnmatch(glob, gateway->packs[i]->subject.name, 0) == 0)
            json_array_append_new(packs, status_pack(gateway->packs[i]));

    struct moment now = clock_now();
    json_t *status = json_pack("{s:s, s:s, s:o, s:I, s:o, s:o, s:o}", "gateway", gateway->config->gateway,
                               "version", BMSD_VERSION, "time", json_time(now.wall_ms), "uptime_s",
                               (json_int_t)((now.mono_us - gateway->started.mono_us) / US_PER_S), "buses",
                               buses, "packs", packs, "alarms", status_alarms(gateway));
    services_status(gateway, status);
    return status;
}

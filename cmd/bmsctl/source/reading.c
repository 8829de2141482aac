#include "cmd/bmsctl/source/reading.h"

#include "cmd/bmsctl/source/direct.h"
#include "lib/alarm/engine.h"
#include "lib/alarm/rule.h"
#include "lib/driver/traffic_json.h"
#include "lib/model/sample_json.h"

struct reading {
    struct moment taken;
    struct sample sample;
    struct identity identity;
};

static void ignore_change(UNUSED const struct alarm *alarm, UNUSED bool raised, UNUSED struct moment when,
                          UNUSED void *context)
{
}

/*
 * Returns the alarms, and adds their names to `sample`. One reading cannot outlast a delay, so it is judged
 * as if it lasted: otherwise a value past its limit would pass as fine. Checks keep their delays: they
 * compare values from different replies, which may disagree for a moment.
 */
static json_t *judge(const struct reading *reading, const struct profile *profile, json_t *sample)
{
    struct rule_set rules;
    json_t *alarms = json_array();

    rule_set_init(&rules, profile);
    for (size_t i = 0; i < rules.count; i++)
        if (rules.rules[i].kind == RULE_LIMIT)
            rules.rules[i].delay_ms = 0;
    struct alarm_engine *engine = alarm_engine_new(&rules, ignore_change, NULL);
    alarm_engine_sample(engine, &reading->sample, reading->taken);
    for (size_t i = 0; i < alarm_engine_count(engine); i++) {
        json_t *alarm = json_pack("{s:O}", "pack", json_object_get(sample, "pack"));

        alarm_add_to_json(alarm_engine_at(engine, i), alarm);
        json_object_set_new(alarm, "since", json_time(reading->taken.wall_ms));
        json_array_append_new(alarms, alarm);
    }
    json_object_set_new(sample, "alarms", alarm_engine_names(engine));
    alarm_engine_free(engine);
    rule_set_free(&rules);
    return alarms;
}

static json_t *status_of(const struct direct *direct, const struct reading *reading,
                         const struct profile *profile)
{
    const struct device *device = &direct->device;
    json_t *sample = sample_to_json(&reading->sample, "pack", direct->name, reading->taken.wall_ms, 1);
    json_t *alarms = judge(reading, profile, sample);
    json_t *pack =
        json_pack("{s:s,s:o,s:o?,s:s?}", "pack", direct->name, "protocol", json_text(device->driver->name),
                  "address", device->address == ADDRESS_NONE ? NULL : json_integer(device->address),
                  "profile", profile ? profile_name(profile) : NULL);

    identity_add_to_json(&reading->identity, pack);
    json_object_update_new(pack,
                           json_pack("{s:b,s:i,s:o,s:O,s:o}", "online", true, "age_s", 0, "sample", sample,
                                     "alarms", alarms, "traffic", traffic_to_json(&device->traffic)));
    return json_pack("{s:o,s:[o],s:o}", "time", json_time(reading->taken.wall_ms), "packs", pack, "alarms",
                     alarms);
}

static json_t *read_board(struct direct *direct, const struct profile *profile, bool identify,
                          struct error *error)
{
    struct reading reading = {0};

    if (!direct_poll(direct, &reading.sample, error))
        return NULL;
    reading.taken = clock_now();
    if (identify && !device_identify(&direct->device, &reading.identity, error) && error_ends_exchange(error))
        return NULL;
    return status_of(direct, &reading, profile);
}

json_t *reading_take(const struct invocation *invocation, bool identify, struct error *error)
{
    const char *wanted = option_text(invocation, "profile");
    struct profile *profile = wanted ? profile_load(wanted, error) : NULL;
    json_t *status = NULL;

    if (wanted && !profile)
        return NULL;
    struct direct *direct = direct_open(invocation, NULL, -1, error);
    if (direct) {
        status = read_board(direct, profile, identify, error);
        direct_close(direct);
    }
    profile_free(profile);
    return status;
}

/*
 * Home Assistant takes the result "None" as unknown, but keeps the old value after an empty result or an
 * error. So every template here gives None for a key that is absent. Names stand in them unescaped, which
 * NAME_RULE makes safe.
 */
#include "daemon/home_assistant/entities.h"

#include "lib/fleet/command.h"

#include <stdio.h>
#include <string.h>

/* Beside three polls: how long a value counts if neither the gateway nor its will is heard. */
#define EXPIRY_S 300
#define COMMAND_LIFE_S 30
/* Home Assistant does not record attributes beyond 16 KiB. */
#define ALARMS_LISTED_MAX 30

#define MEASUREMENT "measurement"
#define METER "total_increasing"

/* A unit that is not listed has no class: none takes Ah, and "battery" is the state of charge alone. */
static const struct {
    const char *unit, *device_class, *state_class;
} unit_classes[] = {
    {"V", "voltage", MEASUREMENT},      {"A", "current", MEASUREMENT},  {"W", "power", MEASUREMENT},
    {"°C", "temperature", MEASUREMENT}, {"s", "duration", MEASUREMENT}, {"kWh", "energy", METER},
};

/* These stand at the top of a device's page. The rest are diagnostic. */
static const enum field_id main_fields[] = {
    FIELD_VOLTAGE,     FIELD_CURRENT,         FIELD_POWER,           FIELD_SOC,
    FIELD_STATE,       FIELD_REMAINING,       FIELD_CELL_MIN,        FIELD_CELL_MAX,
    FIELD_CELL_SPREAD, FIELD_TEMPERATURE_MIN, FIELD_TEMPERATURE_MAX, FIELD_CHARGED,
    FIELD_DISCHARGED,  FIELD_TIME_TO_EMPTY,   FIELD_TIME_TO_FULL,    FIELD_PACKS_ONLINE,
};

static const struct {
    enum field_id id;
    const char *side, *key, *label;
} switches[] = {
    {FIELD_CHARGE_ENABLED, "charge", "allow_charging", "Allow charging"},
    {FIELD_DISCHARGE_ENABLED, "discharge", "allow_discharging", "Allow discharging"},
};

json_t *hass_gateway_topic(const struct gateway *gateway, const char *leaf)
{
    return json_sprintf("%s/%s/%s", gateway->config->mqtt.prefix, gateway->config->gateway, leaf);
}

json_t *hass_subject_topic(const struct subject *subject, const char *leaf)
{
    char levels[2 * NAME_SIZE];

    snprintf(levels, sizeof levels, "%s/%s/%s", subject_key(subject), subject->name, leaf);
    return hass_gateway_topic(subject->gateway, levels);
}

json_t *hass_availability(const struct subject *subject)
{
    json_t *topics = json_pack("[{s:o}]", "topic", hass_gateway_topic(subject->gateway, "status"));

    if (subject->kind != SUBJECT_GATEWAY)
        json_array_append_new(topics,
                              json_pack("{s:o}", "topic", hass_subject_topic(subject, "availability")));
    return topics;
}

static json_int_t known_bits(const struct sample *sample, enum field_id id)
{
    json_int_t bits = 0;

    if (!sample_has(sample, id) || field_of(id)->kind != KIND_LIST)
        return sample_has(sample, id);
    const struct series *series = sample_series(sample, id);
    for (size_t i = 0; i < series->count; i++)
        bits |= (json_int_t)(series->at[i] != ELEMENT_UNKNOWN) << i;
    return bits;
}

static json_int_t reported_bits(const json_t *reported, enum field_id id)
{
    return json_get_integer(reported, field_of(id)->name);
}

bool hass_note_reported(json_t *reported, const struct sample *sample)
{
    bool grown = false;

    for (enum field_id id = 0; id < FIELD_COUNT; id++) {
        json_int_t before = reported_bits(reported, id), bits = before | known_bits(sample, id);

        if (bits != before)
            json_object_set_new(reported, field_of(id)->name, json_integer(bits));
        grown |= bits != before;
    }
    return grown;
}

static void set_text(json_t *component, const char *key, const char *text)
{
    if (text && *text)
        json_object_set_new(component, key, json_string(text));
}

/* Takes `template`. The result is borrowed from `components`. */
static json_t *add(json_t *components, const char *platform, const char *key, const char *label,
                   json_t *template)
{
    json_t *component =
        json_pack("{s:s, s:s, s:o*}", "platform", platform, "name", label, "value_template", template);

    json_object_set_new(components, key, component);
    return component;
}

static void classify(json_t *sensor, const struct field *field)
{
    const char *device_class = field->id == FIELD_SOC ? "battery" : NULL;
    const char *state_class = field->id == FIELD_CYCLES ? METER : MEASUREMENT;

    for (size_t i = 0; i < COUNT_OF(unit_classes); i++) {
        if (strcmp(unit_classes[i].unit, field->unit) == 0) {
            device_class = unit_classes[i].device_class;
            state_class = unit_classes[i].state_class;
        }
    }
    set_text(sensor, "device_class", device_class);
    set_text(sensor, "unit_of_measurement", field->unit);
    set_text(sensor, "state_class", state_class);
    json_object_set_new(sensor, "suggested_display_precision", json_integer(field->decimals));
}

static void finish_field(json_t *component, const struct hass_device *device, enum field_id id)
{
    const struct config *config = device->subject->gateway->config;
    int64_t interval_ms = 0;
    bool is_main = false;

    for (size_t i = 0; i < config->bus_count; i++)
        if (!device->pack || device->pack->bus->config == &config->buses[i])
            interval_ms = MAX(interval_ms, config->buses[i].interval_ms);
    interval_ms = MAX(interval_ms, config->mqtt.publish_interval_ms);
    json_object_set_new(component, "expire_after", json_integer(EXPIRY_S + 3 * interval_ms / MS_PER_S));
    for (size_t i = 0; i < COUNT_OF(main_fields); i++)
        is_main |= main_fields[i] == id;
    if (!is_main)
        set_text(component, "entity_category", "diagnostic");
}

static json_t *value_template(const struct field *field)
{
    return json_sprintf("{{ value_json.get('%s') }}", field->name);
}

static json_t *on_off_template(const struct field *field)
{
    return json_sprintf("{{ {true: 'ON', false: 'OFF'}.get(value_json.get('%s')) }}", field->name);
}

static void add_elements(json_t *components, const struct hass_device *device, const struct field *field)
{
    bool cells = field->id == FIELD_CELLS;
    char key[NAME_SIZE], label[NAME_SIZE];

    for (int i = 0; i < CELLS_MAX; i++) {
        if (!(reported_bits(device->reported, field->id) >> i & 1))
            continue;
        snprintf(key, sizeof key, cells ? "cell_%d_v" : "probe_%d_c", i + 1);
        snprintf(label, sizeof label, cells ? "Cell %02d" : "Probe %d", i + 1); /* they are sorted by name */
        json_t *sensor =
            add(components, "sensor", key, label,
                json_sprintf("{{ (value_json.get('%s') or [])[%d] | default(none) }}", field->name, i));
        classify(sensor, field);
        finish_field(sensor, device, field->id);
        if (cells)
            json_object_set_new(sensor, "enabled_by_default", json_false());
    }
}

static json_t *add_state(json_t *components, const struct field *field)
{
    json_t *sensor = add(components, "sensor", field->name, field->label, value_template(field));

    set_text(sensor, "device_class", "enum");
    json_object_set_new(sensor, "options",
                        json_pack("[s, s, s]", pack_state_name(STATE_IDLE), pack_state_name(STATE_CHARGING),
                                  pack_state_name(STATE_DISCHARGING)));
    return sensor;
}

/* A state holds only 255 characters, so it is the count, and the set is an attribute. */
static json_t *add_set(json_t *components, const struct hass_device *device, const struct field *field)
{
    json_t *sensor = add(components, "sensor", field->name, field->label,
                         json_sprintf("{%% set all = value_json.get('%s') %%}"
                                      "{{ none if all is none else all | count }}",
                                      field->name));

    json_object_set_new(sensor, "json_attributes_topic", hass_subject_topic(device->subject, "state"));
    json_object_set_new(
        sensor, "json_attributes_template",
        json_sprintf("{{ {'%s': value_json.get('%s')} | tojson }}", field->name, field->name));
    return sensor;
}

static void add_field(json_t *components, const struct hass_device *device, const struct field *field)
{
    json_t *component = NULL;

    switch (field->kind) {
    case KIND_LIST:
        add_elements(components, device, field);
        return;
    case KIND_QUANTITY:
    case KIND_COUNT:
        component = add(components, "sensor", field->name, field->label, value_template(field));
        classify(component, field);
        break;
    case KIND_BOOLEAN:
        component = add(components, "binary_sensor", field->name, field->label, on_off_template(field));
        break;
    case KIND_STATE:
        component = add_state(components, field);
        break;
    case KIND_CELL_SET:
    case KIND_CONDITIONS:
        component = add_set(components, device, field);
        break;
    }
    finish_field(component, device, field->id);
}

static bool may_switch(const struct pack *pack)
{
    const struct bus_config *bus = pack->bus->config;

    return (pack->subject.gateway->config->mqtt.rights & RIGHT_SWITCH) && !bus->read_only &&
           !bus->link.listen_only && pack->config->driver->writes.set_switch;
}

/* The template has Home Assistant write an ordinary remote command, so no other way leads to a board. */
static void add_switches(json_t *components, const struct hass_device *device)
{
    for (size_t i = 0; i < COUNT_OF(switches); i++) {
        if (!reported_bits(device->reported, switches[i].id))
            continue;
        json_t *component = add(components, "switch", switches[i].key, switches[i].label,
                                on_off_template(field_of(switches[i].id)));
        json_t *command = json_sprintf(
            "{{ {'id': 'ha-' ~ utcnow().strftime('%%Y%%m%%d%%H%%M%%S%%f') ~ '-' ~ (range(10000) | random), "
            "'expires': (utcnow() + timedelta(seconds=%d)).isoformat(), 'who': 'home-assistant', "
            "'command': 'switch', 'pack': '%s', 'switch': '%s', "
            "'on': {'ON': true, 'OFF': false}.get(value)} | tojson }}",
            COMMAND_LIFE_S, device->subject->name, switches[i].side);
        json_object_update_new(component,
                               json_pack("{s:o, s:o, s:i, s:b, s:b}", "command_topic",
                                         hass_gateway_topic(device->subject->gateway, REMOTE_COMMAND_TOPIC),
                                         "command_template", command, "qos", 1, "retain", false, "optimistic",
                                         false));
    }
}

/* For an entity that has something to say while its pack is offline. */
static void depend_on_gateway_only(json_t *component, const struct subject *subject)
{
    json_object_set_new(component, "availability", hass_availability(&subject->gateway->self));
}

/* From the retained list of alarms and not from samples, which a pack that is offline does not give. */
static void add_alarms(json_t *components, const struct subject *subject)
{
    char own[3 * NAME_SIZE] = "value_json";

    if (subject->kind != SUBJECT_GATEWAY)
        snprintf(own, sizeof own, "value_json | selectattr('%s', 'defined') | selectattr('%s', 'eq', '%s')",
                 subject_key(subject), subject_key(subject), subject->name);
    json_t *count =
        add(components, "sensor", "alarms", "Alarms", json_sprintf("{{ %s | list | count }}", own));
    json_t *problem =
        add(components, "binary_sensor", "problem", "Problem",
            json_sprintf("{{ 'ON' if %s | rejectattr('severity', 'eq', 'info') | list else 'OFF' }}", own));
    json_t *critical = add(
        components, "binary_sensor", "critical", "Critical alarm",
        json_sprintf("{{ 'ON' if %s | selectattr('severity', 'eq', 'critical') | list else 'OFF' }}", own));
    json_t *topic = hass_gateway_topic(subject->gateway, "alarms");

    json_object_set(count, "state_topic", topic);
    json_object_set(problem, "state_topic", topic);
    json_object_set(critical, "state_topic", topic);
    json_object_set_new(count, "json_attributes_topic", topic);
    json_object_set_new(count, "json_attributes_template",
                        json_sprintf("{{ {'alarms': (%s | list)[:%d]} | tojson }}", own, ALARMS_LISTED_MAX));
    set_text(problem, "device_class", "problem");
    set_text(critical, "device_class", "problem");
    depend_on_gateway_only(count, subject);
    depend_on_gateway_only(problem, subject);
}

static void add_online(json_t *components, const struct subject *subject)
{
    json_t *online = add(components, "binary_sensor", "online", "Online", NULL);
    bool is_gateway = subject->kind == SUBJECT_GATEWAY;

    json_object_update_new(online, json_pack("{s:o, s:s, s:s, s:s, s:s}", "state_topic",
                                             is_gateway ? hass_gateway_topic(subject->gateway, "status")
                                                        : hass_subject_topic(subject, "availability"),
                                             "payload_on", "online", "payload_off", "offline", "device_class",
                                             "connectivity", "entity_category", "diagnostic"));
    if (!is_gateway)
        depend_on_gateway_only(online, subject);
}

json_t *hass_components(const struct hass_device *device)
{
    json_t *components = json_object();

    add_online(components, device->subject);
    add_alarms(components, device->subject);
    if (device->subject->kind == SUBJECT_GATEWAY) {
        /* Not at the root, where "online" would inherit it and never be off. */
        depend_on_gateway_only(json_object_get(components, "critical"), device->subject);
        return components;
    }
    for (enum field_id id = 0; id < FIELD_COUNT; id++)
        if (reported_bits(device->reported, id))
            add_field(components, device, field_of(id));
    if (device->pack && may_switch(device->pack))
        add_switches(components, device);
    return components;
}

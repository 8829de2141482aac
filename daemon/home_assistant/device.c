#include "daemon/home_assistant/device.h"

#include "lib/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define ID_SIZE 448

/* An id may hold no '.'. Since '_' is escaped as well and "__" joins, no two names ever share an id. */
static void append_name(char id[ID_SIZE], const char *name)
{
    text_append(id, ID_SIZE, "__");
    for (; *name; name++)
        text_append(id, ID_SIZE, *name == '.' || *name == '_' ? "_%02x" : "%c", *name);
}

static const char *device_id(const struct subject *subject, char id[ID_SIZE])
{
    text_copy(id, ID_SIZE, "bmsd");
    append_name(id, subject->gateway->config->gateway);
    if (subject->kind != SUBJECT_GATEWAY) {
        append_name(id, subject_key(subject));
        append_name(id, subject->name);
    }
    return id;
}

const char *hass_discovery_topic(const struct subject *subject, char topic[HASS_TOPIC_SIZE])
{
    char id[ID_SIZE];

    snprintf(topic, HASS_TOPIC_SIZE, "%s/device/%s/config",
             subject->gateway->config->home_assistant.discovery_prefix, device_id(subject, id));
    return topic;
}

/* With the gateway's, since the packs of several cabinets are often named alike. */
static const char *device_name(const struct subject *subject, char name[ID_SIZE])
{
    text_copy(name, ID_SIZE, subject->gateway->config->gateway);
    if (subject->kind != SUBJECT_GATEWAY)
        text_append(name, ID_SIZE, " %s%s", subject->kind == SUBJECT_BANK ? "bank " : "", subject->name);
    return name;
}

/* Lower case and digits, with single underscores between them. */
static json_t *entity_id(const char *platform, const char *name, const char *key)
{
    char slug[ID_SIZE];
    size_t length = 0;

    for (; *name; name++)
        if (isalnum((unsigned char)*name))
            slug[length++] = (char)tolower((unsigned char)*name);
        else if (length > 0 && isalnum((unsigned char)name[1]))
            slug[length++] = '_';
    return json_sprintf("%s.%.*s_%s", platform, (int)length, slug, key);
}

static json_t *describe(const struct hass_device *device, const json_t *identity)
{
    const struct subject *subject = device->subject;
    char id[ID_SIZE], name[ID_SIZE], gateway_id[ID_SIZE];

    device_id(subject, id);
    device_name(subject, name);
    if (subject->kind == SUBJECT_GATEWAY)
        return json_pack("{s:[s], s:s, s:s, s:s}", "identifiers", id, "name", name, "model", "bmsd gateway",
                         "sw_version", BMSD_VERSION);
    return json_pack(
        "{s:[s], s:s, s:s, s:s, s:s*, s:s*, s:s*}", "identifiers", id, "name", name, "via_device",
        device_id(&subject->gateway->self, gateway_id), "model",
        json_get_text(identity, "model", device->pack ? device->pack->config->driver->name : "Bank"),
        "manufacturer", json_get_text(identity, "manufacturer", NULL), "serial_number",
        json_get_text(identity, "serial_number", NULL), "sw_version",
        json_get_text(identity, "firmware", NULL));
}

json_t *hass_discovery_message(const struct hass_device *device, const json_t *identity)
{
    const struct subject *subject = device->subject;
    json_t *components = hass_components(device), *component;
    char id[ID_SIZE], name[ID_SIZE];
    const char *key;

    device_id(subject, id);
    device_name(subject, name);
    json_object_foreach (components, key, component) {
        json_object_set_new(component, "unique_id", json_sprintf("%s__%s", id, key));
        json_object_set_new(component, "default_entity_id",
                            entity_id(json_get_text(component, "platform", ""), name, key));
    }
    json_t *message = json_pack("{s:o, s:{s:s, s:s}, s:o}", "device", describe(device, identity), "origin",
                                "name", "bmsd", "sw_version", BMSD_VERSION, "components", components);
    if (subject->kind != SUBJECT_GATEWAY)
        json_object_update_new(message, json_pack("{s:o, s:o, s:s}", "state_topic",
                                                  hass_subject_topic(subject, "state"), "availability",
                                                  hass_availability(subject), "availability_mode", "all"));
    return message;
}

/* A device's discovery message, and the ids in it. */
#pragma once

#include "daemon/home_assistant/entities.h"

/* Room for a prefix and two names with every character escaped. */
#define HASS_TOPIC_SIZE 640

/* <discovery prefix>/device/<id>/config. Returns `topic`. */
const char *hass_discovery_topic(const struct subject *subject, char topic[HASS_TOPIC_SIZE]);

/* A new message. `identity` has the keys of identity_add_to_json(), or is NULL. */
json_t *hass_discovery_message(const struct hass_device *device, const json_t *identity);

/* The entities of a device, as the components of its discovery message. */
#pragma once

#include "daemon/gateway.h"

/* A pack, a bank or the gateway, as Home Assistant is to see it. */
struct hass_device {
    const struct subject *subject;
    const struct pack *pack; /* NULL for the others */
    /* Under a field's name, 1 if it has ever been known; for a list, a bit an element. */
    const json_t *reported;
};

/* Adds what the sample knows to `reported`. True if any of it was new. */
bool hass_note_reported(json_t *reported, const struct sample *sample);

/* A new object with a component under each entity's key. They lack their ids. */
json_t *hass_components(const struct hass_device *device);

/* The topics that must all say "online" for the subject's values to count. A new list. */
json_t *hass_availability(const struct subject *subject);

/* <prefix>/<gateway>/<leaf>, and the same under a pack or bank. New strings. */
json_t *hass_gateway_topic(const struct gateway *gateway, const char *leaf);
json_t *hass_subject_topic(const struct subject *subject, const char *leaf);

/* Samples and identities as JSON, under the names of the field table. What is unknown is left out. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"
#include "lib/model/sample.h"

/* A new reference, or NULL if the field is not known. An unknown cell or probe is a null in its list. */
json_t *sample_field_to_json(const struct sample *sample, enum field_id id);

/*
 * The message of the state topic: {"<key>": name, "time", "seq", fields...}, where `key` is "pack" or "bank".
 */
json_t *sample_to_json(const struct sample *sample, const char *key, const char *name, int64_t wall_ms,
                       int64_t seq);

/* Takes the fields that `object` has, and ignores other keys. A value of the wrong type is ERROR_INVALID. */
MUST_CHECK bool sample_from_json(const json_t *object, struct sample *sample, struct error *error);

/* Adds "model", "serial_number", "firmware" and "manufacturer" to `object`; null where empty. */
void identity_add_to_json(const struct identity *identity, json_t *object);

/* A parameter's value at the edge: in JSON, and in words. */
#pragma once

#include "lib/base/json.h"
#include "lib/param/param.h"

#define PARAM_TEXT_SIZE 96

/* "3.65 V" or "true"; for PARAM_TEXT, its text. Returns `text`. */
const char *param_text(const struct param *param, int64_t value, char text[PARAM_TEXT_SIZE]);
/* A number, a boolean or its text. */
json_t *param_json(const struct param *param, int64_t value);
/* "3.65", "true" or a string as it is; "unknown" for anything else. Returns `text`. */
const char *param_json_text(const json_t *value, char text[PARAM_TEXT_SIZE]);

/* For a number or a boolean. It may be spelled as a string. Failures are ERROR_INVALID. */
MUST_CHECK bool param_value_from_json(const char *name, enum param_kind kind, const json_t *json,
                                      int64_t *value, struct error *error);

/* Whether the driver or the vocabulary says that it belongs to one pack. */
bool param_is_own(const struct param *param);
/* {"access", "unit", "min", "max", "step", "meaning", "note"}, each where it has one. */
json_t *param_details(const struct param *param);

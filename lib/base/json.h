/* How we use Jansson. */
#pragma once

#include "lib/base/base.h"

#include <jansson.h>

/* One line, with 3.762 as 3.762. The caller frees it. */
char *json_line(const json_t *value);

/* Thousandths as a JSON number, and back. */
json_t *json_milli(int64_t milli);
MUST_CHECK bool json_to_milli(const json_t *value, int64_t *milli);
json_t *json_time(int64_t wall_ms);
/* Any text as a string, made printable; null for NULL or "". */
json_t *json_text(const char *text);

/* The string under `key`, or `fallback` if there is none. */
const char *json_get_text(const json_t *object, const char *key, const char *fallback);

/* Whether the value under `key` is true. */
bool json_get_flag(const json_t *object, const char *key);
/* The integer under `key`, or 0 if there is none. So it is for counters, and not for what may be unknown. */
json_int_t json_get_integer(const json_t *object, const char *key);

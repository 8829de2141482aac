/* A product sheet's figures as parameters. */
#pragma once

#include "lib/alarm/profile.h"
#include "lib/base/json.h"

/*
 * The "values" and "from" of a request, as a new object. Whatever the profile marks as `ours` is left out;
 * if that leaves nothing, it fails with ERROR_INVALID.
 */
MUST_CHECK json_t *param_sheet_values(const struct profile *profile, struct error *error);

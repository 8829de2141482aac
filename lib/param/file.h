/*
 * The parameter file: what `dump` prints, what a backup is, and what `diff` and `apply` take.
 * docs/parameters.md describes it, and the JSON that stands for it here.
 */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

#define PARAM_FILE_VERSION 1
/* More than any board has, so that one file can serve several makes. */
#define PARAM_VALUES_MAX 1024

/*
 * The file for a listing: {"pack", "time", "protocol", "chemistry", "cells", "parameters", "details"}.
 * The caller frees it.
 */
char *param_file_format(const json_t *listing);

/* The "values" and "from" of a request, as a new object. Failures are ERROR_INVALID and name the line. */
MUST_CHECK json_t *param_file_load(const char *path, struct error *error);

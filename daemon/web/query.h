/* Turns the parameters of a URL into a request to the store. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

#include <microhttpd.h>

/*
 * `command` is "history" or "events". The store judges the values; this refuses what is not even of its type.
 */
MUST_CHECK json_t *query_from_url(struct MHD_Connection *connection, const char *command,
                                  struct error *error);

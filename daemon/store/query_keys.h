/* The keys of the commands "history", "events" and "positions". */
#pragma once

#include "lib/store/archive.h"

/*
 * `query` comes zeroed but for its source and default subjects.
 * The caller frees its `fields`, also after a failure.
 */
MUST_CHECK bool store_query_parse(const json_t *body, struct query *query, struct error *error);

/* Takes out of an answer whatever could tell where the gateway is. Both change their argument. */
#pragma once

#include "lib/base/json.h"

void privacy_filter_status(json_t *status);
/* A list of alarms, events or samples; or NULL. */
void privacy_filter_rows(json_t *rows);

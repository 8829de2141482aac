/* Every change, whatever came of it, is an event and a line in the log. */
#pragma once

#include "daemon/request.h"
#include "lib/change/action.h"

void change_record(const struct request *request, const struct action *action, const json_t *result);
/* The daemon has ended a write mode that a command left open, or has given up trying. */
void change_record_recovery(struct gateway *gateway, const json_t *result);

/* Alarms that open a pack's switch, by the same request as bmsctl's. docs/protection.md describes them. */
#pragma once

#include "daemon/request.h"
#include "daemon/service.h"

extern const struct service actions_service;

/* Told of every change to a pack, even one that found nothing to do: a switch that a person sets is theirs.
 */
void actions_note_change(const struct request *request, const json_t *result);

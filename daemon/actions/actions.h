/* Alarms that open a pack's switch, by the same request as bmsctl's. docs/protection.md describes them. */
#pragma once

#include "daemon/request.h"
#include "daemon/service.h"

extern const struct service actions_service;

/*
 * Sees the result of every request for a pack, since a switch that a person sets is theirs from then on. To a
 * dry run's result it adds that this would happen.
 */
void actions_note_change(const struct request *request, json_t *result);
